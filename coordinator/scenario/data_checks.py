"""What private files and changing data mean for the rest of a scenario."""

from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.scenario.settings import Settings
from peeropt.node.algorithms.interface import Needs
from peeropt.node.errors import ScenarioError


def needs_survey(problem: Problem, tuned_on_data: bool) -> bool:
    if problem.private and problem.rescale and not problem.options.survey:
        raise ScenarioError(
            "private files can only be rescaled after a survey: remove problem.rescale or "
            "problem.survey = false; auto-admm needs neither"
        )
    wanted = tuned_on_data or problem.rescale or problem.unsized
    return bool(problem.private and problem.options.survey and wanted)


def check_tolerance(problem: Problem, tolerance: float | None) -> list[str]:
    """Refuse a tolerance that nothing could confirm or, on shared data, warn of it."""
    blind = problem.private and not problem.options.check and problem.given_reference is None
    if tolerance and blind:
        raise ScenarioError(
            "with private files, tolerance only stops a run on the last check's evidence: remove "
            "problem.check = false, or give problem.reference, or remove tolerance"
        )
    if tolerance and not problem.may_solve:
        return [
            "without a reference and a check, tolerance stops the run once the nodes agree and "
            "have slowed down, which may be far from the optimum"
        ]
    return []


def check_changes(name: str, needs: Needs, problem: Problem, settings: Settings) -> list[str]:
    """Refuse what needs one fixed optimum, and warn of a method that cannot follow the data."""
    if not problem.may_change:
        return []
    if problem.given_reference is not None:
        raise ScenarioError("with round_column the optimum moves: remove problem.reference")
    if problem.private and settings.tolerance:
        raise ScenarioError(
            "the coordinator cannot know when private files have last changed, so it could stop "
            "too early: remove tolerance"
        )
    warnings = []
    if needs.averaging:
        warnings.append(
            f"{name} only combines the starting values, so it ignores every change of the data"
        )
    if problem.timelines and not problem.changes:
        warnings.append(
            f"the data does not change within the {settings.rounds:,} rounds of this run"
        )
    if problem.changes and settings.trace_every != 1:
        warnings.append(
            "a trace that skips rounds can miss the lag after a change, so there is no "
            "tracking_error: set trace_every = 1"
        )
    return warnings
