"""The commands, programs and scenarios that the docs show."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, cli

from peeropt.coordinator.commands.cli import main
from peeropt.coordinator.commands.listing import costs_of, graphs_of
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.catalogue import ALGORITHMS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Their own suites run these launchers for real; here their commands only have to parse.
ELSEWHERE = ("compose", "manual", "slurm", "ssh")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@every_page
def test_its_commands_and_programs_run(page):
    shutil.copytree(ROOT / "examples", "examples")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line.partition(" > ")[0], comments=True) or [""]
        if program == "peeropt" and page.stem in ELSEWHERE:
            main.commands[arguments[0]].make_context("peeropt", arguments[1:])
        elif program == "peeropt":
            cli(*arguments)
    for program in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", program], check=True)
    for text in blocks(page, "toml"):
        if all(section in text for section in ("[topology]", "[problem]", "[algorithm]")):
            Path("examples/shown.toml").write_text(text)
            assert read_scenario("examples/shown.toml").topology.size > 1


@every_page
def test_its_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_table_for_choosing_says_what_the_code_declares():
    text = (ROOT / "docs/algorithms.md").read_text()
    for name, kind in ALGORITHMS.items():
        assert f"| `{name}` | {kind.message} | {graphs_of(kind)} | {costs_of(kind)} |" in text
