"""The methods and keys that a verdict may advise: only those that the scenario would accept."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.scenario.algorithm import affecting_results, minimiser_for
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.edge_admm import OnEdges
from peeropt.node.algorithms.interface import steps_of
from peeropt.node.algorithms.tuning import Step
from peeropt.node.catalogue import ALGORITHMS
from peeropt.node.faults.kinds import Byzantine, Drop, Kill, LinkOutage, Stubborn
from peeropt.node.settings.suitability import misfits, suitable
from peeropt.node.spec import as_table, keys_of

_HAZARDS = {"loss": Drop, "crashes": Kill | LinkOutage, "liars": Stubborn | Byzantine}
_UNRELIABLE = ("dual-ascent", "auto-edge-admm")  # their defaults can diverge


class Remedies:
    def __init__(self, scenario: Scenario, profile: Profile | None) -> None:
        self._scenario, self._profile = scenario, profile
        self._algorithm, self._problem = scenario.algorithm, scenario.problem
        self._keys = keys_of(type(scenario.algorithm))

    @cached_property
    def _methods(self) -> dict[str, tuple[str, ...]]:
        """The other methods that suit, the most exact first, each with what it withstands."""
        problem = self._problem
        found = suitable(problem.traits, self._scenario.network, problem.dimension)
        found.pop(self._scenario.algorithm_name, None)
        uneven = not self._profile or self._profile.uneven
        return {
            name: method.withstands
            for name, method in sorted(found.items(), key=lambda each: each[1].accuracy)
            if not (method.needs.averaging and (uneven or problem.may_change))
        }

    def _withstanding(self, *hazards: str) -> list[str]:
        """The methods that withstand those hazards, and every other one in the scenario."""
        scenario = self._scenario
        felt = affecting_results(scenario.faults, scenario.settings)
        present = (it for it, kind in _HAZARDS.items() if any(isinstance(f, kind) for f in felt))
        needed = {*hazards, *present}
        return [name for name, withstands in self._methods.items() if needed <= set(withstands)]

    def _named(self, name: str) -> str:
        """A method's name, and the scenario's keys that it would not take."""
        given = self._scenario.source.tables["algorithm"]
        keys = keys_of(ALGORITHMS[name])
        foreign = [key for key in given if key != "name" and key not in keys]
        return f"{name} (without {' and '.join(foreign)})" if foreign else name

    def against(self, hazard: str, words: str) -> str:
        """What to do about "loss", "crashes" or "liars", which `words` name for the reader."""
        names = [self._named(it) for it in self._withstanding(hazard) if it not in _UNRELIABLE]
        remedies = [f"use an algorithm that withstands {words}: {' or '.join(names[:2])}"]
        remedies = remedies if names else []
        if hazard == "liars" and isinstance(self._algorithm, OnEdges):
            remedies = remedies if self._algorithm.lambda_ else ["set algorithm.lambda", *remedies]
        elif not names and "edge-admm" in self._methods:  # with a lambda it withstands all three
            remedies = [f"use {self._named('edge-admm')} and give it a lambda"]
        return ", or ".join(remedies) or (
            "remove the fault, as no other built-in method withstands it in this scenario"
        )

    def against_outliers(self) -> str:
        network, costs = self._scenario.network, self._problem.kind.robust_costs
        names = [name for name, it in costs.items() if not misfits(self._algorithm, it, network)]
        given = self._scenario.source.tables["problem"]
        own = [key for key in self._problem.kind.parameters if key in given]
        without = f" (without {' and '.join(own)})" if own else ""
        other = f"use a cost whose slope is bounded, such as {' or '.join(names)}{without}, or "
        return (other if names else "") + self.against("liars", "a faulty node")

    def minimiser(self, preferred: str) -> str:
        """The advice to use a method that follows the costs, and not the starting values."""
        name = minimiser_for(self._problem, self._scenario.network, preferred)
        return f"use {self._named(name)}" if name else "use a method that follows the costs"

    def change(self, verb: str, key: str) -> str:
        """The advice to change a parameter, which a user's own method may call otherwise."""
        return f"{verb} algorithm.{key}" if key in self._keys else f"{verb} its {key}"

    @property
    def step(self) -> str:
        """The key of the method's step."""
        fields = self._algorithm.fields()
        return next(key for key, name in self._keys.items() if isinstance(fields[name], Step))

    def tunings(self) -> Iterator[str]:
        """What may help a run that is only slow."""
        scenario, problem, traits = self._scenario, self._problem, self._problem.traits
        numbers = (
            k for k, it in as_table(self._algorithm).items() if not isinstance(it, str | bool)
        )
        if keys := [f"algorithm.{key}" for key in numbers if key != "noise"]:
            yield f"tune {' or '.join(keys)}"
        if problem.private and not problem.options.survey and scenario.tuned_on_data:
            yield "allow the survey"
        elif problem.private and not problem.rescaling and self._needs_rescaling():
            also = "" if problem.options.survey else " and allow the survey"
            yield f"set problem.rescale = true{also}"
        able = self._withstanding()
        solvers = [name for name in ("admm", "edge-admm") if name in able]
        if traits.prox_may_constrain and steps_of(self._algorithm) and solvers:
            ignored = f"{scenario.algorithm_name} ignores any constraint in the cost's prox"
            yield f"use {self._named(solvers[0])}, as {ignored}"
        hard_to_tune = traits.can_rescale or traits.has_constraints or "rho" in scenario.derived
        if hard_to_tune and problem.kind.self_tuning_method in able:
            yield f"use {self._named(problem.kind.self_tuning_method)}"

    def _needs_rescaling(self) -> bool:
        if not (self._profile and self._profile.moments):
            return False
        size, mean, scatter = self._profile.moments
        spreads = np.sqrt(scatter.diagonal() / size)[:-1]
        mean, spreads = abs(mean[:-1])[spreads > 0], spreads[spreads > 0]
        if self._scenario.algorithm_name == "auto-admm":  # it takes any units, but no timestamp
            return bool((mean > 1e3 * spreads).any())
        return bool(((mean > spreads) | (abs(np.log(spreads)) > 1)).any())
