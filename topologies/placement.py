"""Chooses the nodes for one machine, so that few edges leave it."""

import heapq
from collections.abc import Collection
from typing import Any

import networkx as nx


def grow(graph: Any, free: Collection[int], count: int) -> list[int]:
    """Choose `count` of the `free` nodes, each time the one that adds the fewest cut edges."""
    around = {i: [j for j in set(nx.all_neighbors(graph, i)) if j in free] for i in free}
    cost = {i: len(neighbours) for i, neighbours in around.items()}
    # Neighbours of the chosen come before all others, so that the set stays in one piece.
    queue = [(1, each, i) for i, each in cost.items()]
    heapq.heapify(queue)
    chosen: set[int] = set()
    while queue and len(chosen) < count:
        if (i := heapq.heappop(queue)[2]) not in chosen:
            chosen.add(i)
            for j in around[i]:
                cost[j] -= 2
                heapq.heappush(queue, (0, cost[j], j))
    return sorted(chosen)


def shares(total: int, capacities: list[int]) -> list[int]:
    """Split `total` in proportion to the capacities."""
    result, room = [], sum(capacities)
    for capacity in capacities:
        result.append(-(-total * capacity // room) if room else 0)
        total, room = total - result[-1], room - capacity
    return result
