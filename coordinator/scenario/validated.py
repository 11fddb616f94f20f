"""A validated scenario. Once it exists, nothing about the input can stop the launch."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from peeropt.coordinator.problems.catalogue import read_problem
from peeropt.coordinator.problems.facts import CostFacts
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.reading.context import Context
from peeropt.coordinator.scenario import document
from peeropt.coordinator.scenario.algorithm import (
    check_batch,
    check_fit,
    check_lambda,
    check_mixing,
    check_weighting,
    choice_note,
    facts_of,
    network_of,
    read_algorithm,
)
from peeropt.coordinator.scenario.channel import check_message, sensor_for
from peeropt.coordinator.scenario.data_checks import check_changes, check_tolerance, needs_survey
from peeropt.coordinator.scenario.deploy import read_site
from peeropt.coordinator.scenario.faults import describe_fault, read_faults
from peeropt.coordinator.scenario.pinning import check_pin
from peeropt.coordinator.scenario.settings import Settings, settle
from peeropt.coordinator.scenario.topology import read_topology
from peeropt.coordinator.waiting import step
from peeropt.deploy import limits, user_code
from peeropt.deploy.site import Site
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.channels.sensor import Sensor
from peeropt.node.errors import DataError, ScenarioError, explain
from peeropt.node.faults.kinds import Fault
from peeropt.node.settings.defaults import with_defaults
from peeropt.node.settings.extensions import Extensions
from peeropt.node.settings.suitability import NetworkTraits
from peeropt.node.settings.validation import build, check_storable
from peeropt.node.spec import as_table
from peeropt.node.tables.schema import Schema
from peeropt.topologies.topology import Topology

_REQUIRED = ("topology", "problem", "algorithm")
RESCALED = "agents work on rescaled features; the results are in your units"


@dataclass(frozen=True)
class Scenario:
    name: str
    settings: Settings
    topology: Topology
    problem: Problem
    algorithm_name: str
    algorithm: Algorithm[Any]
    derived: list[str]
    """The algorithm's parameters that were not given."""
    faults: list[Fault]
    site: Site
    network: NetworkTraits
    facts: CostFacts
    notes: list[str]
    """What was decided on the user's behalf."""
    warnings: list[str]
    inputs: dict[str, Path]
    """The files that the coordinator has read, by the key that names each."""
    extensions: Extensions
    sensor: Sensor | None
    trace_bits: int | None
    untuned: Algorithm[Any]
    """The algorithm as it was given, without its defaults."""
    tuned_on_data: bool
    """Whether a default needs more than the graph."""
    awaits_survey: bool
    """The defaults and the rescaling are only stand-ins until the nodes have been surveyed."""
    source: document.Document
    schema: Schema | None
    """The columns of the private files, once the nodes have described them."""

    @property
    def provisional(self) -> bool:
        """Whether the nodes have to be asked something before they get their real briefs."""
        return self.awaits_survey or not self.problem.columns_known

    def own_code_in_container(self) -> list[str]:
        """Overrides that name the user's code as a kept Compose project has it."""
        names = {"algorithm.name": self.algorithm_name, "problem.cost": self.problem.name}
        for number, fault in enumerate(self.faults):
            names[f"faults.{number}.attack"] = getattr(fault, "attack", "")
        return [
            f"{key}={self.extensions.moved_to(user_code.IN_CONTAINER, name)}"
            for key, name in names.items()
            if name in self.extensions.references
        ]

    def describe_algorithm(self) -> dict[str, Any]:
        known = self.untuned if self.awaits_survey else self.algorithm
        return {"name": self.algorithm_name, **as_table(known)}

    def describe(self) -> dict[str, Any]:
        """Everything but the nodes' data, for the run directory."""
        topology = self.topology
        return {
            "name": self.name,
            **as_table(self.settings),
            **({"trace_bits": self.trace_bits} if self.trace_bits else {}),
            "topology": {
                "nodes": topology.names,
                "directed": topology.directed,
                "activation": topology.activation,
                "phases": topology.phases,
                **({"mixing": topology.mixing} if topology.mixing else {}),
            },
            "problem": self.problem.describe(),
            "algorithm": self.describe_algorithm(),
            "faults": [describe_fault(fault, topology.names) for fault in self.faults],
        }


def read_scenario(source: document.Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    with _within_memory():
        return validated(document.read(source, overrides or {}))


@contextlib.contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise ScenarioError(
            f"this scenario is too large for the {limits.memory() / 1e9:.1f} GB of memory that the "
            "coordinator has here: use a smaller graph, or less data"
        ) from None


def validated(read: document.Document) -> Scenario:
    extensions = Extensions(read.folder)
    try:
        with np.errstate(all="ignore"), _within_memory():
            return _validated(read, extensions)
    except DataError as error:
        raise ScenarioError(str(error)) from None
    except Exception as error:
        if isinstance(error, ScenarioError) or not extensions.in_use:
            raise
        raise ScenarioError(f"checking the scenario with your code {explain(error)}") from None


def revised(scenario: Scenario, schema: Schema | None, dimension: int | None = None) -> Scenario:
    """Validate again, now that the nodes have told the columns of their files or the dimension."""
    with np.errstate(all="ignore"), _within_memory():
        read = scenario.source._replace(notes=[])
        return _validated(read, scenario.extensions, scenario.topology, schema, dimension)


def _validated(
    read: document.Document,
    extensions: Extensions,
    topology: Topology | None = None,
    schema: Schema | None = None,
    dimension: int | None = None,
) -> Scenario:
    name, tables, folder, notes = read
    settings = build(Settings, tables, "", others=[*_REQUIRED, "faults", "deploy", "folder"])
    for section in _REQUIRED:
        if section not in tables:
            raise ScenarioError(f"the scenario has no [{section}]: add that section")
    algorithm_name, algorithm = read_algorithm(tables["algorithm"], extensions)
    check_storable(algorithm, "algorithm")
    with step("building the graph"):
        topology = topology or read_topology(tables["topology"], settings.seed, folder, notes)
    context = Context(
        topology.names, settings.seed, settings.rounds, folder, notes, schema, dimension
    )
    problem = read_problem(tables["problem"], context, extensions)
    faults = read_faults(tables.get("faults", []), topology, problem, extensions)
    network = network_of(topology, settings)
    check_fit(algorithm_name, algorithm, problem, network)
    warnings = check_mixing(algorithm_name, algorithm, topology, network)
    warnings += problem.kind.check(topology.names)
    warnings += check_tolerance(problem, settings.tolerance)
    private_files = [cost.path for cost in problem.private]
    site = read_site(tables.get("deploy", {}), folder, topology, private_files)
    extras = list(problem.kind.extras)
    site = dataclasses.replace(site, plugins=list(extensions.plugins.values()), extras=extras)
    facts = facts_of(algorithm, topology, problem, faults, settings)
    given = algorithm
    with step("choosing the parameters"):
        algorithm, derived = with_defaults(given, facts)
    tuned_on_data = bool(derived) and facts.used_data
    awaits_survey = needs_survey(problem, tuned_on_data)
    sensor = sensor_for(algorithm, topology, faults)
    check_message(algorithm, sensor, problem.dimension)
    with step("checking lambda"):
        warnings += check_lambda(given, facts) if problem.solved_centrally else []
    warnings += check_weighting(algorithm, problem, network)
    warnings += check_batch(algorithm_name, algorithm, problem)
    warnings += check_pin(algorithm_name, algorithm, topology, problem, faults)
    trace_bits = settle(settings, topology, problem.dimension, notes)
    warnings += check_changes(algorithm_name, algorithm.needs, problem, settings)
    if problem.rescaling:
        notes.append(RESCALED)
    if awaits_survey:
        told = "what their models need" if problem.unsized else "counts and moments of their files"
        notes.append(f"before round 0 the nodes will report {told}")
    elif derived:
        data = " for data of unit scale, as survey = false" if problem.private else " and the data"
        notes.append(choice_note(algorithm_name, algorithm, derived, data if tuned_on_data else ""))
    return Scenario(
        name,
        settings,
        topology,
        problem,
        algorithm_name,
        algorithm,
        derived,
        faults,
        site,
        network,
        facts,
        notes,
        warnings,
        _inputs(tables, folder, problem),
        extensions,
        sensor,
        trace_bits,
        given,
        tuned_on_data,
        awaits_survey,
        read,
        schema,
    )


def _inputs(tables: dict[str, Any], folder: Path, problem: Problem) -> dict[str, Path]:
    given = {"topology.file": tables["topology"], "problem.data": tables["problem"]}
    given |= {"problem.test": tables["problem"]} if problem.test is not None else {}
    return {
        key: folder / Path(name).expanduser()
        for key, table in given.items()
        if isinstance(table, dict) and isinstance(name := table.get(key.partition(".")[2]), str)
    }
