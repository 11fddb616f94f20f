"""The way to the optimum that suits a problem's kind of cost."""

import math

import numpy as np

from peeropt.coordinator.problems.check import location, own, probes, regression, softmax, splitting
from peeropt.coordinator.problems.check.profile import Profile
from peeropt.coordinator.problems.error_scale import measure
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries, in_process
from peeropt.coordinator.problems.pooling import check_strain
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.reference import Optimum, runs_away
from peeropt.node.catalogue import COSTS
from peeropt.node.constraints.interface import Constrained
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.objective import Objective
from peeropt.node.costs.regression import Regression, loss_of, with_penalties
from peeropt.node.costs.softmax import Multinomial
from peeropt.node.inquiry.oracle import CostOracle
from peeropt.node.spec import Vector

_SMALL = 100_000


def nearest_optimum(
    problem: Problem, panel: NodeQueries, profile: Profile, x: Vector, precision: float = math.inf
) -> Vector:
    """Of the sum of the panel's costs, in the user's units. Raises `Inconclusive`."""
    family, box = problem.family, problem.bounds
    if isinstance(family, Constrained):
        if problem.private:
            found = splitting.nearest_optimum(family, panel, profile, x, box)
            check_strain(panel.each("strain", found))
            return found
        return np.clip(x, *problem.pooled(panel.nodes, x).optimum)
    if isinstance(family, Objective):
        scale = float(measure(family, profile, x).scales.min())
        return own.nearest_optimum(family, panel, x, scale, box)
    _vet(problem)
    if not isinstance(family, Regression):
        found = location.nearest_optimum(family, panel, profile, x)
        return box.clip(found) if box else found
    share = len(panel.nodes) / len(problem.rows)
    # One product is quicker than many small ones, but it takes a copy of all rows.
    if not problem.private and max(rows.size for rows in problem.rows) < _SMALL:
        family = with_penalties(family, share)
        oracle = CostOracle(family, np.vstack([problem.rows[node] for node in panel.nodes]), 1)
        panel, share = NodeQueries([0], in_process({0: oracle})), 1.0
    if isinstance(family, Multinomial) and not box:
        return softmax.nearest_optimum(family, panel, profile, x)
    return regression.nearest_optimum(family, panel, profile, x, share, precision, box)


def trusted_reference(
    problem: Problem, panel: NodeQueries, profile: Profile, near: Vector | None = None
) -> Optimum:
    """The optimum of data that the coordinator holds, once it is checked. Raises `Inconclusive`.

    Of several, it is the one nearest to `near`.
    """
    family = problem.family
    if isinstance(family, Constrained):
        return problem.pooled(panel.nodes, near).optimum
    if not isinstance(family, Regression | Objective):  # a closed form, or a change of sign
        return _located(problem, panel.nodes)
    if isinstance(family, Multinomial):  # its solver is the check's own
        start = problem.costs[0].start() if near is None else near
        return Optimum(*[nearest_optimum(problem, panel, profile, start)] * 2)
    computed = problem.optimum(panel.nodes, near)
    if computed and problem.certain(panel.nodes):
        return computed
    costs = [problem.costs[node] for node in panel.nodes]
    if computed and runs_away(costs, problem.from_user(computed.centre), problem.box):
        raise Inconclusive(
            "the features separate some rows from the other class, as a rare category can, so no "
            "coefficients are best; set problem.l2"
        )
    starts = [it for it in (near, computed.centre if computed else None) if it is not None]
    starts = starts or [problem.to_user(problem.costs[0].start())]
    try:
        found = nearest_optimum(problem, panel, profile, starts[0])
    except Inconclusive:
        if len(starts) == 1:
            raise
        found = nearest_optimum(problem, panel, profile, starts[1])
    error_scale = measure(family, profile, found)
    confirmed = computed and error_scale.shares((computed.centre - found)[None], found)[0] <= 1e-5
    return computed if computed and confirmed else Optimum(found, found)  # it has more digits


def reference_of(problem: Problem, nodes: list[int]) -> Optimum:
    """The same, for a caller that has no other questions to ask."""
    if not isinstance(problem.family, Regression | Objective | Constrained):
        return _located(problem, nodes)
    panel = local_panel(problem, nodes)
    return trusted_reference(problem, panel, Profile.gather(problem.family, panel))


def _located(problem: Problem, nodes: list[int]) -> Optimum:
    _vet(problem)
    if not (optimum := problem.optimum(nodes)):
        raise Inconclusive("the sum of the costs has no minimum")
    return optimum


def local_panel(problem: Problem, nodes: list[int]) -> NodeQueries:
    """For data that the coordinator holds, so that no agent has to be asked."""
    oracles = {i: CostOracle(problem.family, problem.rows[i], len(problem.rows)) for i in nodes}
    if isinstance(problem.family, Constrained):
        oracles = {i: oracle.knowing(problem.costs[i]) for i, oracle in oracles.items()}
    return NodeQueries(nodes, in_process(oracles))


def _vet(problem: Problem) -> None:
    loss = loss_of(problem.family)
    if isinstance(loss, Loss) and type(loss) not in COSTS.values():
        try:
            probes.vet_loss(loss)
        except (ArithmeticError, ValueError) as error:
            raise Inconclusive(f"the loss raised {error!r} when it was probed") from None
