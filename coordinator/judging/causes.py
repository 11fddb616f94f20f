"""Why a run is off, and what to do about it. A cause is only named on evidence from the run."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.findings import Findings, approach_tolerance
from peeropt.coordinator.judging.network_warnings import Links
from peeropt.coordinator.judging.remedies import Remedies
from peeropt.coordinator.judging.robustness import BoundStatus
from peeropt.coordinator.problems.error_scale import CONVERGED, ROUNDING
from peeropt.coordinator.scenario.algorithm import affecting_results
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.edge_admm import OnEdges
from peeropt.node.algorithms.interface import steps_of
from peeropt.node.algorithms.max_consensus import MaxConsensus
from peeropt.node.algorithms.trimmed_mean import TrimmedMean
from peeropt.node.catalogue import is_built_in
from peeropt.node.costs.abilities import curved
from peeropt.node.faults.kinds import (
    Byzantine,
    DishonestFault,
    Drop,
    Kill,
    LinkOutage,
    Outlier,
    Stubborn,
)
from peeropt.topologies.topology import listing

_MOST_DRAWS = 200_000  # that are replayed to see whether a message was lost


class Diagnosis:
    """Each method yields the causes of its sort that apply. The first of all is the one given."""

    def __init__(
        self, scenario: Scenario, summary: dict[str, Any], findings: Findings, links: Links
    ) -> None:
        assert isinstance(findings.evidence, Evidence) and findings.trend
        self.scenario, self.summary, self.findings, self.links = scenario, summary, findings, links
        self.algorithm, self.name = scenario.algorithm, scenario.algorithm_name
        self.evidence, self.trend = findings.evidence, findings.trend
        self.snapshot, self.rounds = findings.snapshot, findings.snapshot.rounds
        self.faults = [fault for fault in scenario.faults if fault.start < self.rounds]
        self.remedies = Remedies(scenario, self.evidence.profile)

    def cause_and_remedy(self) -> str:
        return next(
            itertools.chain(
                self._set_up(),
                self._rounding(),
                self._own_goals(),
                self._faulty_nodes(),
                self._parameters(),
                self._lost_messages(),
                self._outages(),
                self._lag(),
                self._pace(),
            )
        )

    def _set_up(self) -> Iterator[str]:
        scenario, summary, status = self.scenario, self.summary, self.summary["status"]
        if status == "failed":
            yield "it was cut short by a failure, so mend what the summary's `problem` names"
        if status != "finished":
            yield f"it was cut short ({status}), so run it to its end"
        if self.findings.reference_is_wrong:
            yield "the nodes are at the optimum of their own data, so correct problem.reference"
        if summary["split"]:
            yield (
                "the network is split and each group solves its own problem, so restore the links "
                "between them, or add edges"
            )
        if summary["bytes_per_round"]["payload"] == 0 and not (scenario.faults or scenario.sensor):
            if is_built_in(self.algorithm):
                yield "no link was awake in any round, so raise rounds"
            yield "no node ever sent anything, so see that send returns a message"
        if scenario.problem.may_change and self.algorithm.needs.averaging:
            remedy = self.remedies.minimiser("edge-admm")
            yield f"{self.name} does not follow changing data, so {remedy}"
        obstacle = scenario.problem.kind.violation_cause(self.evidence.optimum.centre)
        if obstacle and not self.evidence.feasible():
            yield obstacle

    def _rounding(self) -> Iterator[str]:
        found, x = self.evidence, self.snapshot.estimates
        worst = max(abs(found.errors(x)).max(), np.ptp(x, axis=0).max())
        coarse = worst <= 100 * ROUNDING * abs(found.optimum.centre).max()
        if coarse and found.feasible() and not self.trend.gaining:
            yield (
                "floats this large have too few digits left for the data's scale, so subtract a "
                "common offset from the data, or remove its wild readings"
            )

    def _own_goals(self) -> Iterator[str]:
        algorithm, snapshot, graph = self.algorithm, self.snapshot, self.scenario.topology.union
        too_high = (snapshot.estimates > self.evidence.optimum.high).any()
        if isinstance(algorithm, MaxConsensus) and too_high:
            yield (
                "max-consensus never forgets a value, even one from a node that has gone or is "
                "faulty, so run it again without that node"
            )
        if not isinstance(algorithm, TrimmedMean):
            return
        heard, trim = graph.pred if graph.is_directed() else graph.adj, algorithm.trim
        most = max(len(snapshot.faulty.intersection(heard[node])) for node in snapshot.judged)
        if most > trim:
            yield (
                f"a node hears {most} faulty ones, which is too little robustness for trim = "
                f"{trim}, so raise algorithm.trim, on a graph that is dense enough"
            )
        # With that many neighbours, each node of the smaller of two sets hears 2 trim + 1 others.
        dense = min(map(len, heard.values())) >= len(graph) // 2 + 2 * trim
        if not (self.trend.closing or (dense and self.scenario.topology.fixed)):
            lower = " or lower algorithm.trim" if most < trim else ""
            yield (
                f"the graph has too little robustness for trim = {trim}, which is sure to work on "
                f"a {2 * trim + 1}-robust one, so add edges{lower}"
            )

    def _faulty_nodes(self) -> Iterator[str]:
        algorithm, bound, remedies = self.algorithm, self.findings.bound, self.remedies
        problem, limited = self.scenario.problem, algorithm.pull_per_edge is not None
        if bound is BoundStatus.OVERPOWERED:
            lower = f"{remedies.change('lower', 'lambda')} or " if limited else ""
            yield f"the faulty nodes can outpull all the honest ones, so {lower}add honest data"
        faults = [fault for fault in self.faults if isinstance(fault, DishonestFault)]
        robust = limited or "liars" in algorithm.withstands
        if not faults or (robust and bound is not BoundStatus.NONE):
            return
        active = [fault for fault in faults if fault.active(self.rounds - 1)]
        outliers = all(isinstance(fault, Outlier) for fault in active or faults)
        who, whom = ("outliers", "a faulty node") if outliers else ("stubborn or lying", "a liar")
        pulled = f"faulty nodes ({who}) have pulled the honest ones away"
        holders = [node for it in active if isinstance(it, Stubborn) for node in it.nodes]
        held = self.evidence.relative_errors(self.snapshot.final["x"][holders])
        only_stubborn = all(isinstance(it, Stubborn) and it in active for it in faults)
        if only_stubborn and (held <= CONVERGED).all():
            return  # they hold the optimum itself
        if not self.trend.displaced:
            if not robust and (np.isfinite(held) & (held > CONVERGED)).any():
                yield (
                    "it had too few rounds, and in more a stubborn node would pull the others to "
                    f"its value, so raise rounds, and {remedies.against('liars', 'a liar')}"
                )
        elif outliers and algorithm.needs.averaging and all(it.start for it in faults):
            yield (
                f"{self.name} keeps the first readings of nodes that later became outliers, which "
                f"the reference leaves out, so {remedies.against('liars', whom)}"
            )
        elif outliers and active:
            steepest = curved(problem.costs[0]).gradient_bound
            if bound is BoundStatus.NONE and math.isinf(steepest):
                yield f"{pulled}, so {remedies.against_outliers()}"
        elif not robust and (active or not self.trend.gaining):
            yield f"{pulled}, so {remedies.against('liars', whom)}"
        elif active and limited and (problem.constrained or not problem.traits.affords_matrix):
            yield (
                "faulty nodes (stubborn or lying) pull at the honest ones, and for this "
                "problem no bound on that can be checked, so "
                f"{remedies.change('lower', 'lambda')} to weaken their pull"
            )
        elif not (active or self.trend.gaining or isinstance(algorithm, OnEdges)):
            kind = "a liar" if any(isinstance(it, Byzantine) for it in faults) else "a faulty node"
            remedy = remedies.against("liars", kind)
            yield f"it has not recovered from {kind}, so raise rounds, or {remedy}"

    def _parameters(self) -> Iterator[str]:
        if self.findings.bound is BoundStatus.LOOSE:
            remedy = self.remedies.change("raise", "lambda")
            yield f"lambda is too small to hold the honest nodes together, so {remedy}"
        profile = self.evidence.profile
        if profile and profile.uneven and self.algorithm.needs.averaging and self.trend.displaced:
            yield (
                "the nodes hold different numbers of rows, and this algorithm averages their "
                f"means, so {self.remedies.minimiser('admm')} for the mean of all rows"
            )

    def _lost_messages(self) -> Iterator[str]:
        algorithm, on_edges = self.algorithm, isinstance(self.algorithm, OnEdges)
        if not self.trend.displaced:
            return
        drops = [fault for fault in self.faults if isinstance(fault, Drop)]
        if on_edges and any(it.probability == 1 and it.active(self.rounds - 1) for it in drops):
            yield (
                "a link that loses every message holds its ends where it last saw them, so make "
                "it a cut, or remove the edge"
            )
        if on_edges and (vanished := self._vanished_links()):
            yield (
                f"the link {listing(vanished)} is in no graph of the second half of the run, and "
                "holds its ends where it last saw them, so make it a cut once it has gone, or "
                "remove the edge"
            )
        if "loss" not in algorithm.withstands and self._lost_a_message():
            remedy = self.remedies.against("loss", "loss")
            yield f"{self.name} has not made up for the lost messages, so {remedy}"
        weakened = algorithm.pull_per_edge and not (on_edges or self.trend.gaining)
        if weakened and self._lost_a_message():
            remedy = self.remedies.change("raise", "lambda")
            yield f"the loss of messages weakens lambda, so {remedy}"

    def _vanished_links(self) -> list[str]:
        topology, names = self.scenario.topology, self.scenario.topology.names
        period = len(topology.phases)
        late = range(max(self.rounds // 2, self.rounds - period), self.rounds)
        used = {frozenset(edge[:2]) for k in late for edge in topology.phases[k % period]}
        gone = sorted(sorted(it) for it in topology.union.edges if frozenset(it) not in used)
        return [f"{names[i]}-{names[j]}" for i, j in gone]

    def _lost_a_message(self) -> bool:
        """Replay the drop faults' draws. Where they are too many, one is taken to have struck."""
        seed, edges = self.scenario.settings.seed, self.scenario.topology.union.to_directed().edges

        def draws() -> Iterator[bool]:
            for number, drop in enumerate(self.scenario.faults):
                if isinstance(drop, Drop) and drop.probability:
                    arcs = [edge for edge in edges if drop.covers(*edge)]
                    for k in range(drop.start, min(drop.stop or self.rounds, self.rounds)):
                        yield from (drop.loses(seed, number, i, j, k) for i, j in arcs)

        return any(lost or count == _MOST_DRAWS for count, lost in enumerate(draws()))

    def _outages(self) -> Iterator[str]:
        if "crashes" in self.algorithm.withstands or not self.trend.displaced:
            return
        cause = f"{self.name} has not made up for"
        remedy = self.remedies.against("crashes", "a crash")
        if self.snapshot.afresh:
            yield f"{cause} the nodes that lost their state, so {remedy}"
        if self.links.given_up:
            yield f"{cause} the neighbours that it gave up, so raise deadline"
        felt = affecting_results(self.faults, self.scenario.settings)
        outage = any(isinstance(it, Kill | LinkOutage) for it in felt) and not self.trend.gaining
        if outage or not all(self.snapshot.alive):
            yield f"{cause} the lost nodes or links, so {remedy}"

    def _lag(self) -> Iterator[str]:
        problem = self.scenario.problem
        last = max((k for k in problem.changes if k < self.rounds), default=0)
        fades = any(step.diminishes for step in steps_of(self.algorithm))
        if problem.private and problem.may_change:  # only the nodes know when it last changed
            cause = "the nodes may not have caught up with the changing data"
        elif last and (4 * last > self.rounds or fades or self.trend.gaining):
            cause = f"the nodes have not caught up with the data's change in round {last}"
        else:
            return
        remedy = "use a step that does not fade" if fades else "tune the method"
        yield (
            f"{cause}, so give them more rounds after it, or {remedy}; if the error grows "
            f"instead, {self.algorithm.remedy}"
        )

    def _pace(self) -> Iterator[str]:
        algorithm, trend, remedies = self.algorithm, self.trend, self.remedies
        steps, tunings = steps_of(algorithm), list(remedies.tunings())
        if trend.growing:
            yield f"its error is growing, as with too large a step, so {algorithm.remedy}"
        if trend.stuck and not is_built_in(algorithm):
            yield (
                "the nodes agree and have stopped moving, which more rounds will not change, so "
                "check that the method settles at the optimum, also when messages are rounded or "
                "missing"
            )
        if trend.at_rest and not is_built_in(algorithm):
            yield (
                "the nodes have stopped moving without agreeing, which more rounds will not "
                "change, so check that update uses the messages, which are the values of the inbox"
            )
        if self.scenario.problem.batch and algorithm.needs.samples:
            steady = steps and not any(step.diminishes for step in steps)
            remedy = f"let algorithm.{remedies.step} fade" if steady else "raise rounds"
            yield f"minibatches get there slowly, so {remedy}, or raise or remove problem.batch"
        if self.summary["tolerance_met"]:
            yield "the nodes slowed down before they arrived, so lower tolerance"
        if (
            algorithm.accuracy > CONVERGED
            and steps
            and not (approach_tolerance(algorithm) or trend.gaining)
        ):
            remedy = f"give algorithm.{remedies.step} a power"
            yield f"a constant step only gets near the optimum, so {remedy}"
        if trend.gaining or not (tunings or trend.displaced):
            yield f"it had too few rounds, so {', or '.join(['raise rounds', *tunings])}"
        remedy = ", or ".join([*tunings, "raise rounds"])
        if trend.at_rest:  # an ADMM's duals may still be moving
            how = "in the wrong place" if trend.stuck else "without agreeing"
            yield f"the nodes have stopped moving {how}, if only for a while, so {remedy}"
        what = "an unsuitable step" if steps else "unsuitable parameters"
        what = what if tunings else "a slow graph"
        yield f"it hardly gains, from {what} or far too few rounds, so {remedy}"
