"""What happened to the network, whatever it did to the answer."""

from typing import Any, NamedTuple

from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.findings import Findings
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.faults.kinds import Drop, LinkOutage
from peeropt.topologies.topology import listing


class Links(NamedTuple):
    split: list[list[str]] | None
    """The groups into which the survivors fall at the end, if there are several."""
    cut_off: list[str]
    """The survivors that hear nobody at the end."""
    given_up: list[str]
    """The nodes that a neighbour gave up at some time, although both were alive."""


def links_at_the_end(
    scenario: Scenario,
    findings: Findings,
    down: set[tuple[int, int]],
    given_up: set[int],
) -> Links:
    topology, names = scenario.topology, scenario.topology.names
    cut = {way for i, j in down for way in ((i, j), (j, i))}
    snapshot, found = findings.snapshot, findings.evidence
    converged = isinstance(found, Evidence) and found.converged(snapshot.estimates, scenario)
    for fault in scenario.faults:
        if isinstance(fault, Drop | LinkOutage) and fault.active(snapshot.rounds - 1):
            # Ends that lose every message stay neighbours, so only a lasting loss parts them.
            lasting = 2 * fault.start <= snapshot.rounds and not converged
            if isinstance(fault, LinkOutage) or (fault.probability == 1 and lasting):
                cut.update(edge for edge in topology.union.edges if fault.covers(*edge))
    survivors = [i for i, alive in enumerate(snapshot.alive) if alive]
    groups = topology.groups(survivors, cut)
    heard = topology.union.pred if topology.directed else topology.union.adj

    def hears(i: int, j: int) -> bool:
        return snapshot.alive[j] and (j, i) not in cut and (topology.directed or (i, j) not in cut)

    return Links(
        [[names[i] for i in group] for group in groups] if len(groups) > 1 else None,
        [names[i] for i in survivors if heard[i] and not any(hears(i, j) for j in heard[i])],
        [names[i] for i in sorted(given_up)],
    )


def warnings_of(summary: dict[str, Any], scenario: Scenario, links: Links) -> list[str]:
    nodes, warnings = summary["nodes"], []
    if dead := [name for name, node in nodes.items() if not node["alive"]]:
        warnings.append(f"dead at the end, and left out of the reference: {listing(dead)}")
    if groups := summary["split"]:
        shown = listing((f"({listing(group)})" for group in groups), 4)
        warnings.append(f"the survivors are split into groups that cannot agree: {shown}")
    if links.cut_off:
        who = f"{'nodes' if len(links.cut_off) > 1 else 'node'} {listing(links.cut_off)}"
        warnings.append(f"cut off at the end, and left without neighbours: {who}")
    if links.given_up:
        warnings.append(
            f"living neighbours were given up after {scenario.settings.deadline:g} seconds of "
            f"silence ({listing(links.given_up)}), which can bias the result: if they were only "
            "slow, set a longer deadline"
        )
    if rejected := sum(node["rejected"] for node in nodes.values()):
        warnings.append(f"{rejected} invalid messages were dropped")
    if summary["status"] == "finished":
        if summary["tolerance_met"] is False:
            warnings.append(f"the tolerance was not met in {summary['rounds']} rounds")
        warnings += [
            f"faults.{number} never happened: it starts at round {fault.start}, after the last"
            for number, fault in enumerate(scenario.faults)
            if fault.start >= summary["rounds"]
        ]
    return warnings
