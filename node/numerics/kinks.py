"""The exact minimiser of a squared distance plus piecewise linear terms, by an active set."""

from typing import NamedTuple

import numpy as np

from peeropt.node.spec import Vector

ROUNDING = 1e-13
"""The relative error of a sum of some hundred terms, such as a distance from a wall."""
_PARALLEL = 1e-11  # a hundred times that: a smaller angle or excess of slope is none


class Kinks(NamedTuple):
    """The sum over k of max(left_k e_k, right_k e_k), where e = normals y - offsets.

    One whose `right` is infinite is a wall, and points have to keep to e <= 0.
    """

    normals: Vector
    offsets: Vector
    left: Vector
    right: Vector

    def value(self, y: Vector) -> float:
        e, plain = self.normals @ y - self.offsets, np.isfinite(self.right)
        return float(np.maximum(self.left[plain] * e[plain], self.right[plain] * e[plain]).sum())

    def touched(self, y: Vector) -> np.ndarray:
        """Which of the kinks are walls that y is on."""
        walls = np.isinf(self.right)
        if walls.any():
            noise = ROUNDING * (abs(self.normals).sum(axis=1) * abs(y).max() + abs(self.offsets))
            walls &= (self.offsets - self.normals @ y <= noise) | np.isinf(self.left)
        return walls


def joined(*parts: Kinks | None) -> Kinks | None:
    given = [part for part in parts if part is not None and len(part.offsets)]
    return Kinks(*map(np.concatenate, zip(*given, strict=True))) if given else None


def minimise_with_kinks(centre: Vector, kinks: Kinks) -> Vector:
    """argmin |y - centre|^2 / 2 + kinks(y).

    From y = 0, walk downhill along the kinks that are held, until another one stops the walk. At
    the bottom of a face, let go of the kink that would need more slope than it has.
    """
    normals, offsets, left, right = kinks
    lengths = np.sqrt((normals * normals).sum(axis=1))
    y, above = np.zeros_like(centre), offsets < 0
    walls = np.isinf(right)
    held: list[int] = np.flatnonzero(walls & (offsets == 0)).tolist()
    for _ in range(100 + 20 * (len(offsets) + len(y))):
        slopes = np.where(above, right, left)
        slopes[held] = 0.0
        step = pull = centre - y - slopes @ normals
        if held:
            span, triangle = np.linalg.qr(normals[held].T)
            step = pull - span @ (pull @ span)
            step = step - span @ (step @ span)  # the first time leaves the rounding of a large pull
        noise = ROUNDING * np.sqrt(pull @ pull)
        if len(held) < len(y) and step @ step > noise * noise:
            rates = normals @ step
            towards = np.where(above, -rates, rates) > _PARALLEL * np.sqrt(step @ step) * lengths
            towards[held] = False
            ahead = np.flatnonzero(towards)
            times = np.maximum((offsets[ahead] - normals[ahead] @ y) / rates[ahead], 0.0)
            jumps = (right - left)[ahead] * abs(rates[ahead]) / (step @ step)
            length, passed, stopper = _line_search(times, jumps)
            y = y + length * step
            above[ahead[passed]] ^= True
            if stopper is not None:
                held.append(int(ahead[stopper]))
            if length < 1:
                continue
        if not held:
            break
        needed = np.linalg.solve(triangle, pull @ span)
        usual = np.where(walls[held], 1e13 * noise / lengths[held] + 1e-300, (right - left)[held])
        excess = np.maximum(left[held] - needed, needed - right[held]) / usual
        if excess[worst := int(excess.argmax())] <= _PARALLEL:
            break
        freed = held.pop(worst)
        above[freed] = needed[worst] > right[freed]
    return y


def _line_search(times: Vector, jumps: Vector) -> tuple[float, np.ndarray, int | None]:
    """Along a line the derivative is t - 1, plus the jumps of the kinks that t has passed.

    Gives the t at which it is 0, the kinks before that, and the one at it, if there is one.
    """
    order = np.argsort(times, kind="stable")
    after = jumps[order].cumsum()
    count = int(np.searchsorted(times[order] + after, 1.0))
    length = 1.0 - float(after[count - 1]) if count else 1.0
    if count < len(order) and times[order[count]] < length:
        return float(times[order[count]]), order[:count], int(order[count])
    return length, order[:count], None
