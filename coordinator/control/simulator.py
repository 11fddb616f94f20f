"""The `sim` launcher: the same agents, in one process, with in-memory links and no clock."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from peeropt.coordinator.control import survey
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.judging.examiner import Examiner
from peeropt.coordinator.problems.node_queries import Inconclusive
from peeropt.coordinator.scenario.faults import outage_seconds
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import Exchange
from peeropt.node.errors import Diverged, ScenarioError, explain
from peeropt.node.fast_agent import FastAgent
from peeropt.node.faults.kinds import Kill, Slowdown
from peeropt.node.global_rng import GlobalRng
from peeropt.node.inquiry.oracle import CostOracle, Question
from peeropt.node.runtime.trace_row import next_traced, pack_counters

_REPORT_ROUNDS = 50
_REPORT_BYTES = 1 << 20


def caveats(scenario: Scenario) -> list[str]:
    """List what the simulator leaves out, and refuse an outage that depends on a clock."""
    notes = []
    if scenario.settings.mode == "async":
        notes.append("the simulator has no clock: async agents take their rounds in step")
    if scenario.settings.pace:
        notes.append("the simulator has no clock: it keeps no pace")
    for number, fault in enumerate(scenario.faults):
        outage = outage_seconds(fault)
        happens = fault.start < scenario.settings.rounds
        if happens and outage is not None and outage >= scenario.settings.deadline:
            raise ScenarioError(
                f"faults.{number} lasts longer than the deadline, and the simulator has no clock "
                "to say how many rounds that is: use --launcher local, or a kill with stop"
            )
        if outage is not None or isinstance(fault, Slowdown):
            notes.append(f"the simulator has no clock: faults.{number} only costs time")
    return notes


class _Halt(Exception):
    """An agent has ended the run."""


class Simulator:
    def __init__(self, briefs: list[Brief], collector: Collector, examiner: Examiner) -> None:
        self._examiner, self._oracles = examiner, dict[int, CostOracle]()
        self._briefs, self._collector = briefs, collector
        self._down: list[set[int]] = [set() for _ in briefs]
        self._agents: dict[int, FastAgent] = {}
        self._away: set[int] = set()
        self._sent = [0] * len(briefs)
        self._traced = [brief.peers == brief.neighbours for brief in briefs]
        self._links: list[dict[int, list[Any]]] = [
            {j: [j, 0, 0, None] for j in brief.peers} for brief in briefs
        ]
        for record, links in zip(collector.agents, self._links, strict=True):
            record.traffic = list(links.values())
        self._rows = [bytearray() for _ in briefs]
        self._kills = [f for f in collector.scenario.faults if isinstance(f, Kill)]

    def run(self, on_progress: Callable[[], None]) -> None:
        # One BLAS thread, as in an agent: threads would change the order of sums, and so the bits.
        with threadpool_limits(1):
            try:
                self._play_all(on_progress)
            except _Halt:
                self._report()
            finally:
                GlobalRng.deactivate()
            self._examiner.conclude(self._ask_nodes)

    def _hand_out_briefs(self) -> None:
        for i, brief in enumerate(self._briefs):
            with self._reporting_errors(i, 0):
                # A copy of its own, as a process gets: agents must share nothing.
                own = packing.unpack(packing.pack(brief))
                if not own.provisional:
                    self._agents[i] = FastAgent(own, self._down[i])
                if oracle := CostOracle.of(own.cost):
                    self._oracles[i] = oracle

    def _ask_nodes(self, questions: Mapping[int, Question]) -> dict[int, Any]:
        """Ask the nodes, with each question and answer packed as it is between processes."""
        if self._collector.interrupts:
            raise Inconclusive("the run ended before the nodes had answered")
        packed = {
            i: self._oracles[i].answer_packed(packing.pack(it)) for i, it in questions.items()
        }
        return {i: packing.unpack(answer) for i, answer in packed.items()}

    def _play_all(self, on_progress: Callable[[], None]) -> None:
        first = self._briefs[0]
        rounds, every, bits = first.rounds, first.trace_every, first.trace_bits
        self._hand_out_briefs()
        while self._collector.scenario.provisional:
            self._briefs = survey.conduct(self._collector, self._ask_nodes)
            if not self._briefs:
                return
            self._hand_out_briefs()
        self._trace(0)
        for k in range(rounds):
            if self._collector.status:
                break
            self._inject(k)
            self._play(k)
            if k + 1 in (next_traced(k, every, bits), rounds):
                self._trace(k + 1)
            if k % _REPORT_ROUNDS == 0 or max(map(len, self._rows)) > _REPORT_BYTES:
                self._report(k + 1)
                on_progress()
        self._report(rounds)
        self._collector.end("finished")

    def _play(self, k: int) -> None:
        agents, exchanges, i = self._agents, dict[int, Exchange](), 0
        try:
            for i, agent in agents.items():
                if exchange := agent.begin(k):
                    exchanges[i] = exchange
            while exchanges:
                mail = self._deliver(exchanges)
                before, exchanges = exchanges, {}
                for i, (_, sources) in before.items():
                    box, received = mail[i], {}
                    for j in sources:
                        if j in box:
                            received[j] = box[j]
                    if exchange := agents[i].receive(received):
                        exchanges[i] = exchange
        except Exception:
            with self._reporting_errors(i, k):
                raise

    def _deliver(self, exchanges: dict[int, Exchange]) -> list[dict[int, bytes]]:
        """Count and deliver the payloads. Return each process's inbox, by sender."""
        mail: list[dict[int, bytes]] = [{} for _ in self._briefs]
        for i, (payloads, _) in exchanges.items():
            links, sent = self._links[i], 0
            for j, payload in payloads.items():
                mail[j][i] = payload
                if size := len(payload):
                    link = links[j]
                    link[1] += 1
                    link[2] += size
                    sent += size
            if self._traced[i]:
                self._sent[i] += sent
        return mail

    @contextmanager
    def _reporting_errors(self, i: int, k: int) -> Iterator[None]:
        try:
            yield
        except Diverged as error:
            self._report()
            self._collector.diverged(i, k, str(error))
            raise _Halt from error
        except Exception as error:
            self._collector.failed(i, explain(error))
            raise _Halt from error

    def _inject(self, k: int) -> None:
        for fault in self._kills:
            if k not in (fault.start, fault.stop):
                continue
            for i in [node for node in fault.nodes if node in self._agents]:
                self._report(k)
                if k == fault.start:
                    self._kill(i, k, fault)
                else:
                    self._restart(i, k)

    def _kill(self, i: int, k: int, fault: Kill) -> None:
        self._collector.injected_kill(k, i)
        if fault.restart_after is not None:
            return self._restart(i, k)
        # A node that comes back later catches up alone, so here it simply goes on alone.
        self._away.add(i)
        for j in self._present_peers(i):
            self._down[i].add(j)
            self._down[j].add(i)
            self._collector.link_event("suspect", k, j, i)
        if not fault.stops_within(self._briefs[i].rounds):
            self._collector.agents[i].alive = False
            del self._agents[i]

    def _restart(self, i: int, k: int) -> None:
        self._collector.event("restart", k, i)
        self._collector.agents[i].restarts += 1
        lasting = (it for it in self._kills if it.active(k) and it.restart_after is None)
        if i not in self._away or any(i in kill.nodes for kill in lasting):
            return
        self._away.remove(i)
        for j in self._present_peers(i):
            self._down[i].discard(j)
            self._down[j].discard(i)
            self._collector.link_event("return", k, j, i)
            if (i, j) in self._collector.agents.suspected:  # j left before i
                self._collector.link_event("return", k, i, j)

    def _present_peers(self, i: int) -> list[int]:
        return [j for j in self._briefs[i].peers if j not in self._away]

    def _trace(self, done: int) -> None:
        unknown = math.nan
        for i, agent in self._agents.items():
            counters = pack_counters(i, done, unknown, unknown, unknown, self._sent[i], unknown)
            self._rows[i] += counters + agent.trace_values()

    def _report(self, done: int = 0) -> None:
        for i, agent in self._agents.items():
            self._collector.add_rows(i, bytes(self._rows[i]))
            self._rows[i].clear()
            record = self._collector.agents[i]
            record.rejected, record.repeats = agent.channel.rejected, agent.channel.repeats
            record.progress = max(record.progress, done)
        GlobalRng.deactivate()  # the examiner may call a user's cost
        self._examiner.review(self._ask_nodes)
