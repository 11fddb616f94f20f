"""Run directories that released versions wrote. Add one for each new format, and change none."""

from support import ROOT, cli

from peeropt.coordinator import load


def test_format_1_opens_whole():
    path = ROOT / "tests/format-1"
    run = load(path)
    assert run.nodes == ["a", "b"] and run.summary["status"] == "finished"
    assert run.trace["x"].ravel().tolist() == [1, 3, 1, 2, 1, 1.5]
    assert [event["kind"] for event in run.events] == ["stubborn"]
    assert [link["messages"] for link in run.links] == [2, 2]
    assert cli("export", path).stdout.endswith("2,b,,16,,1.5\n")
    cli("report", path, "--out", "report.html")
