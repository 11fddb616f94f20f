"""Judging a run while its nodes can still be asked: at a tolerance, and at the end."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.findings import (
    Findings,
    find_optimum,
    with_scores,
    with_trend_and_bound,
)
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.problems.node_queries import (
    AskNodes,
    Inconclusive,
    LocalNodes,
    NodeQueries,
)
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.inquiry.oracle import Question

_NEW_BEST = 0.999  # of the least error so far: a smaller gain counts as none


class RunState(Protocol):
    """What the examiner needs to know of a run, which the collector knows."""

    scenario: Scenario
    status: str | None
    tolerance_round: int | None
    interrupts: int

    def settled_round(self) -> int | None: ...
    def snapshot(self, early: int | None) -> Snapshot: ...
    def review(self) -> bool: ...


class Examiner:
    """Decides whether a run may stop at its tolerance, and gathers its `Findings` at the end."""

    def __init__(self, run: RunState) -> None:
        self._run = run
        self._latest: Findings | None = None
        self._final: Findings | None = None
        self._best, self._best_round = math.inf, 0
        """The least error in a settled round so far, as a share of the scale."""

    def review(self, ask_nodes: AskNodes) -> bool:
        """Whether the run is over. `ask_nodes` reaches the nodes, should their data be private."""
        run = self._run
        while (k := run.settled_round()) is not None:
            snapshot = run.snapshot(k)
            self._latest = find_optimum(run.scenario, snapshot, self._nodes(snapshot, ask_nodes))
            if self._may_stop(self._latest) and not run.status:
                run.tolerance_round = k
                break
        return run.review()

    def conclude(self, ask_nodes: AskNodes) -> None:
        """Make the last check of private data. Shared data can wait until the agents have left."""
        if self._run.status == "finished" and self._run.scenario.problem.private:
            self._final = self._examine(ask_nodes)

    def findings(self) -> Findings:
        return self._final or self._examine(_refusal("the run did not get to its last check"))

    def _examine(self, ask_nodes: AskNodes) -> Findings:
        scenario, early = self._run.scenario, self._run.tolerance_round
        snapshot = self._run.snapshot(early)
        nodes = self._nodes(snapshot, ask_nodes)
        located = self._latest if early is not None else None
        findings = with_trend_and_bound(
            scenario, located or find_optimum(scenario, snapshot, nodes), nodes
        )
        return with_scores(scenario, findings, nodes)

    def _nodes(self, snapshot: Snapshot, ask_nodes: AskNodes) -> NodeQueries:
        run, problem = self._run, self._run.scenario.problem
        if problem.private:
            forbidden = _refusal("problem.check = false forbids asking the nodes")
            return NodeQueries(snapshot.judged, ask_nodes if problem.options.check else forbidden)
        so_far = run.interrupts  # the one that has ended a run does not end its check too
        return LocalNodes(problem, snapshot.judged, lambda: run.interrupts > so_far)

    def _may_stop(self, findings: Findings) -> bool:
        """Whether to stop in a round in which the nodes agree and have slowed down."""
        scenario, found, x = self._run.scenario, findings.evidence, findings.snapshot.estimates
        if not isinstance(found, Evidence):
            return not scenario.problem.may_solve  # the scenario has been warned of that
        if not found.is_reference:
            return found.within_tolerance(x, scenario.settings.tolerance)
        # Beside a reference, a run that has settled in the wrong place may stop too: it is `off`.
        share, k = float(found.relative_errors(x).max()), findings.snapshot.rounds
        if share < _NEW_BEST * self._best:
            self._best, self._best_round = share, k
        if found.violation is not None:  # the estimates may rest against a constraint, and move on
            stalled = k >= 2 * self._best_round and found.converged(x, scenario)
            return stalled or found.within_tolerance(x, scenario.settings.tolerance)
        if found.converged(x, scenario):
            return True
        ends = [it.stop for it in scenario.faults if it.stop is not None and it.start < k]
        if any(k < 2 * end and end < scenario.settings.rounds for end in ends):
            return False  # it may yet recover from that fault
        return bool(scenario.faults) or k >= 2 * self._best_round


def _refusal(why: str) -> AskNodes:
    def refuse(_: Mapping[int, Question]) -> Mapping[int, Any]:
        raise Inconclusive(why)

    return refuse
