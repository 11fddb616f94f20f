"""A slip in a user's own cost is found, and a right cost with clumsy arithmetic is not accused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit
from support import examples, scenario

from peeropt.coordinator import run
from peeropt.coordinator.problems.loss.probes import check_loss
from peeropt.coordinator.problems.node_queries import Inconclusive
from peeropt.node import Loss, Objective


def loss(value, slope):
    return type("Mine", (Loss,), {"value": staticmethod(value), "slope": staticmethod(slope)})


def vet(value, slope, width=1.0):
    with np.errstate(all="ignore"):
        check_loss(
            loss(lambda e: width**2 * value(e / width), lambda e: width * slope(e / width))()
        )


def log_cosh(e):
    return np.logaddexp(e, -e) - np.log(2)


def huber(e):
    return np.where(abs(e) < 1, e * e / 2, abs(e) - 0.5)


RIGHT = {
    "log cosh": (log_cosh, np.tanh),
    "overflowing": (lambda e: np.log(np.cosh(e)), np.tanh),
    "two terms": (lambda e: np.hypot(1, e) - 1 + e * e, lambda e: e / np.hypot(1, e) + 2 * e),
    "offset": (lambda e: huber(e) + 1e6, lambda e: e.clip(-1, 1)),
    "tube": (lambda e: (abs(e) - 1).clip(0), lambda e: np.sign(e) * (abs(e) > 1)),
    "pinball": (lambda e: np.maximum(0.3 * e, -0.7 * e), lambda e: 0.3 - (e < 0)),
    "quartic": (lambda e: e**4, lambda e: 4 * e**3),
    "linex": (lambda e: np.exp(e) - e - 1, np.expm1),
    "clipped": (lambda e: np.cosh(e.clip(-50, 50)), lambda e: np.sinh(e.clip(-50, 50))),
    "guarded": (lambda e: -np.log(expit(-e) + 1e-12), expit),
    "single precision": (lambda e: huber(e).astype(np.float32), lambda e: e.clip(-1, 1)),
}
WRONG = {
    "swapped": (lambda e: np.where(e > 0, 1, 4) * e * e, lambda e: np.where(e > 0, 8, 2) * e),
    "no chain rule": (log_cosh, lambda e: np.tanh(5 * e)),
    "another corner": (huber, lambda e: e.clip(-1.02, 1.02)),
    "another quantile": (lambda e: np.maximum(0.3 * e, -0.7 * e), lambda e: 0.7 - (e < 0)),
}


@pytest.mark.parametrize("name", RIGHT)
@pytest.mark.parametrize("width", [1e-7, 1e-3, 1.0, 37.0, 1e6])
def test_a_right_loss_passes_and_fails_once_its_slope_is_that_of_another(name, width):
    value, slope = RIGHT[name]
    vet(value, slope, width)
    if width >= 1 and name != "single precision":
        with pytest.raises(Inconclusive, match="not the derivative"):
            vet(value, lambda e: 1.5 * slope(e), width)


@pytest.mark.parametrize("name", WRONG)
@pytest.mark.parametrize("width", [1e-3, 1.0, 1e6])
def test_a_slip_in_the_slope_is_found(name, width):
    with pytest.raises(Inconclusive, match="not the derivative"):
        vet(*WRONG[name], width)


class Distance(Objective):
    def value(self, x, rows):
        return np.linalg.norm(x - rows[0])

    def subgradient(self, x, rows):
        return (x - rows[0]) / (self.value(x, rows) or 1.0)

    def prox(self, v, r, rows):
        return v - self.subgradient(v, rows) * min(1 / r, self.value(v, rows))


class ShrinksEachCoordinate(Distance):
    def prox(self, v, r, rows):
        return v - np.clip(v - rows[0], -1 / r, 1 / r)


class Squares(Distance):
    def prox(self, v, r, rows):
        return (rows[0] + r * v) / (1 + r)


class Lasso(Objective):
    def value(self, x, rows):
        return ((x - rows[0]) ** 2).sum() / 2 + 3 * abs(x).sum()

    def subgradient(self, x, rows):
        return x - rows[0] + 3 * np.sign(x)

    def threshold(self, r):
        return 3 / (1 + r)

    def prox(self, v, r, rows):
        free = (rows[0] + r * v) / (1 + r)
        return free - free.clip(-self.threshold(r), self.threshold(r))


class Multiplies(Lasso):
    def threshold(self, r):
        return 300 * (1 + r)


class InBall(Objective):
    def value(self, x, rows):
        return ((x - rows[0]) ** 2).sum() / 2 if x @ x <= 1 else np.inf

    def subgradient(self, x, rows):
        return x - rows[0]

    def prox(self, v, r, rows):
        free = (rows[0] + r * v) / (1 + r)
        return free / max(np.linalg.norm(free), 1) * (1 + 1e-12)


class ForgetsTheBall(InBall):
    def prox(self, v, r, rows):
        return (rows[0] + r * v) / (1 + r)


POINTS = np.array([[0, 0], [10, 1], [1, 10], [9, 9], [0, 1.0]])


def summary(cost, values, **problem):
    problem |= {"cost": cost, "values": values}
    tables = scenario("admm", {"kind": "ring", "n": 5}, problem, rounds=300)
    return run(tables, launcher="sim").summary


@pytest.mark.parametrize("reference", [True, False])
@pytest.mark.parametrize(
    ("cost", "why"),
    [
        (ShrinksEachCoordinate, "prox does not belong to its value"),
        (Squares, "prox does not belong to its value"),
        (Multiplies, "prox does not belong to its value"),
        (ForgetsTheBall, "not finite where its prox ends"),
        (loss(*WRONG["swapped"]), "slope is not the derivative"),
    ],
)
def test_a_run_with_a_slip_in_its_cost_is_unknown(cost, why, reference):
    said = summary(cost, POINTS, reference=reference)
    assert said["verdict"] == "unknown" and why in said["reason"]


@pytest.mark.parametrize(
    ("cost", "optimum"), [(Lasso, [1, 1.2]), (InBall, np.array([4, 4.2]) / 5.8)]
)
def test_a_kink_or_a_constraint_that_is_met_only_to_rounding_is_no_slip(cost, optimum):
    said = summary(cost, POINTS)
    assert said["verdict"] == "converged" and said["reference"] == pytest.approx(optimum)


@examples(10)
@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1, 1e4]), st.sampled_from([0, 1e4]))
def test_a_right_prox_keeps_its_reference(seed, scale, offset):
    points = POINTS + np.random.default_rng(seed).normal(size=POINTS.shape)
    best = minimize(
        lambda x: np.linalg.norm(x - points, axis=1).sum(), [3, 3], method="Nelder-Mead", tol=1e-9
    )
    said = summary(Distance, scale * (points + offset))
    assert said["verdict"] != "unknown"
    assert said["objective"] - said["objective_gap"] == pytest.approx(scale * best.fun)
