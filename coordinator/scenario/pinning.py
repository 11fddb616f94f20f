"""Whether a stubborn or lying node can make a user's algorithm send anything false."""

import copy
import dataclasses
from typing import Any

from peeropt.coordinator.problems.problem import Problem
from peeropt.node import packing
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.catalogue import is_built_in
from peeropt.node.constraints.bounded import within
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import Byzantine, Fault, Stubborn
from peeropt.node.global_rng import GlobalRng
from peeropt.node.round import Round
from peeropt.node.spec import Vector
from peeropt.topologies.topology import Topology

_ROUNDS = 25  # it may be silent in most
_REMEDY = "define pin(state, x), to give the state of a node whose estimate is x"


def check_pin(
    name: str, algorithm: Algorithm[Any], topology: Topology, problem: Problem, faults: list[Fault]
) -> list[str]:
    """A warning if a lie changes no message, which would make the method look robust."""
    lies = [it for it in faults if isinstance(it, Byzantine) and it.attack != "garbage"]
    pinned = [it.nodes[0] for it in lies + [it for it in faults if isinstance(it, Stubborn)]]
    if not pinned or is_built_in(algorithm):
        return []
    try:
        now = _first_round(pinned[0], topology, problem)
        if not _ignores_pin(copy.deepcopy(algorithm), now):
            return []
    except ScenarioError:
        raise
    except Exception:
        return []  # if the run meets the same, it will say so
    finally:
        GlobalRng.deactivate()
    return [
        f"{name} sends the same whatever its estimate, so a stubborn or lying node may do no harm: "
        f"{_REMEDY}"
    ]


def _first_round(node: int, topology: Topology, problem: Problem) -> Round:
    around = sorted(topology.union.adj[node])
    weights, mixing = dict.fromkeys(around, 1.0), dict.fromkeys(around, 1 / (1 + len(around)))
    cost = within(copy.deepcopy(problem.costs[node]), problem.for_agents.box)  # a prox may remember
    return Round(0, node, 0, cost, around, around, around, weights, mixing)


def _ignores_pin(algorithm: Algorithm[Any], now: Round) -> bool:
    GlobalRng(0, 0).activate()
    x = now.cost.start()
    state = algorithm.start(x, now)

    def sent(claim: Vector) -> list[bytes]:
        try:
            pinned = algorithm.pin(state, claim)
        except (AttributeError, TypeError, ValueError):
            if type(algorithm).pin is not Algorithm.pin:
                raise
            raise ScenarioError(f"the algorithm's state has no field x: {_REMEDY}") from None
        GlobalRng(0, 0).activate()
        rounds = (dataclasses.replace(now, k=k, _drawn={}) for k in range(_ROUNDS))
        messages = (algorithm.send(pinned, each) for each in rounds)
        return [packing.pack(message) for message in messages if message is not None]

    above, below = sent(1 + 2 * abs(x)), sent(-2 - 3 * abs(x))
    return above == below and any(it != packing.pack({}) for it in above)
