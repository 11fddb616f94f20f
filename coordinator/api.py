"""`run`: from a scenario to a run directory."""

import contextlib
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from peeropt.coordinator.control import simulator
from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.control.hosts.launching import Deployment, prepare
from peeropt.coordinator.control.progress import progress_bar
from peeropt.coordinator.control.session import Session
from peeropt.coordinator.control.state.accounts import accounts_of, links
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.judging.examiner import Examiner
from peeropt.coordinator.judging.measuring import measure
from peeropt.coordinator.judging.summary import summarise
from peeropt.coordinator.results import history, rundir
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.scenario.document import Source
from peeropt.coordinator.scenario.validated import Scenario, read_scenario
from peeropt.coordinator.waiting import step
from peeropt.deploy import machine
from peeropt.deploy.errors import LaunchError
from peeropt.node.brief import Brief
from peeropt.node.errors import ScenarioError

if TYPE_CHECKING:
    from peeropt.coordinator.live import Broadcast, Live

log = logging.getLogger("peeropt")


def run(
    scenario: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    launcher: str = "local",
    transport: str | None = None,
    plaintext: bool = False,
) -> Run:
    """Run a scenario, given as a path or a dict, and return what `load` would.

    `overrides` maps dotted keys to values, as `--set` does. Bad input raises `ScenarioError`; a
    run that diverges or fails is returned with that status. Ctrl-C ends the run in good order and
    is then raised again.
    """
    result = execute(read_scenario(scenario, overrides), out, launcher, transport, plaintext)
    if result.summary["status"] == "interrupted":
        raise KeyboardInterrupt(f"the run so far is in {result.path}")
    return result


def execute(
    scenario: Scenario,
    out: str | os.PathLike[str] | None,
    launcher: str,
    transport: str | None = None,
    plaintext: bool = False,
    live: "Live | None" = None,
    label: str | None = None,
) -> Run:
    with step("preparing the agents"):
        briefs = make_briefs(scenario)
    deployment = prepare(scenario, briefs, launcher, transport, plaintext)
    notes = scenario.notes + ([] if deployment else simulator.caveats(scenario))
    path = rundir.claim(out, scenario.name)
    header = {
        "version": machine.version(),
        "launcher": launcher,
        "transport": deployment and deployment.transport,
        "scenario": scenario.describe(),
    }
    try:
        writer = rundir.Writer(path, header)
    except rundir.WriteError as error:
        raise ScenarioError(str(error)) from None
    for note in notes:
        log.info(note)
    for warning in scenario.warnings:
        log.warning(warning)
    collector = Collector(scenario, briefs, writer)
    if not live:
        return _conduct(briefs, collector, writer, deployment, None)
    with live.broadcasting(label or scenario.name, path, collector) as broadcast:
        broadcast.view.run = _conduct(briefs, collector, writer, deployment, broadcast)
        return broadcast.view.run


def _conduct(
    briefs: list[Brief],
    collector: Collector,
    writer: rundir.Writer,
    deployment: Deployment | None,
    broadcast: "Broadcast | None",
) -> Run:
    examiner, path, foreseen = Examiner(collector), writer.path, collector.scenario.warnings
    with (
        np.errstate(all="ignore"),
        _interruptible(collector),
        contextlib.closing(collector.decisions),
    ):
        with progress_bar(collector) as on_progress:
            _drive(briefs, collector, examiner, deployment, path, on_progress, broadcast)
        with step("judging the run"):
            collector.freeze_data()
            findings = examiner.findings()
            if collector.interrupts and collector.status == "finished" and findings.undecided:
                collector.status = "interrupted"  # so that a script or a series of runs stops too
            measured = measure(collector.scenario, findings)
            accounts = accounts_of(collector, findings.snapshot)
            summary = summarise(collector.scenario, accounts, findings, measured, path)
        try:
            writer.summary(
                summary,
                links(collector.agents),
                history.as_json(measured.table, measured.references),
            )
        except rundir.WriteError as error:
            summary |= {"status": "failed", "problem": summary["problem"] or str(error)}
    for warning in summary["warnings"]:
        if warning not in (*foreseen, summary["problem"]):
            log.warning(warning)
    if summary["problem"]:
        log.error(summary["problem"])
    return Run(path, writer.header, summary)


def _drive(
    briefs: list[Brief],
    collector: Collector,
    examiner: Examiner,
    deployment: Deployment | None,
    path: Path,
    on_progress: Callable[[], None],
    broadcast: "Broadcast | None",
) -> None:
    try:
        if deployment is None:
            return simulator.Simulator(briefs, collector, examiner).run(on_progress)
        requests, chores = (broadcast.requests, [broadcast.refresh]) if broadcast else (None, [])
        with deployment.open(path / "logs") as control:
            session = Session(briefs, collector, examiner, deployment.launcher, control, requests)
            session.run([on_progress, *chores])
    except (LaunchError, rundir.WriteError) as error:
        collector.status, collector.problem = "failed", str(error)


@contextlib.contextmanager
def _interruptible(collector: Collector) -> Iterator[None]:
    """Turn Ctrl-C into a request to end, so that it cannot strike in the middle of a write."""
    terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]

    def on_signal(number: int, _: object) -> None:
        collector.interrupt()
        for descriptor in terminals:
            if number == signal.SIGHUP and not os.isatty(descriptor):  # every write would fail
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), descriptor)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # not under nohup
        numbers.append(signal.SIGHUP)
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, on_signal) for number in numbers if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
