# Build from the top of a checkout: docker build --file deploy/Dockerfile --tag peeropt .
# The base needs python3 3.11 or later, with venv. A wheels/ folder makes the build offline.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

COPY . /source
# A private file is mounted under the path that it has outside, which may be in /root.
# Importing compiles only what a run uses, which is much quicker than compiling all.
RUN if [ -d /source/wheels ]; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/source/wheels; fi \
    && python3 -m venv /opt/peeropt \
    && /opt/peeropt/bin/pip install --no-cache-dir --no-compile /source \
    && /opt/peeropt/bin/python -P -c 'import peeropt.coordinator.api, peeropt.coordinator.cli, peeropt.deploy.host.supervisor' \
    && rm -rf /source \
    && chmod o+x /root \
    && install -d -o 10001 -g 10001 /work /work/runs

ENV PATH=/opt/peeropt/bin:$PATH HOME=/work
USER 10001:10001
WORKDIR /work
ENTRYPOINT ["peeropt"]
