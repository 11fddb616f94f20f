"""The trimmed mean, W-MSR."""

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.round import Round
from peeropt.node.spec import Natural, Vector


class TrimmedMean(Algorithm[Vector]):
    """Agree inside the honest range despite `trim` liars, on a (2 trim + 1)-robust graph.

        In each coordinate, drop the `trim` highest values above x and the `trim` lowest below it;
        x = the mean of x and the rest

    LeBlanc, Zhang, Koutsoukos and Sundaram, "Resilient Asymptotic Consensus in Robust Networks".
    """

    trim: Natural = 1

    needs = Needs(undirected=False, averaging=True, mixing="none")
    withstands = ("loss", "crashes", "liars")

    def update(self, state: Vector, inbox: Inbox, now: Round) -> Vector:
        heard = np.sort(np.array(list(inbox.values())).reshape(-1, len(state)), axis=0)
        rank = np.arange(len(heard))[:, None]
        lowest, highest = rank < self.trim, rank >= len(heard) - self.trim
        kept = ~(lowest & (heard < state) | highest & (heard > state))
        mean: Vector = state + np.where(kept, heard - state, 0).sum(axis=0) / (1 + kept.sum(axis=0))
        return mean

    def goal(self, starts: Vector) -> tuple[Vector, Vector]:
        return starts.min(axis=0), starts.max(axis=0)
