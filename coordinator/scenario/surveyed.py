"""A scenario's last steps, which have to wait until the nodes with private files are running."""

import dataclasses
from typing import cast

from peeropt.coordinator.problems import rescaling
from peeropt.coordinator.problems.facts import ScenarioFacts
from peeropt.coordinator.problems.nodes import NodeQueries
from peeropt.coordinator.problems.sketched import SketchedFacts
from peeropt.coordinator.problems.survey import Weighted, survey
from peeropt.coordinator.scenario.algorithm import choice_note, rounds_to_count_on, with_defaults
from peeropt.coordinator.scenario.columns import merged
from peeropt.coordinator.scenario.constraints import common_dimension
from peeropt.coordinator.scenario.validated import Scenario, revised
from peeropt.node.algorithms.tuning import Facts, Step
from peeropt.node.tables.schema import Schema


def after_describing(scenario: Scenario, panel: NodeQueries) -> Scenario:
    """With the columns and categories of all files. Its notes are the new ones."""
    schemas = [Schema(*it) for it in panel.each("schema")]
    described = revised(scenario, merged(schemas, scenario.problem.private[0].request))
    notes = [note for note in described.notes if note not in scenario.notes]
    return dataclasses.replace(described, notes=notes)


def _after_sketching(scenario: Scenario, panel: NodeQueries) -> Scenario:
    """A model is asked itself, as made-up rows would mean nothing to it."""
    names, sizes = [scenario.topology.names[i] for i in panel.nodes], map(len, panel.each("start"))
    dimension = common_dimension(scenario.problem, names, list(sizes))
    sized = revised(scenario, scenario.schema, dimension)
    facts = SketchedFacts(sized.facts.topology, sized.problem, sized.faults, None)
    facts.surveyed = panel
    algorithm, derived = with_defaults(sized.untuned, facts)
    notes = [f"surveyed {len(panel.nodes)} private models, never their rows"]
    if derived:
        notes.append(choice_note(sized.algorithm_name, algorithm, derived, " and the survey"))
    return dataclasses.replace(sized, algorithm=algorithm, notes=notes, awaits_survey=False)


def after_survey(scenario: Scenario, panel: NodeQueries) -> Scenario:
    """With the rescaling and the defaults that the answers give. Its notes are the new ones."""
    if scenario.problem.unsized:
        return _after_sketching(scenario, panel)
    given, rescale = scenario.untuned, scenario.problem.rescale
    if rescale is None and any(
        isinstance(it, float | Step) and it for it in given.fields().values()
    ):
        rescale = False  # parameters that were given are meant for the user's own units
    problem, model, weight = survey(scenario.problem, panel, scenario.settings.seed, rescale)
    rounds = rounds_to_count_on(scenario.settings, given, model, scenario.faults)
    facts = ScenarioFacts(scenario.topology, model, scenario.faults, rounds)
    algorithm, derived = with_defaults(given, cast(Facts, Weighted(facts, weight)))
    notes = [f"surveyed {len(panel.nodes)} private files: counts and moments, never rows"]
    notes += [rescaling.NOTE] * (problem.basis is not None)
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
