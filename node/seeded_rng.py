"""Random choices as pure functions of seed, purpose, edge and round.

Both ends of a link can make the same choice without talking, and a restarted agent makes it again.
"""

from hashlib import blake2b

import numpy as np

from peeropt.node.spec import Vector


def _digest(seed: int, purpose: str, place: tuple[int, ...]) -> int:
    text = f"{seed} {purpose} {' '.join(map(str, place))}"
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")


def uniform(seed: int, purpose: str, *place: int) -> float:
    """A draw from [0, 1)."""
    return (_digest(seed, purpose, place) >> 11) / 2**53


def generator(seed: int, purpose: str, *place: int) -> "np.random.Generator":
    return np.random.default_rng(_digest(seed, purpose, place))


def normal(size: int, seed: int, purpose: str, *place: int) -> Vector:
    """`size` independent standard Gaussians."""
    return generator(seed, purpose, *place).standard_normal(size)
