import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from support import ROOT, needs, slow, sources


@slow
@pytest.mark.parametrize("origin", ["wheel", pytest.param("git", marks=needs("$PEEROPT_WHEELS"))])
def test_the_demo_works_when_installed_outside_the_checkout(origin, tmp_path, monkeypatch):
    def call(*command):
        return subprocess.check_output(list(map(str, command)), text=True)

    if wheels := os.environ.get("PEEROPT_WHEELS"):
        monkeypatch.setenv("PIP_NO_INDEX", "1")
        monkeypatch.setenv("PIP_FIND_LINKS", wheels)
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "runs", "*.egg-info")
    )
    if origin == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", source)
        (package,) = tmp_path.glob("*.whl")
        modules = {f"peeropt/{path.relative_to(ROOT)}" for path in sources()}
        packed = set(zipfile.ZipFile(package).namelist())
        assert {it for it in packed if it.endswith(".py")} == modules
        assert {
            f"peeropt/{it.relative_to(ROOT)}" for it in ROOT.glob("coordinator/viewer/page/*")
        } < packed
    else:
        git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for step in ("init --quiet", "add .", "commit --quiet --message test"):
            call(*git, *step.split())
        package = f"git+{source.as_uri()}"
    call(sys.executable, "-m", "venv", "--without-pip", "venv")
    pip = (sys.executable, "-m", "pip", "--python", "venv/bin/python")
    if origin == "wheel":  # installing the dependencies is slow, so only "git" does
        (site,) = Path("venv").glob("lib/*/site-packages")
        (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    call(*pip, "install", "--quiet", "--no-compile", "--upgrade", package)
    assert list(Path("venv").glob("lib/*/site-packages/peeropt/node"))
    shutil.rmtree(source)
    shown = " ".join(call("venv/bin/peeropt", "demo").split())
    assert "Linear gossip ended at 10.0000" in shown and "at 0.0600, within its bound" in shown
    assert re.search(r"gossip .* off tv-admm .* bounded ", shown)
    assert Path(call("venv/bin/peeropt", "report", *Path("runs").iterdir()).strip()).exists()
