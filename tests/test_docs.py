"""The commands, programs and scenarios that the docs show."""

import re

from support import ROOT
from support.shared import every_page

from peeropt.coordinator.commands.listing import costs_of, graphs_of, message_of
from peeropt.node.catalogue import ALGORITHMS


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
        assert f"| `{name}` | {message_of(kind)} | {graphs_of(kind)} | {costs_of(kind)} |" in text
        row = re.search(rf"^\| `{name}` \|.*\| (.*) \|$", text, re.MULTILINE)[1]
        assert row.removesuffix(", async") == (", ".join(kind.withstands) or "-")


def test_the_vehicles_on_the_page_are_the_example():
    assert (ROOT / "examples/vehicles.py").read_text() in (ROOT / "docs/constraints.md").read_text()
