"""Newton's method for a smooth convex function plus kinks."""

from collections.abc import Callable

import numpy as np

from peeropt.node.numerics import kinks
from peeropt.node.numerics.kinks import Kinks
from peeropt.node.spec import Vector

Derivative = Callable[[Vector], Vector]


def whitener(hessian: Vector) -> Vector:
    """W such that W' hessian W = I. Directions without curvature get a trace of it."""
    scale = np.sqrt(np.maximum(hessian.diagonal(), 1e-100))
    values, vectors = np.linalg.eigh(hessian / scale / scale[:, None])
    matrix: Vector = vectors / np.sqrt(np.maximum(values, 1e-14)) / scale[:, None]
    return matrix


def step(x: Vector, gradient: Vector, whiten: Vector, corners: Kinks | None) -> Vector:
    """To the exact minimiser of the quadratic model at x plus the kinks."""
    centre = -(gradient @ whiten)
    if corners is not None:
        normals, offsets, left, right = corners
        ahead = np.where(corners.touched(x), 0.0, offsets - normals @ x)
        centre = kinks.minimise(centre, Kinks(normals @ whiten, ahead, left, right))
    return whiten @ centre


def minimise(
    x: Vector, gradient: Derivative, hessian: Derivative, corners: Kinks | None, noise: float = 0.0
) -> Vector:
    last = np.inf
    for _ in range(200):
        slope, matrix = gradient(x), hessian(x)
        direction = step(x, slope, whitener(matrix), corners)
        # The kinks lie below their chord, so its slope can stand for them along the line.
        chord = corners.value(x + direction) - corners.value(x) if corners else 0.0
        if abs(direction).max() <= 1e-10 * abs(x).max() or slope @ direction + chord >= 0:
            return x + direction
        gain = -float(slope @ direction + chord)
        if gain <= noise or last / 4 < gain <= 1e-18 * (matrix.diagonal() @ x**2):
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
    corners: Kinks | None,
    noise: float,
) -> Vector:
    """argmin f(y) + tilt . y + |y - centre|^2 in the metric / 2."""
    return minimise(
        centre,
        lambda y: gradient(y) + tilt + metric @ (y - centre),
        lambda y: hessian(y) + metric,
        corners,
        noise,
    )


def line_search(
    x: Vector, direction: Vector, gradient: Derivative, slope: Vector, chord: float
) -> float:
    """Judged by derivatives: near the minimum, differences of values drown in rounding."""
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
        if high - low <= 1e-6 * high:
            break
        secant = attempt % 2 == 0 and np.isfinite(above)
        length = low + (high - low) * (below / (below - above) if secant else 0.5 if low else 0.1)
    return low


def secants(gradient: Derivative, x: Vector, radius: float) -> Vector:
    """A Hessian from differences of the gradient."""
    rises = np.array([gradient(x + h) - gradient(x - h) for h in radius * np.eye(len(x))])
    matrix: Vector = (rises + rises.T) / (4 * radius)
    return matrix


def descend(x: Vector, gradient: Derivative) -> Vector:
    """The minimiser of a smooth convex function of which only the gradient is known."""
    return minimise(x, gradient, lambda y: secants(gradient, y, 1e-6 * (abs(y).max() or 1)), None)


def secants_within(gradient: Derivative, x: Vector, radius: float, clip: Derivative) -> Vector:
    """The same as `secants`, for a function that need not exist beyond some bounds."""
    steps = radius * np.eye(len(x))
    high, low = clip(x + steps), clip(x - steps)
    rises = np.array([gradient(a) - gradient(b) for a, b in zip(high, low, strict=True)])
    rises /= np.maximum((high - low).diagonal(), 1e-300)[:, None]
    matrix: Vector = (rises + rises.T) / 2
    return matrix
