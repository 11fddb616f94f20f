"""What a scenario with private files needs to ask its nodes, against what it allows."""

from peeropt.coordinator.problems.problem import Problem
from peeropt.node.errors import ScenarioError


def needs_survey(problem: Problem, tuned_on_data: bool) -> bool:
    if problem.rescale and not problem.options.survey:
        raise ScenarioError(
            "private files can only be rescaled after a survey: remove problem.rescale or "
            "problem.survey = false; auto-admm needs neither"
        )
    wanted = tuned_on_data or problem.rescale or problem.unsized
    return bool(problem.private and problem.options.survey and wanted)


def check_tolerance(problem: Problem, tolerance: float | None) -> None:
    blind = problem.private and not problem.options.check and problem.given_reference is None
    if tolerance and blind:
        raise ScenarioError(
            "with private files, tolerance only stops a run on the last check's evidence: remove "
            "problem.check = false, or give problem.reference, or remove tolerance"
        )
