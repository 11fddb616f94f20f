"""A scenario's last steps, which have to wait until the nodes with private files are running."""

import dataclasses

from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.problems.reading.columns import merged
from peeropt.coordinator.scenario.algorithm import choice_note, facts_of
from peeropt.coordinator.scenario.validated import RESCALED, Scenario, revised
from peeropt.node.algorithms.tuning import Step
from peeropt.node.settings.defaults import with_defaults
from peeropt.node.tables.schema import Schema


def after_describing(scenario: Scenario, nodes: NodeQueries) -> Scenario:
    """The scenario with the columns and categories of all files, and only its new notes."""
    schemas = [Schema(*it) for it in nodes.each("schema")]
    described = revised(scenario, merged(schemas, scenario.problem.private[0].request))
    notes = [note for note in described.notes if note not in scenario.notes]
    return dataclasses.replace(described, notes=notes)


def after_survey(scenario: Scenario, nodes: NodeQueries) -> Scenario:
    """The scenario with the rescaling and the defaults that the answers give, and its new notes."""
    asked = "files: counts and moments, never rows"
    if scenario.problem.unsized:
        names = [scenario.topology.names[node] for node in nodes.numbers]
        dimension = scenario.problem.common_dimension(names, list(map(len, nodes.each("start"))))
        scenario, asked = revised(scenario, scenario.schema, dimension), "models, never their rows"
    given, settings, rescale = scenario.untuned, scenario.settings, scenario.problem.rescale
    if rescale is None and any(
        isinstance(it, float | Step) and it for it in given.fields().values()
    ):
        rescale = False  # parameters that were given are meant for the user's own units
    problem = scenario.problem.kind.survey(nodes, settings.seed, rescale)
    facts = facts_of(given, scenario.topology, problem, scenario.faults, settings, nodes)
    algorithm, derived = with_defaults(given, facts)
    notes = [f"surveyed {len(nodes.numbers)} private {asked}"]
    if problem.rescaling:
        notes.append(RESCALED)
    if derived:
        notes.append(choice_note(scenario.algorithm_name, algorithm, derived, " and the survey"))
    return dataclasses.replace(
        scenario,
        problem=problem,
        algorithm=algorithm,
        facts=facts,
        notes=notes,
        awaits_survey=False,
    )
