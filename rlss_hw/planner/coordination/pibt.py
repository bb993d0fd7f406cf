"""One step of PIBT, priority inheritance with backtracking (Okumura et al., 2019), for bodies of any size.

A step is a sequence of moves along the roadmap, each free while all other drones stand still.
"""

import math
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices, inner, kernel
from rlss_hw.geometry.vector import Vec, add, body_gap, row

_GAP = 0.03  # m that a move leaves to a standing drone, unless its ends have less
_UNDECIDED, _ASKING, _DECIDED = 0, 1, 2


class Instance(NamedTuple):
    nodes: Array  # (nodes, 3)
    neighbours: Indices  # (kinds of body, nodes, most): the node itself, then those that it joins, then -1
    kinds: Indices  # by drone
    halves: Array
    distances: Array  # (drones, nodes), to each one's goal


@inner
def _sweeps(a: Vec, b: Vec, other: Vec, reach: Vec) -> bool:
    """Whether a move from `a` to `b` comes too near a drone at `other`."""
    at_start, at_end = body_gap(a, other, reach), body_gap(b, other, reach)
    if at_end < min(at_start, 0.0) or (at_end < 0.0 and at_start < 0.0 and at_end <= at_start):
        return True
    gap = min(_GAP, 0.8 * at_start, 0.8 * at_end) if at_start > 0.0 else at_start - 1e-6
    enter, leave = 0.0, 1.0
    for axis in range(3):
        low, high = other[axis] - reach[axis] - gap - a[axis], other[axis] + reach[axis] + gap - a[axis]
        way = b[axis] - a[axis]
        if max(way, 0.0) <= low or min(way, 0.0) >= high:
            return False
        if way != 0.0:
            enter, leave = max(enter, min(low / way, high / way)), min(leave, max(low / way, high / way))
    return enter < leave


@kernel
def step(
    instance: Instance, now: Indices, order: Indices, forced: Indices, noise: Array, bias: float
) -> tuple[Indices, Indices]:
    """The next configuration, and the drones that move, in order. Both are empty if `forced` cannot be met.

    The first drones of `order` must take the nodes in `forced`. `bias` is the cost of having to push.
    """
    nodes, neighbours, kinds, halves, distances = instance
    count, width = len(now), neighbours.shape[2]
    at, states, moved, moves = now.copy(), np.zeros(count, np.int64), np.empty(count, np.int64), 0
    stack, wanted, costs = np.empty(count, np.int64), np.empty(count, np.int64), np.empty((count, width))
    duty = np.empty(count, np.int64)
    for rank in range(count):
        duty[order[rank]] = forced[rank] if rank < len(forced) else -1
    for first in order:
        depth, entering = (0, first) if states[first] == _UNDECIDED else (-1, -1)
        while depth >= 0:
            if entering >= 0:  # rank its choices: nearest to its goal first
                stack[depth], states[entering], wanted[depth] = entering, _ASKING, -1
                for k in range(width):
                    node = neighbours[kinds[entering], at[entering], k]
                    is_open = node >= 0 and duty[entering] in (-1, node)
                    costs[depth, k] = (
                        min(distances[entering, node], 1e6) + noise[entering, k] * (k > 0)
                        if is_open
                        else math.inf
                    )
                    for other in range(
                        count if is_open and k and (depth or distances[entering, at[entering]]) else 0
                    ):
                        reach = add(row(halves, entering), row(halves, other))
                        if (
                            other != entering
                            and body_gap(row(nodes, node), row(nodes, at[other]), reach) < 0.0
                        ):
                            costs[depth, k] += bias
                entering = -1
            me = stack[depth]
            if wanted[depth] < 0:
                best = 0
                for k in range(width):
                    best = k if costs[depth, k] < costs[depth, best] else best
                if costs[depth, best] == math.inf:  # backtrack: it stays, and its pusher must choose again
                    if duty[me] not in (-1, at[me]):
                        return at[:0], at[:0]
                    states[me], depth = _DECIDED, depth - 1
                    continue
                wanted[depth], costs[depth, best] = neighbours[kinds[me], at[me], best], math.inf
            here, there = row(nodes, at[me]), row(nodes, wanted[depth])
            is_valid, blocker = True, -1
            for above in range(depth):
                pusher = stack[above]
                reach = add(row(halves, me), row(halves, pusher))
                is_valid &= not _sweeps(row(nodes, at[pusher]), row(nodes, wanted[above]), there, reach)
            for other in range(count if is_valid and wanted[depth] != at[me] else 0):
                if other != me and _sweeps(
                    here, there, row(nodes, at[other]), add(row(halves, me), row(halves, other))
                ):
                    is_valid, blocker = is_valid and states[other] == _UNDECIDED, other
            if not is_valid:
                wanted[depth] = -1
            elif blocker >= 0:  # it inherits the priority
                depth, entering = depth + 1, blocker
            else:
                if wanted[depth] != at[me]:
                    at[me], moved[moves] = wanted[depth], me
                    moves += 1
                states[me], depth = _DECIDED, depth - 1
    return at, moved[:moves]
