"""This module finds the cheapest ng-routes, by labelling paths in the order of their loads.

A route may return to an order only after it has forgotten it. It forgets an order when it visits
another that does not have it among its neighbours (Baldacci, Mingozzi and Roberti, 2011).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel


class Neighbours(NamedTuple):
    """Neighbours are the nodes that a route can remember at each node, with one bit for each."""

    nodes: NDArray  # (N + 1, K)
    counts: NDArray  # by node, how many of its K places are used
    bits: NDArray  # (N + 1, N + 1) the bit of the column's node at the row's, or 0


class Labels(NamedTuple):
    """Labels are paths from the depot, in the order of their loads, with working arrays."""

    node: NDArray
    parent: NDArray
    memory: NDArray
    load: NDArray
    cost: NDArray
    cheapest: NDArray  # (N + 1, 2 ** K) the least cost so far at a node, within a memory
    next_parent: NDArray  # by node, the first label that has not been extended to it


def new_labels(count: int, neighbours: Neighbours) -> Labels:
    """Return room for so many labels."""
    nodes, width = neighbours.nodes.shape
    whole, real = np.zeros((3, count), np.int32), np.zeros((2, count))
    by_node = np.zeros((nodes, 2**width)), np.zeros(nodes, np.int64)
    return Labels(whole[0], whole[1], whole[2], real[0], real[1], *by_node)


@kernel
def label_paths(
    costs_to: NDArray,
    sizes: NDArray,
    capacity: float,
    neighbours: Neighbours,
    margin: float,
    labels: Labels,
) -> int:
    """Fill ``labels``, and return how many there are. If they are full, some paths are missing.

    ``costs_to[j, i]`` is the cost from i to j. A path is kept if it is cheaper by ``margin`` than
    each that is lighter and remembers no more. A margin above 0 is quick, but can miss routes.
    """
    for node in range(len(sizes)):
        labels.next_parent[node] = 0
        for memory in range(1 << neighbours.counts[node]):
            labels.cheapest[node, memory] = np.inf
    count = 1  # Label 0 is the empty path, as ``new_labels`` left it.
    while count < len(labels.node):
        node, least = 0, np.nextafter(capacity, np.inf)
        for other in range(1, len(sizes)):
            parent = labels.next_parent[other]
            if parent < count and labels.load[parent] + sizes[other] < least:
                load = _advance(costs_to[other], neighbours, labels, other, count) + sizes[other]
                if load < least:
                    node, least = other, load
        if node == 0:
            break
        count = _extend(costs_to[node], neighbours, margin, labels, node, least, count)
    return count


@inlined
def _advance(
    costs_from: NDArray, neighbours: Neighbours, labels: Labels, node: int, count: int
) -> float:
    """Find the next label that is worth extending to a node, and return its load."""
    parent = labels.next_parent[node]
    while parent < count and _new_memory(costs_from, neighbours, labels, parent, node) < 0:
        parent += 1
    labels.next_parent[node] = parent
    return labels.load[parent] if parent < count else np.inf


@inlined
def _extend(
    costs_from: NDArray,
    neighbours: Neighbours,
    margin: float,
    labels: Labels,
    node: int,
    load: float,
    count: int,
) -> int:
    """Extend to a node its next label, and all of the same load. Return the new count of labels."""
    parent, end, cheapest = labels.next_parent[node], count, labels.cheapest[node]
    same = labels.load[parent]
    while parent < count and labels.load[parent] == same:
        memory = _new_memory(costs_from, neighbours, labels, parent, node)
        if memory >= 0:
            cost = labels.cost[parent] + costs_from[labels.node[parent]]
            labels.parent[end], labels.memory[end], labels.cost[end] = parent, memory, cost
            labels.node[end], labels.load[end] = node, load
            if (end := end + 1) == len(labels.node):
                return end
            superset = memory
            while superset < 1 << neighbours.counts[node]:
                cheapest[superset] = min(cheapest[superset], cost - margin)
                superset = (superset + 1) | memory
        parent += 1
    labels.next_parent[node] = parent
    for label in range(count, end):  # A later one of these may have beaten an earlier one.
        if labels.cost[label] - margin <= cheapest[labels.memory[label]]:
            labels.parent[count], labels.memory[count] = labels.parent[label], labels.memory[label]
            labels.cost[count] = labels.cost[label]
            count += 1
    return count


@inlined
def _new_memory(
    costs_from: NDArray, neighbours: Neighbours, labels: Labels, parent: int, node: int
) -> int:
    """Return the memory of a label's extension to a node, or -1 if that is barred or beaten."""
    last = labels.node[parent]
    cost = labels.cost[parent] + costs_from[last]
    if cost >= labels.cheapest[node, 0] or labels.memory[parent] & neighbours.bits[last, node]:
        return -1
    memory = _memory_at(neighbours, last, labels.memory[parent], node)
    return memory if cost < labels.cheapest[node, memory] else -1


@inlined
def _memory_at(neighbours: Neighbours, last: int, memory: int, node: int) -> int:
    """Return what a path remembers at a node, when it comes from ``last`` with this memory."""
    kept = neighbours.bits[node, last]
    for place in range(neighbours.counts[last]):
        kept |= neighbours.bits[node, neighbours.nodes[last, place]] * (memory >> place & 1)
    return kept
