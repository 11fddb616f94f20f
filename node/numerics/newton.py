"""Newton's method for a smooth convex function plus kinks."""

from collections.abc import Callable

import numpy as np

from peeropt.node.numerics.kinks import Kinks, minimise_with_kinks
from peeropt.node.numerics.metrics import symmetric
from peeropt.node.spec import Vector

Derivative = Callable[[Vector], Vector]

_LAST_STEP = 1e-10  # of x: convergence is quadratic, so the step after it would be rounding
_NO_GAIN = 1e-18  # of the function's quadratic part: a hundredth of its rounding
_SAME_LENGTH = 1e-6  # relative: the next Newton step mends what the line search leaves


def whitener(hessian: Vector) -> Vector:
    """W such that W' hessian W = I. Directions without curvature get a trace of it."""
    scale = np.sqrt(np.maximum(hessian.diagonal(), 1e-100))
    values, vectors = np.linalg.eigh(hessian / scale / scale[:, None])
    matrix: Vector = vectors / np.sqrt(np.maximum(values, 1e-14)) / scale[:, None]
    return matrix


def step(x: Vector, gradient: Vector, whiten: Vector, kinks: Kinks | None) -> Vector:
    """The step to the exact minimiser of the quadratic model at x plus the kinks."""
    centre = -(gradient @ whiten)
    if kinks is not None:
        normals, offsets, left, right = kinks
        ahead = np.where(kinks.touched(x), 0.0, offsets - normals @ x)
        centre = minimise_with_kinks(centre, Kinks(normals @ whiten, ahead, left, right))
    return whiten @ centre


def minimise(
    x: Vector, gradient: Derivative, hessian: Derivative, kinks: Kinks | None, noise: float = 0.0
) -> Vector:
    last = np.inf
    for _ in range(200):
        slope, matrix = gradient(x), hessian(x)
        direction = step(x, slope, whitener(matrix), kinks)
        # The kinks lie below their chord, so its slope can stand for them along the line.
        chord = kinks.value(x + direction) - kinks.value(x) if kinks else 0.0
        if abs(direction).max() <= _LAST_STEP * abs(x).max() or slope @ direction + chord >= 0:
            return x + direction
        gain = -float(slope @ direction + chord)
        if gain <= noise or last / 4 < gain <= _NO_GAIN * (matrix.diagonal() @ x**2):
            return x  # along a flat direction, rounding keeps the steps from getting shorter
        last = gain
        x = x + direction * line_search(x, direction, gradient, slope, chord)
    return x


def proximal(
    centre: Vector,
    gradient: Derivative,
    hessian: Derivative,
    metric: Vector,
    tilt: Vector,
    kinks: Kinks | None,
    noise: float,
) -> Vector:
    """argmin f(y) + tilt . y + |y - centre|^2 in the metric / 2."""
    return minimise(
        centre,
        lambda y: gradient(y) + tilt + metric @ (y - centre),
        lambda y: hessian(y) + metric,
        kinks,
        noise,
    )


def line_search(
    x: Vector, direction: Vector, gradient: Derivative, slope: Vector, chord: float
) -> float:
    """The length of a step, from derivatives, as differences of values drown in rounding."""
    first = float(slope @ direction + chord)
    low, below, high, above, length = 0.0, first, 1.0, 0.0, 1.0
    for attempt in range(400):
        rise = float(gradient(x + length * direction) @ direction + chord)
        if abs(rise) <= -0.01 * first or (rise < 0 and length == 1.0):
            return length
        if rise < 0:
            low, below = length, rise
        else:
            high, above = length, rise
        if high - low <= _SAME_LENGTH * high:
            break
        secant = attempt % 2 == 0 and np.isfinite(above)
        length = low + (high - low) * (below / (below - above) if secant else 0.5 if low else 0.1)
    return low


def secants(
    gradient: Derivative, x: Vector, radius: float, clip: Derivative | None = None
) -> Vector:
    """A Hessian from differences of the gradient. `clip` keeps their points within bounds."""
    steps, spans = radius * np.eye(len(x)), np.full(len(x), 2 * radius)
    high, low = x + steps, x - steps
    if clip:
        high, low = clip(high), clip(low)
        spans = np.maximum((high - low).diagonal(), 1e-300)
    rises = np.array([gradient(a) - gradient(b) for a, b in zip(high, low, strict=True)])
    return symmetric(rises / spans[:, None]) if clip else symmetric(rises) / (2 * radius)


def descend(
    x: Vector, gradient: Derivative, clip: Derivative | None = None, walls: Kinks | None = None
) -> Vector:
    """The minimiser of a smooth convex function of which only the gradient is known."""

    def hessian(y: Vector) -> Vector:
        return secants(gradient, y, 1e-6 * (abs(y).max() or 1), clip)

    return minimise(x, gradient, hessian, walls)
