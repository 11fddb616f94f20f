import os
import shutil
import tempfile
import uuid
from pathlib import Path

import psutil
import pytest
from hypothesis import HealthCheck, settings
from support import wait_until

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def offspring(tmp_path, monkeypatch):
    """Runs each test in its own folder, and fails it if it leaves a process or a temporary file.

    Gives a function that lists the living processes which the test has started, however remotely.
    """
    mark, scratch = uuid.uuid4().hex, tempfile.mkdtemp(prefix="t")
    monkeypatch.chdir(tmp_path)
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
        wait_until(lambda: not living(), "every process to end", seconds=5)
        assert not list(Path(scratch).glob("peeropt-*"))
    finally:
        for process in living():
            process.kill()
        shutil.rmtree(scratch)
