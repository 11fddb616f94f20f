"""ADMM around the coordinator, which only asks the nodes for their proxes."""

import numpy as np

from peeropt.coordinator.problem.check.panel import Panel
from peeropt.node.costs.box import Box
from peeropt.node.inquiry.witness import Question
from peeropt.node.spec import Vector


def step(
    panel: Panel, z: Vector, pulls: Vector, r: float, box: Box | None
) -> tuple[Vector, Vector, Vector]:
    """Each node's point, the common one, and each node's pull, which tends to its subgradient."""
    x = np.array(panel.ask(Question("prox", (z + pull / r, r)) for pull in pulls))
    z = box.clip((x - pulls / r).mean(axis=0)) if box else x.mean(axis=0)
    return x, z, pulls - r * (x - z)
