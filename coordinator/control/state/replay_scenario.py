"""A steered run as a scenario file, which repeats it."""

import dataclasses
from collections.abc import Collection
from typing import Any

import tomli_w

from peeropt.coordinator.scenario.faults import describe_fault, outage_seconds
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.faults.kinds import Fault, Kill, Pause


def recorded(
    scenario: Scenario, cut_short_at: int | None = None, not_back: Collection[int] = ()
) -> str:
    """Return the TOML. The nodes `not_back` were in an outage when the run was cut short."""
    tables, faults = dict(scenario.source.tables), scenario.faults
    if cut_short_at:
        tables["rounds"] = cut_short_at
        tables.pop("tolerance", None)  # it was not met, and must not end the repeat sooner
        faults = [_still_announced(fault, scenario.settings.rounds) for fault in faults]
        for node in not_back:
            faults = _with_final_kill(faults, node, cut_short_at)
    if cut_short_at or not scenario.trace_bits:  # its default depends on rounds and pace
        tables["trace_every"] = scenario.settings.trace_every
    if scenario.inputs or scenario.problem.private or scenario.site.plugins or "deploy" in tables:
        tables["folder"] = str(scenario.source.folder.absolute())
    tables["faults"] = [describe_fault(fault, scenario.topology.names) for fault in faults]
    return tomli_w.dumps(tables | _tuned_tables(scenario))


def _tuned_tables(scenario: Scenario) -> dict[str, Any]:
    """The parameters as they were used, since the new faults would give other defaults."""
    tables, problem, used = scenario.source.tables, scenario.problem, scenario.describe_algorithm()
    derived = {key: used[key] for key in scenario.derived if key in used}
    tuned = {"algorithm": tables["algorithm"] | derived}
    if derived and problem.private and problem.traits.can_rescale:
        # Parameters that are given would otherwise be taken to be in the user's own units.
        tuned["problem"] = tables["problem"] | {"rescale": problem.rescaling is not None}
    return tuned


def _still_announced(fault: Fault, rounds: int) -> Fault:
    """Mark a kill as announced if it was, since its stop may lie beyond the new last round."""
    if isinstance(fault, Kill) and fault.absence(rounds):
        return dataclasses.replace(fault, announced=True)
    return fault


def _with_final_kill(faults: list[Fault], node: int, end: int) -> list[Fault]:
    """Replace the node's last outage, which lasted to the end, by a kill without a restart."""
    outages = [it for it in faults if isinstance(it, Kill | Pause) and node in it.nodes]
    last = max((it for it in outages if it.start < end), key=lambda it: it.start, default=None)
    if last is None or outage_seconds(last) is None:
        return faults
    others = [each for each in last.nodes if each != node]
    death = Kill(nodes=[node], start=last.start)
    first, *rest = [dataclasses.replace(last, nodes=others), death] if others else [death]
    return [first if it is last else it for it in faults] + rest
