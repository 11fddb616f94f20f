"""The container image, built from the peeropt that is running, however that was installed."""

import hashlib
import json
import logging
import os
import shutil
import tempfile
from importlib import metadata, util
from pathlib import Path

from peeropt.deploy import machine
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.programs import ask, quoted
from peeropt.deploy.site import Site

log = logging.getLogger("peeropt")

_FOLDERS = ("coordinator", "deploy", "node", "topologies")
DOCKERFILE = "deploy/Dockerfile"


def base_image(site: Site) -> str:
    return site.settings.base_image or os.environ.get("PEEROPT_BASE_IMAGE") or "python:3.11-slim"


def write_context(context: Path, site: Site) -> str:
    """Copy the installed package as a build context, and return a tag for its content."""
    for name in _FOLDERS:
        found = util.find_spec(f"peeropt.{name}")
        assert found and found.origin
        skip = shutil.ignore_patterns("__pycache__", "example")
        shutil.copytree(Path(found.origin).parent, context / name, ignore=skip)
    (context / "pyproject.toml").write_text(_project_file(context, site.extras))
    digest = hashlib.sha256(base_image(site).encode())
    for file in sorted(path for path in context.rglob("*") if path.is_file()):
        digest.update(str(file.relative_to(context)).encode() + file.read_bytes())
    if wheels := site.settings.wheels or os.environ.get("PEEROPT_WHEELS"):
        if not (site.folder / wheels).is_dir():
            raise LaunchError(f"deploy.wheels: there is no folder {site.folder / wheels}")
        shutil.copytree(site.folder / wheels, context / "wheels")
    return f"peeropt:{machine.version()}-{digest.hexdigest()[:12]}"


def ensure(site: Site, scratch: Path | None) -> str:
    """Build the image unless the engine has it, and return its tag."""
    with tempfile.TemporaryDirectory(prefix="peeropt-", dir=scratch) as context:
        tag = write_context(Path(context), site)
        if ask(["docker", "image", "inspect", tag]).returncode:
            log.info("building the image %s; this happens once", tag)
            options = [f"--file={context}/{DOCKERFILE}", f"--tag={tag}", "--force-rm"]
            base = f"--build-arg=BASE_IMAGE={base_image(site)}"
            built = ask(["docker", "build", *options, base, context], seconds=None)
            if built.returncode:
                raise LaunchError(
                    f"cannot build the image on {base_image(site)}: without a registry set "
                    "deploy.base_image, and without a package index deploy.wheels"
                    f"{quoted(built.stdout + built.stderr)}"
                )
    return tag


def _project_file(context: Path, extras: list[str]) -> str:
    needs = []
    for each in metadata.requires("peeropt") or ():
        need, _, extra = each.partition("; extra ==")
        if not extra or extra.strip(" '\"") in extras:
            needs.append(need)
    folders = sorted(file.parent.relative_to(context) for file in context.rglob("__init__.py"))
    packages = [".".join(["peeropt", *folder.parts]) for folder in folders]
    return f"""\
[build-system]
requires = ["setuptools>=77"]
build-backend = "setuptools.build_meta"

[project]
name = "peeropt"
version = "{machine.version()}"
dependencies = {json.dumps(needs)}
scripts.peeropt = "peeropt.coordinator.cli:main"

[tool.setuptools]
packages = {json.dumps(packages)}
package-dir.peeropt = "."
package-data."*" = ["*"]
"""
