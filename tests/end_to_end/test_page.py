"""The page, in headless Chromium."""

import os
import signal

import numpy as np
import psutil
import pytest
from support import (
    PATIENT,
    ROOT,
    VALUES,
    finish,
    needs,
    scenario,
    slow,
    start,
    wait_for_round,
    wait_until,
)
from support.browser import address_of, browser
from support.live import endless, inject, live

from peeropt.coordinator import load, run

pytestmark = [needs("chromium", "chromedriver"), slow]
MARKUP = '<img src=x onerror="document.title=1">'


@pytest.fixture
def page():
    with browser("profile") as opened:
        yield opened


@pytest.fixture
def view():
    def serve(directory):
        servers.append(start("view", directory))
        return address_of(servers[-1])

    servers = []
    yield serve
    for server in servers:
        server.terminate()
        assert server.communicate() and server.returncode == 0


def test_a_node_is_killed_by_a_click_and_the_survivors_settle_on_their_own_optimum(page):
    survivors = np.delete(VALUES, 3).mean()
    with live(endless()) as process:
        page.open(process.address)
        seen = wait_until(lambda: max(page.round(), 0), "the first round")
        wait_until(lambda: page.round() > seen, "the run to advance")
        page.click_node("3")
        page.find("#kill").click()
        wait_until(lambda: page.texts("#graph .dead") == ["3"], "the mark")
        assert page.text("#answer").startswith("kill 3 from round")
        page.click_node("5")
        wait_until(lambda: page.text("#chosen") == f"node 5: {survivors:.6g}", "the estimate")
        wait_until(
            lambda: float(page.text("#error-now").replace("unknown", "1")) < 1e-9, "the error"
        )
        process.terminate()
        summary = finish(process, 130)
    wait_until(lambda: page.text("#verdict").startswith("converged"), "the verdict")
    assert summary["reference"] == pytest.approx([survivors]) and summary["error"] < 1e-9
    assert "node 3 is killed" in page.text("#events") and page.errors() == []


def test_every_button_injects_its_fault(page):
    with live(endless()) as process:
        page.open(process.address)
        wait_until(lambda: page.round() > 0, "the first round")
        kinds = ["stubborn", "byzantine", "pause", "restart", "cut", "partition", "drop", "heal"]
        for node, kind in zip("01234560", kinds, strict=True):
            page.click_node(node)
            page.find(f"#{kind}").click()
            wait_until(lambda: "asking" not in page.text("#answer"), "the answer")
            assert page.text("#answer").startswith(f"{kind} {node} from round")
        page.find("#heal").click()
        wait_until(lambda: "no active fault" in page.text("#answer.bad"), "the refusal")


def test_a_stalled_browser_holds_back_neither_the_run_nor_its_end(page, offspring):
    with live(endless()) as process:
        page.open(process.address)
        wait_until(lambda: page.round() > 0, "the first round")
        frozen = psutil.Process(page.driver.service.process.pid).children(recursive=True)
        try:
            for each in frozen:
                os.kill(each.pid, signal.SIGSTOP)
            wait_for_round("out", inject("cut", 0, 1) + 300)
            process.terminate()
            finish(process, 130)
        finally:
            for each in frozen:
                os.kill(each.pid, signal.SIGCONT)


def test_a_stored_run_is_replayed_and_its_names_stay_text(page, view):
    edges = [[MARKUP, "b"], ["b", "c"], ["c", MARKUP]]
    faults = [{"kind": "stubborn", "nodes": [MARKUP], "value": 9, "start": 20}]
    tables = scenario("gossip", {"edges": edges}, {"values": [1, 2, 6]}, rounds=90, faults=faults)
    page.open(view(run(tables, launcher="sim").path))
    wait_until(lambda: page.round() == 90, "the last round")
    assert page.text("#verdict").startswith("off") and page.texts("#graph .stubborn") == [MARKUP]
    assert MARKUP in page.text("#events") and not page.texts("img")
    assert not page.find("#controls").is_displayed()
    page.slide_to(10)
    wait_until(lambda: page.round() == 10, "the slider")
    page.click_node("b")
    assert page.text("#chosen") == "node b: 3" and not page.texts("#graph .stubborn")
    page.find("#play").click()
    wait_until(lambda: page.round() == 90, "the end of the replay")
    assert page.errors() == []


def test_a_released_run_is_replayed(page, view):
    path = min(ROOT.glob("tests/format-1/**/summary.json")).parent
    page.open(view(path))
    wait_until(lambda: page.round() == load(path).summary["rounds"], "the last round")
    assert len(page.texts("#graph .node")) == len(load(path).nodes) and page.errors() == []


def test_one_page_follows_all_runs_of_a_demo_which_is_not_explained_once_steered(page):
    held = "faults=[{kind='pause', nodes=[1], start=5, seconds=3600}]"
    sets = [f"--set={it}" for it in (held, "pace=0", "rounds=200", f"deadline={PATIENT}")]
    process = start("demo", "--live", "--out", "out", *sets)
    page.open(address_of(process))
    for name in ("gossip", "tv-admm"):
        wait_until(
            lambda name=name: page.text("#title").startswith(name) and page.texts("#graph .paused"),
            "the pause",
        )
        inject("heal")
    output, _ = process.communicate()
    wait_until(lambda: page.text("#notice"), "the end")
    assert page.texts("#tabs button") == ["gossip: converged", "tv-admm: converged"]
    assert "its verdicts alone" in output and "drags all the others" not in output
