"""Edge ADMM for data of unknown scale."""

from typing import NamedTuple

import numpy as np

from peeropt.node.algorithms.edge_admm import OnEdges
from peeropt.node.algorithms.interface import Inbox
from peeropt.node.channels.messages import Floats
from peeropt.node.costs.abilities import HasCurvature, curved
from peeropt.node.round import Round
from peeropt.node.spec import Vector

# Found by search on medians over paths, rings and cliques of 5 to 41 nodes, at 30% loss.
_STEP, _DEAD_ZONE, _MOST_PULL_RATIO = 0.25, 0.2, 4.0
_ROUNDING = 1e-14
_NO_GAP, _NOTHING = 1e-13, 1e-33  # even the stiffest edge would take for ever to close less
_STIFFEST = 1e11  # rho |x| over the pull: beyond it, x could no longer follow a change
_FARTHEST, _LEVELS = 1e150, 400  # so that no product overflows


class Edge(NamedTuple):
    pull: Vector
    level: Vector  # log2 rho


class State(NamedTuple):
    x: Vector
    edges: dict[int, tuple[Vector, Vector]]


class AutoEdgeAdmm(OnEdges[State]):
    """Randomised ADMM in which each edge finds its own rho, whatever the scale or a wild reading.

        on hearing j:  mu_j = (mu_j - their mu + rho_j (x_j - x)) / 2
        y = argmin f(y) + sum_j [rho_j |y - x|^2 / 2 - mu_j . y];  mu_j -= rho_j (y - x);  x = y

    That is `edge-admm`, with z_j = rho x + mu_j. Written so, its fixed points do not depend on
    rho_j, which rises while the two ends' estimates differ and falls while their pulls do.
    """

    message = Floats("x", "mu", "log rho")
    needs = OnEdges.needs._replace(curvature=True)
    remedy = "use edge-admm, or look for huge numbers in the data"

    def start(self, x: Vector, now: Round) -> State:
        return State(x, {})

    def send(self, state: State, now: Round) -> dict[int, tuple[Vector, Vector, Vector]]:
        fresh = Edge(np.zeros_like(state.x), np.full_like(state.x, _LEVELS))
        return {j: (state.x, *state.edges.get(j, fresh)) for j in now.targets}

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x, cost = state.x, curved(now.cost)
        edges = {j: Edge(*state.edges[j]) for j in now.neighbours if j in state.edges}
        for j, (x_j, *theirs) in inbox.items():
            gap = (x_j - x).clip(-_FARTHEST, _FARTHEST)
            play = _NO_GAP * abs(x) + _NOTHING
            gap -= gap.clip(-play, play)
            ours = edges.get(j) or Edge(0 * x, _first_level(cost, x, gap))
            edges[j] = self._heard(ours, Edge(*theirs), x, gap, j, now)
        edges = {j: Edge(self._limited(it.pull, j, now), it.level) for j, it in edges.items()}
        rho = {j: np.exp2(it.level) for j, it in edges.items()}
        total_rho = sum(rho.values(), 0 * x) if rho else np.exp2(_first_level(cost, x, 0 * x))
        y = _step(cost, x, sum((it.pull for it in edges.values()), 0 * x), total_rho)
        return State(y, {j: (it.pull - rho[j] * (y - x), it.level) for j, it in edges.items()})

    def _heard(self, ours: Edge, theirs: Edge, x: Vector, gap: Vector, j: int, now: Round) -> Edge:
        cost = curved(now.cost)
        rho, between = np.exp2(ours.level), ours.pull / 2 - theirs.pull / 2
        wanted, pull = between + rho * gap / 2, abs(ours.pull)
        imbalance = abs(ours.pull + theirs.pull).clip(0, _FARTHEST)
        step = _vote(rho, *(_alike(it, cost) for it in (abs(gap), imbalance, abs(x), pull)))
        # An edge that lambda holds back keeps its gap, whatever its rho. It only must not be stiff.
        held = self._limited(wanted, j, now) != wanted
        step = np.where(held, -_STEP * (rho * abs(gap) > pull), step)
        # Ends whose rho differ widely would amplify each other's messages, so the softer decides.
        level = np.minimum(ours.level, theirs.level) + step
        level += np.minimum(abs(ours.level - theirs.level), 1) / 2
        level = _softened(level.clip(-_LEVELS, _LEVELS), cost, x, gap, abs(between))
        level = _alike(level, cost)
        return Edge(between + np.exp2(level) * gap / 2, level)


def _vote(rho: Vector, gap: Vector, imbalance: Vector, size: Vector, pull: Vector) -> Vector:
    """The change of level that evens out the two residuals, as far as they exceed rounding."""
    up = rho * gap
    down = imbalance * (imbalance > _ROUNDING * (rho * size + pull))
    lead = (up - down) / (up + down + 1e-300)
    step = (lead - lead.clip(-_DEAD_ZONE, _DEAD_ZONE)) * (_STEP / (1 - _DEAD_ZONE))
    return np.asarray(np.where(rho * size > _STIFFEST * pull, np.minimum(step, 0), step))


def _softened(level: Vector, cost: HasCurvature, x: Vector, gap: Vector, pull: Vector) -> Vector:
    """Lower the level, lest a gap that opens at once make the edge pull beyond any slope."""
    if (np.exp2(level) * abs(gap) <= _MOST_PULL_RATIO * pull).all():
        return level
    force = sum(cost.slopes_around(x, gap), pull)
    most = np.divide(
        _MOST_PULL_RATIO * force, abs(gap), out=np.exp2(level), where=force * abs(gap) > 0
    )
    return np.asarray(np.minimum(level, np.log2(most).clip(-_LEVELS, None)))


def _first_level(cost: HasCurvature, x: Vector, gap: Vector) -> Vector:
    """The cost's curvature over the gap, so that however wide that is, it pulls like a slope."""
    metric = cost.metric(x, [abs(gap) + 1e-3 * np.where(gap, 0.0, abs(x) + (x == 0))])
    each = metric if metric.ndim == 1 else metric.diagonal()
    each = _alike(each, cost)
    level: Vector = np.log2(np.where(each > 0, each, 1.0)).clip(-_LEVELS, _LEVELS)
    return level


def _alike(values: Vector, cost: HasCurvature) -> Vector:
    """The values, or their mean for a prox that couples the coordinates and takes one rho."""
    return values if cost.separable else np.full_like(values, values.mean())


def _step(cost: HasCurvature, x: Vector, pull: Vector, total_rho: Vector) -> Vector:
    if cost.separable and len(x) > 1:
        return cost.step_in(total_rho, x, -pull)
    return cost.prox(x + pull / total_rho[0], float(total_rho[0]))
