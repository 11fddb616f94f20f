"""The round at which a live run has ended, when Ctrl-C finds its nodes in different ones."""

from peeropt.coordinator.control.briefing import known_absences
from peeropt.coordinator.control.state.agent_table import AgentTable
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.faults.kinds import Kill


def settle_last_round(scenario: Scenario, agents: AgentTable) -> list[int]:
    """End the run at the last round that all active nodes traced, with each as it was then.

    A node that is catching up must not take the verdict back to the time before its outage.
    Returns the nodes that count as dead only because they were not back in time.
    """
    records, absences = agents.nodes, known_absences(scenario)
    kills = [fault for fault in scenario.faults if isinstance(fault, Kill)]

    def is_absent(node: int, k: int) -> bool:
        return any(start <= k < stop for start, stop in absences.get(node, ()))

    def is_behind(node: int) -> bool:
        own = records[node].progress
        passed = (agents[j].progress > own + 2 for j in agents.gave_up(node))
        return scenario.settings.mode == "sync" and (is_absent(node, own) or any(passed))

    present = [it.traced for i, it in enumerate(records) if it.alive and not is_behind(i)]
    if (end := min(present, default=0)) <= 0:
        return []
    awaited = [node for node, record in enumerate(records) if record.alive or record.returning]
    for node, record in enumerate(records):
        later = any(node in it.nodes and end <= it.start == record.progress for it in kills)
        record.alive = (
            (record.alive or later) and record.traced >= end and not is_absent(node, end - 1)
        )
    agents.suspected = {way: k for way, k in agents.suspected.items() if k < end}
    agents.last_round = end
    return [node for node in awaited if not records[node].alive]
