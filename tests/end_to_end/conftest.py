import json
import os
import shutil
import tempfile
import uuid
from pathlib import Path

import psutil
import pytest
from support import wait_until

CROWD = 25
"""A test with more agents than this must be marked `alone`."""


@pytest.fixture(autouse=True)
def offspring(own_folder, monkeypatch):
    """Fails a test that leaves a process or a temporary file.

    Gives a function that lists the living processes which the test has started, however remotely.
    """
    mark, scratch = uuid.uuid4().hex, tempfile.mkdtemp(prefix="t")
    monkeypatch.setenv("PEEROPT_TEST", mark)
    monkeypatch.setenv("TMPDIR", scratch)
    monkeypatch.setattr(tempfile, "tempdir", scratch)

    def living():
        return [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("PEEROPT_TEST") == mark
            and process.pid != os.getpid()
        ]

    yield living
    try:
        wait_until(lambda: not living(), "every process to end", seconds=60)
        assert not list(Path(scratch).glob("peeropt-*"))
    finally:
        for process in living():
            process.kill()
        shutil.rmtree(scratch)


@pytest.fixture(autouse=True)
def crowds_are_declared(tmp_path, request):
    yield
    for path in () if request.node.get_closest_marker("alone") else tmp_path.rglob("run.json"):
        header = json.loads(path.read_text())
        agents = len(header["scenario"]["topology"]["nodes"]) * (header["launcher"] != "sim")
        assert agents <= CROWD, f"this test starts {agents} agents: mark it `alone`"
