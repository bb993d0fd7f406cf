"""Stage 2, discrete search: best-effort A* over a lattice."""

import math

import numpy as np

from rlss_hw.geometry.heap import pop, push
from rlss_hw.geometry.kernel import Array, inner, kernel
from rlss_hw.geometry.space import TIGHT, Space, clearance, gather, passable, scratch
from rlss_hw.geometry.vector import Vec, dot, norm, put, row, sub, unit
from rlss_hw.planner.lattice import Axes

FOUND, EXHAUSTED, CAPPED = 0, 1, 2

_GREED = 1.3  # the heuristic's weight: paths are straightened afterwards, so a near-shortest one will do
_CROWDING = 0.6  # extra cost per metre with no gap to spare
_CLIMBING = 0.25  # extra cost per metre up or down
_TURNING = 0.6  # s; extra cost per m/s lost in the first step, so that a drone sticks to its choice
_KEEP_RIGHT = 0.02  # m; extra cost of a node left of the direct line, so that two drones that meet agree
_NODES_PER_EXPANSION = 6
_SCATTER = 2654435761  # Knuth's multiplier for hashing


@inner
def _line_of(lines: Array, value: float) -> int:
    k = 0
    while lines[k] < value - 2e-9:
        k += 1
    return k


@kernel
def search(
    space: Space, axes: Axes, portals: Array, start: Vec, goal: Vec, velocity: Vec, comfort: float, cap: int
) -> tuple[Array, int]:
    """A path to `goal` or, failing that in `cap` expansions, to the point nearest it; and the outcome."""
    xs, ys, zs = axes
    nearby, around = scratch(space), np.empty((27 + len(portals), 3), np.int64)
    room = _NODES_PER_EXPANSION * cap + 32
    slots = np.zeros(2 * room + 1, np.int64)  # a hash table of node numbers, which begin at 1
    keys, parents = np.empty(room, np.int64), np.empty(room, np.int64)
    so_far, toll = np.empty(room), np.empty(room)  # a toll is the cost per metre into a node; inf once closed
    heap_costs, heap_nodes = np.empty(3 * room), np.empty(3 * room, np.int64)
    keys[1] = (_line_of(xs, start[0]) * len(ys) + _line_of(ys, start[1])) * len(zs) + _line_of(zs, start[2])
    slots[keys[1] * _SCATTER % len(slots)] = 1
    parents[1], so_far[1], toll[1], heap_costs[0], heap_nodes[0] = 0, 0.0, 1.0, 0.0, 1
    known, size, expanded, best, least, outcome = 1, 1, 0, 1, math.inf, EXHAUSTED
    heading = sub(goal, start)
    while size:
        size -= 1
        node = pop(heap_costs, heap_nodes, size)
        if toll[node] == math.inf:
            continue
        toll[node] = math.inf
        i, j, k = keys[node] // len(zs) // len(ys), keys[node] // len(zs) % len(ys), keys[node] % len(zs)
        here = (xs[i], ys[j], zs[k])
        left = norm(sub(goal, here))
        if left < 1e-6:
            best, outcome = node, FOUND
            break
        if left + 0.2 * so_far[node] < least:  # a long way round for a small gain is not worth taking
            best, least = node, left + 0.2 * so_far[node]
        expanded += 1
        if expanded > cap or known + len(around) >= room or size + len(around) > len(heap_costs):
            outcome = CAPPED
            break

        i0, j0, k0 = max(i - 1, 0), max(j - 1, 0), max(k - 1, 0)
        i1, j1, k1 = min(i + 1, len(xs) - 1), min(j + 1, len(ys) - 1), min(k + 1, len(zs) - 1)
        count = gather(space, (xs[i0], ys[j0], zs[k0]), (xs[i1], ys[j1], zs[k1]), comfort, nearby)
        neighbours = 0
        for a in range(i0, i1 + 1):
            for b in range(j0, j1 + 1):
                for c in range(k0, k1 + 1):
                    around[neighbours, 0], around[neighbours, 1], around[neighbours, 2] = a, b, c
                    neighbours += 1
        adjacent, at_portal = neighbours, node == 1
        for portal in range(len(portals)):
            at_portal |= norm(sub(row(portals, portal), here)) < 1e-6
        for portal in range(len(portals) if at_portal else 0):  # portals see each other, and the start
            for axis in range(3):
                around[neighbours, axis] = _line_of(axes[axis], portals[portal, axis])
            neighbours += 1

        for neighbour in range(neighbours):
            a, b, c = around[neighbour, 0], around[neighbour, 1], around[neighbour, 2]
            key, there = (a * len(ys) + b) * len(zs) + c, (xs[a], ys[b], zs[c])
            if neighbour >= adjacent:
                count = gather(space, here, there, comfort, nearby)
            slot = key * _SCATTER % len(slots)
            while slots[slot] and keys[slots[slot]] != key:
                slot = (slot + 1) % len(slots)
            if not slots[slot]:
                known += 1
                slots[slot], keys[known], so_far[known] = known, key, math.inf
                gap = clearance(space, nearby, count, there, comfort) if count else comfort
                toll[known] = 1.0 + _CROWDING * (1.0 - gap / comfort)
                if gap < (0.0 if norm(sub(goal, there)) < 1e-6 else TIGHT):
                    toll[known] = math.inf
            other = slots[slot]
            if toll[other] == math.inf:
                continue
            step = sub(there, here)
            cost = so_far[node] + toll[other] * norm(step) + _CLIMBING * abs(step[2])
            if node == 1:
                cost += _TURNING * (norm(velocity) - dot(velocity, unit(step)))
            if heading[0] * (there[1] - start[1]) > heading[1] * (there[0] - start[0]):
                cost += _KEEP_RIGHT
            if cost < so_far[other] and (not count or passable(space, nearby, count, here, there, TIGHT)):
                so_far[other], parents[other] = cost, node
                ahead = _GREED * norm(sub(goal, there))
                push(heap_costs, heap_nodes, size, cost + ahead, other)
                size += 1

    length, node = 0, best
    while node:
        length, node = length + 1, parents[node]
    path = np.empty((length, 3))
    for place in range(length - 1, -1, -1):
        key, best = keys[best], parents[best]
        put(path, place, (xs[key // len(zs) // len(ys)], ys[key // len(zs) % len(ys)], zs[key % len(zs)]))
    return path, outcome
