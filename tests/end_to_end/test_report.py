"""`report` and `compare`."""

import csv
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import cli, needs, scenario, slow, write
from support.shared import figures_of

from peeropt.coordinator import run
from peeropt.coordinator.report import runs

NAMES = ["<script>document.title='owned'</script>", "=1+1", "$\\bad{$", "\x1b[31m東京", "_a&b"]
PROBE = """
const page = document.querySelector("iframe").contentDocument;
document.body.textContent = JSON.stringify({
    widths: [...page.images].map(image => image.naturalWidth),
    scripts: page.scripts.length,
    text: page.body.innerText,
});
"""


@pytest.fixture
def awkward():
    topology = {"edges": [[a, b] for a, b in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)]}
    faults = [
        {"kind": "stubborn", "nodes": [NAMES[0]], "value": 9.0, "start": 5},
        {"kind": "kill", "nodes": [NAMES[3]], "start": 30, "restart_after": 0},
    ]
    return run(scenario("tv-admm", topology, {"generate": {}}, rounds=80, faults=faults), out="out")


@slow
def test_a_report_holds_every_figure_and_names_stay_text(awkward):
    assert cli("report", "out", "--figures", "png,svg,pdf").stdout == "out/report.html\n"
    html = Path("out/report.html").read_text()
    assert (
        "<script" not in html
        and "&lt;script&gt;" in html
        and "http" not in html.split("<style")[1][:900]
    )
    topology, _, error, consensus, gap, events, time = figures_of("out/report.html")
    assert all(part in topology for part in ("stubborn (1)", "restarted (1)", "$\\bad{$", "東京"))
    assert all(part in error for part in ("round", "seconds", "wire bytes"))
    assert "consensus error" in consensus and "objective gap" in gap
    assert "kill" in events and "waiting" in time
    for form, opening in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        saved = list(Path("out/report-figures").glob(f"*.{form}"))
        assert len(saved) == 7 and all(file.read_bytes().startswith(opening) for file in saved)
    for part in ([], ["--timing"], ["--links"]):
        exported = cli("export", "out", *part).stdout
        assert "'=1+1" in exported and ",=" not in exported and "\x1b" not in exported


@needs("chromium")
@slow
def test_a_browser_shows_the_report_without_a_network(awkward):
    runs.write({"run": awkward}, Path("report.html"))
    Path("probe.html").write_text(
        f'<iframe src="report.html"></iframe><script>onload = () => {{{PROBE}}}</script>'
    )
    flags = (
        "--headless --no-sandbox --disable-gpu --allow-file-access-from-files --dump-dom "
        "--disable-background-networking --no-proxy-server --user-data-dir=profile"
    )
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = ["chromium", *flags.split(), offline, Path("probe.html").absolute().as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seen = json.loads(re.search(r"<body>(\{.*\})", shown)[1])
    assert len(seen["widths"]) == 7 and min(seen["widths"]) > 500
    assert seen["scripts"] == 0
    assert "tv-admm on 5 nodes: finished after 80 rounds" in seen["text"]


@slow
def test_a_file_that_is_no_report_is_not_overwritten():
    run(scenario(rounds=2), launcher="sim", out="out")
    Path("mine.html").write_text("mine")
    assert "not a report" in cli("report", "out", "--out", "mine.html", status=2).stderr
    assert Path("mine.html").read_text() == "mine"


@slow
def test_compare_runs_every_combination():
    path = write(scenario({"name": "admm", "rho": 2.0}, problem={"generate": {}}, rounds=50))
    varied = ("--vary", "algorithm.name=admm,gossip", "--vary", "seed=1,2")
    shown = cli("compare", path, *varied, "--launcher", "sim", "--out", "out").stdout
    rows = list(csv.DictReader(Path("out/comparison.csv").read_text().splitlines()))
    labels = [f"{name}, seed={seed}" for name in ("admm", "gossip") for seed in (1, 2)]
    assert [row["run"] for row in rows] == labels
    assert all(label in shown for label in labels) and "sd over seeds" in shown
    assert all(
        f"{name} (2 seeds)" in figures_of("out/report.html")[0] for name in ("admm", "gossip")
    )
    alone = run(path, overrides={"seed": 2}, launcher="sim").summary["error"]
    assert float(rows[1]["error"]) == alone and not np.isclose(
        float(rows[0]["error"]), alone, atol=0
    )
    cli("report", *sorted(Path("out").glob("[12]-*")))
    assert "2 runs compared" in Path("report.html").read_text()


def test_compare_checks_every_value_before_it_runs_any():
    steps = "algorithm.step={scale=1,power=0.5},{scale=-1}"
    done = cli("compare", write(scenario("dgd")), "--vary", steps, status=2)
    assert "with step={scale=-1}" in done.stderr and not Path("runs").exists()
