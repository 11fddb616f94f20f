"""The global states of numpy.random and random, for users' code that draws from them.

Each agent has its own pair, so that forked agents draw differently, a run repeats, and the
simulator, in which all agents share one process, gives identical results.
"""

import random
from typing import Any, ClassVar

import numpy as np

from peeropt.node import seeded_rng

_NUMPY: Any = np  # its stubs lack the two documented functions that swap the global generator


class GlobalRng:
    _in_use: ClassVar["GlobalRng | None"] = None
    _of_the_caller: ClassVar[tuple[Any, Any, Any]]

    def __init__(self, seed: int, node: int) -> None:
        first, second = seeded_rng.generator(seed, "dice", node).integers(2**63, size=2).tolist()
        self._numpy, self._python = np.random.MT19937(first), random.Random(second).getstate()

    def activate(self) -> None:
        """Make this agent's states the global ones. Call it before the agent's own code runs."""
        if GlobalRng._in_use is not self:
            if GlobalRng._in_use:
                GlobalRng._in_use._python = random.getstate()
            else:
                numpy = _NUMPY.random.get_bit_generator(), np.random.get_state(legacy=False)
                GlobalRng._of_the_caller = *numpy, random.getstate()
            random.setstate(self._python)
            GlobalRng._in_use = self
        # This is done every time, as it discards the Gaussian that numpy has cached.
        _NUMPY.random.set_bit_generator(self._numpy)

    @staticmethod
    def deactivate() -> None:
        """Give the process its own states back."""
        if GlobalRng._in_use:
            GlobalRng._in_use._python, GlobalRng._in_use = random.getstate(), None
            _NUMPY.random.set_bit_generator(GlobalRng._of_the_caller[0])
            np.random.set_state(GlobalRng._of_the_caller[1])
            random.setstate(GlobalRng._of_the_caller[2])

    def snapshot(self) -> list[Any]:
        self.deactivate()
        return [self._numpy.state, self._python]

    def restore(self, snapshot: list[Any]) -> None:
        self.deactivate()
        self._numpy.state, self._python = snapshot
