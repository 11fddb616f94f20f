"""Where trace rows and events arrive, from real agents and from the simulator alike."""

import dataclasses
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from peeropt.coordinator.control.state.agent_table import AgentTable
from peeropt.coordinator.control.state.decision_store import DecisionStore, split_rows
from peeropt.coordinator.control.state.events import FaultEvents
from peeropt.coordinator.control.state.replay_scenario import recorded
from peeropt.coordinator.control.state.run_status import RunStatus
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.judging.tolerance import ToleranceWatch
from peeropt.coordinator.results import trace
from peeropt.coordinator.results.rundir import TRACE, Writer
from peeropt.coordinator.results.trace import row_type
from peeropt.coordinator.scenario.faults import dishonest
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.brief import Brief
from peeropt.node.faults.kinds import Fault


class Collector(RunStatus):
    """Takes in the agents' trace rows and events, and writes them to the run directory."""

    def __init__(self, scenario: Scenario, briefs: list[Brief], writer: Writer) -> None:
        super().__init__(scenario)
        self._writer = writer
        self.tolerance_round: int | None = None
        self.control_bytes: int | None = None
        self.agents = AgentTable(scenario, briefs)
        self.decisions = DecisionStore(writer.path)
        self.surveyed = False
        self.open_ended = False
        """Whether Ctrl-C is the usual way for the run to end."""
        self._divergence: str | None = None
        self._row = row_type(scenario.problem.dimension)
        tolerance = scenario.settings.tolerance
        changes = scenario.problem.changes
        self._watch = ToleranceWatch(tolerance, scenario.faults, changes) if tolerance else None
        self._fault_events = FaultEvents(scenario)

    def set_surveyed_scenario(self, scenario: Scenario) -> None:
        """Take over the scenario as the survey has completed it, before round 0."""
        self.surveyed = self.scenario.awaits_survey and not scenario.provisional
        self.scenario, self._row = scenario, row_type(scenario.problem.dimension)
        self._writer.revise(scenario=scenario.describe())

    def amend(self, faults: list[Fault]) -> None:
        """Take over new faults, which differ from the earlier ones only in rounds to come."""
        self.scenario = dataclasses.replace(self.scenario, faults=faults)
        self._fault_events.amend(self.scenario)
        if self._watch:
            self._watch.amend(faults)
        self._writer.revise(scenario=self.scenario.describe())
        self.write_replay_scenario()

    def write_replay_scenario(self, not_back: Collection[int] = ()) -> None:
        """Write the scenario that repeats the run so far."""
        cut_short = self.agents.rounds_complete if self.status == "interrupted" else None
        self._writer.scenario(recorded(self.scenario, cut_short, not_back))

    def freeze_data(self) -> None:
        """Fix changing data at the last complete round, by which the run is then judged."""
        problem = self.scenario.problem
        if self.tolerance_round is None and problem.timelines:
            problem = problem.after(self.agents.rounds_complete)
            self.scenario = dataclasses.replace(self.scenario, problem=problem)

    def add_rows(self, node: int, data: bytes) -> None:
        """Store a node's trace rows, except those that it replays or that are not its own."""
        record = self.agents[node]
        rows, decisions = np.frombuffer(data, self._row, len(data) // self._row.itemsize), None
        if self.scenario.problem.traits.has_decisions:
            rows, decisions = split_rows(data, self._row)
        rows = rows[new := (rows["round"] > record.traced) & (rows["node"] == node)]
        if not (len(rows) and record.role.node):
            return
        if decisions is not None:
            self.decisions.add(node, rows["round"], decisions[new])
        rows["x"] = self.scenario.problem.to_user(rows["x"])
        self._writer.rows(rows.tobytes())
        record.traced = int(rows["round"][-1])
        record.totals = rows[["waiting", "lap", "payload_bytes", "wire_bytes"]][-1].item()
        for event in self._fault_events.passed_by(rows):
            self._writer.event(event)
        if self._watch and not self.status:
            self._watch.add(node, rows)

    def event(self, kind: str, k: int, node: int | None = None, **details: Any) -> None:
        subject = {} if node is None else {"node": self.agents[node].name}
        self._writer.event({"kind": kind, "round": k, "seconds": self.seconds} | subject | details)

    def injected_kill(self, k: int, node: int) -> None:
        self.agents[node].killed = True
        self.event("kill", k, node)

    def link_event(self, kind: str, k: int, node: int, peer: int) -> None:
        self.agents.link_event(kind, k, node, peer)
        self.event(kind, k, node, peer=self.agents.names[peer])

    def diverged(self, node: int, k: int, reason: str) -> None:
        """Note a divergence. The next review ends the run, unless the tolerance was met first."""
        self._divergence = self._divergence or (
            f"{self.scenario.algorithm_name} diverged in round {k} at node "
            f"{self.agents[node].name}: {reason}; {self.scenario.algorithm.remedy}"
        )

    def failed(self, node: int, explanation: str) -> None:
        record = self.agents[node]
        where = f" (pid {record.pid} on {record.host})" if record.pid else ""
        self.end("failed", f"node {record.name}{where} {explanation}")

    def snapshot(self, early: int | None) -> Snapshot:
        """The nodes' state in round `early`, or else in the last round that is complete."""
        agents, nodes = self.agents, self.agents.nodes
        rounds = agents.rounds_complete if early is None else early
        path, dimension = self._writer.path / TRACE, self.scenario.problem.dimension
        return Snapshot(
            rounds=rounds,
            final=trace.final_rows(path, dimension, len(nodes), rounds),
            alive=[record.alive if early is None else record.traced >= early for record in nodes],
            faulty=dishonest(self.scenario.faults, max(rounds - 1, 0)),
            trace=partial(trace.chunks, path, dimension, rounds),
            unaccounted=[i for i in agents.unaccounted if early is None or nodes[i].traced < early],
            afresh=agents.afresh,
            private_variables=self.decisions.read,
        )

    def settled_round(self) -> int | None:
        """The next round in which the nodes agree and have slowed to within the tolerance."""
        awaited = self.agents.awaited
        if not (self._watch and awaited) or self.status:
            return None
        complete = min(each.traced for each in awaited)
        return self._watch.next_met(complete, self.agents.untraced_parts())

    def review(self) -> bool:
        """End the run if it has diverged or finished, and return whether it is over."""
        if self._divergence and self.tolerance_round is None:
            self.end("diverged", self._divergence)
        if self.tolerance_round is not None or all(record.done for record in self.agents.awaited):
            self.end("finished")
        return self.status is not None
