"""The suite's own promise: a test that is marked `alone` has the machine to itself."""

import subprocess
import sys
from pathlib import Path

from support import ROOT, slow

SUITE = """
import pytest, time

NUMBERS = [pytest.param(n, marks=[pytest.mark.alone] * (n < 3)) for n in range(9)]

@pytest.mark.parametrize("n", NUMBERS)
def test(n):
    print(n, file=open("log", "a"))
    time.sleep(0.1)  # stands for work
    print(n, file=open("log", "a"))
"""


@slow
def test_nothing_starts_or_ends_during_a_test_that_is_alone():
    Path("test_suite.py").write_text(SUITE)
    options = ["-c", ROOT / "pyproject.toml", "--rootdir=.", "-n3", "-pno:hypothesispytest"]
    subprocess.run([sys.executable, "-m", "pytest", *options, "test_suite.py"], check=True)
    log = Path("log").read_text().split()
    for name in "012":
        start = log.index(name)
        assert log[start + 1] == name and all(log[:start].count(it) == 2 for it in log[:start])
