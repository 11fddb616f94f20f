"""The part of a run's results that comes from its processes: restarts, times and bytes."""

from collections import Counter
from typing import Any

import numpy as np

from peeropt.coordinator.control.state.agent_table import AgentRecord, AgentTable
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.judging.summary import Accounts
from peeropt.coordinator.results.resource_use import per_round
from peeropt.coordinator.results.trace import Rows


def accounts_of(collector: Collector, snapshot: Snapshot) -> Accounts:
    agents, keys = collector.agents, ("restarts", "rejected", "pid", "host")
    return Accounts(
        status=collector.status,
        problem=collector.problem,
        stopped_early=collector.tolerance_round is not None,
        open_ended=collector.open_ended,
        surveyed=collector.surveyed,
        startup_seconds=collector.startup_seconds,
        processes=[{key: getattr(record, key) for key in keys} for record in agents.nodes],
        bytes_per_round=_bytes(collector, snapshot.final, snapshot.rounds),
        exchanges_per_round=_exchanges(agents.nodes),
        links_down=set(agents.suspected),
        given_up=agents.given_up_alive,
        warnings=agents.warnings(collector.scenario.settings.restart_after is not None),
    )


def links(agents: AgentTable) -> list[dict[str, Any]]:
    """What each node wrote to each neighbour. A node that died took its counts with it."""
    keys = ("messages", "payload_bytes", "wire_bytes")
    return [
        {"from": record.name, "to": agents[peer].name, **dict(zip(keys, counts, strict=True))}
        for record in agents
        for peer, *counts in record.traffic
    ]


def _exchanges(records: list[AgentRecord]) -> float | None:
    counted = [record for record in records if record.afresh is None]  # others lost their counts
    rounds = sum(record.progress for record in counted)
    return 1 + sum(record.repeats for record in counted) / rounds if rounds else None


def _bytes(collector: Collector, final: Rows, rounds: int) -> dict[str, float | None]:
    measured, records = collector.control_bytes is not None, collector.agents
    between_nodes, apart = np.zeros(len(final)), Counter[int]()
    for i, record in enumerate(records):
        for j, _, payload, written in record.traffic:
            sent = written if measured else payload
            if records[max(i, j)].role.node:
                between_nodes[i] += sent
            else:
                apart[max(i, j)] += sent
    wire = final["wire_bytes"]
    if rounds == collector.scenario.settings.rounds:
        wire = np.fmax(wire, between_nodes)  # with what was sent after a node's last round
    services = {i: record for i, record in enumerate(records) if not record.role.node}
    return {
        "payload": per_round(np.nansum(final["payload_bytes"]), rounds),
        "wire": per_round(np.nansum(wire), rounds) if measured else None,
        "control": per_round(collector.control_bytes, rounds),
        **{it.role.name: per_round(apart[i], it.progress) for i, it in services.items()},
    }
