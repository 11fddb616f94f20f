"""What a Byzantine node claims in place of its state."""

from collections.abc import Callable

import numpy as np

from peeropt.node import plugins, seeded_rng
from peeropt.node.round import Round
from peeropt.node.spec import Vector

Attack = Callable[[Vector, int, Round, float], Vector]
"""Takes the true estimate, the target, the round and a scale, and gives the false estimate."""


def random(x: Vector, target: int, now: Round, scale: float) -> Vector:
    """Fresh Gaussian noise for every neighbour and round."""
    return scale * seeded_rng.normal(len(x), now.seed, "lie", now.node, target, now.k)


def flip(x: Vector, target: int, now: Round, scale: float) -> Vector:
    """The opposite of the truth."""
    return -scale * x


def two_faced(x: Vector, target: int, now: Round, scale: float) -> Vector:
    """A different fixed lie to each neighbour: from `scale` to twice that, of alternating sign."""
    size = 1 + seeded_rng.uniform(now.seed, "face", now.node, target)
    return np.full(len(x), scale * size * (-1) ** (target - (target > now.node)))


def drift(x: Vector, target: int, now: Round, scale: float) -> Vector:
    """The node's own starting value, moving by `scale` every round."""
    return now.cost.start() + scale * (now.k + 1)


ATTACKS: dict[str, Attack] = {
    "random": random,
    "flip": flip,
    "two-faced": two_faced,
    "drift": drift,
}


def find(name: str) -> Attack:
    """Look up a built-in or a user's attack. The latter may be a class with callable instances."""
    attack = ATTACKS.get(name) or plugins.find(name)
    return attack() if isinstance(attack, type) else attack


def garbage(size: int, target: int, now: Round) -> bytes:
    """A payload that is NaN as floats, or too long."""
    kind = int(3 * seeded_rng.uniform(now.seed, "garbage", now.node, target, now.k))
    return (b"\xff" * size, bytes(size + 8), b"\xc1" * (size + 3))[kind]
