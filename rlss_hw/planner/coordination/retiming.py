"""Brings the schedule's times up to date, and keeps its order.

Drones fly as soon as it is their turn, so some get far ahead of their times and others lag. A search among
such times sees meetings that will not happen, and misses room that there is. So every drone is put where it
is now, and each later point k gets its earliest time:

    enter(k) = max(enter(k − 1) + flight(k), leave(j) + headway for each j that goes first at that spot)
"""

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.geometry.vector import add, body_gap, dot, norm, row, row_of, sub, unit
from rlss_hw.planner.coordination.schedule import BERTH, ENTER, HERE, KEPT, LEAVE, REST, SPACING, Itineraries

_NEAR, _FAR = 0.8, 1000.0  # m; from the first on it pays to know how long two stay apart
_LOOKS = 700  # at other drones' points, which take as long as to expand a node


def retime(table: Itineraries, paces: Array, now: float) -> tuple[Array, int]:
    """How long each drone will wait for each other one, and the work done.

    `paces` has a row for each drone: speed, vertical share, the time lost to a right angle, and headway.
    """
    points, places, _ = table
    every = np.arange(points.shape[1])
    drones, left = np.nonzero((places[:, [HERE]] <= every) & (every < places[:, [REST]]))
    steps = np.column_stack([drones, left])[np.argsort(points[drones, left, LEAVE], kind="stable")]
    enter, waits = np.full(points.shape[:2], now), np.zeros((len(places), len(places)))
    looks = _earliest_times(table, paces, steps, enter, waits)
    points[:, :, ENTER], points[drones, left, LEAVE] = enter, enter[drones, left + 1]
    return waits, 30 + looks // _LOOKS


@kernel
def _earliest_times(table: Itineraries, paces: Array, steps: Indices, enter: Array, waits: Array) -> int:
    """`steps` are rows of a drone and the place that it leaves, in the schedule's order."""
    points, places, halves = table
    apart_until, looks = np.zeros((len(places), len(places)), np.int64), 0  # places of the first drone
    for step in range(len(steps)):
        me, k = steps[step, 0], steps[step, 1] + 1
        there, before = row_of(points, me, k), row_of(points, me, k - 1)
        way = sub(there, before)
        alone = enter[me, k - 1] + norm((way[0], way[1], way[2] / paces[me, 1])) / paces[me, 0]
        if k - 1 > places[me, HERE]:
            alone += paces[me, 2] * (1 - dot(unit(sub(before, row_of(points, me, k - 2))), unit(way)))
        t, awaited = alone, me
        for other in range(len(places)):
            if other == me or k < apart_until[me, other]:
                continue
            reach, j, least = add(row(halves, me), row(halves, other)), places[other, HERE], _FAR
            while j < places[other, REST]:
                gap = body_gap(there, row_of(points, other, j), reach)
                goes_first = points[other, j, LEAVE] < points[me, k - 1, LEAVE]
                if not goes_first and min(gap, least) < _NEAR:
                    least = 0.0
                    break
                is_same_spot = gap < min(points[me, k, KEPT], points[other, j, KEPT])
                if goes_first and is_same_spot and enter[other, j + 1] + paces[me, 3] > t:
                    t, awaited = enter[other, j + 1] + paces[me, 3], other
                stride = max(1, int(gap / (2 * SPACING)))
                j, least, looks = j + stride, min(least, gap - (stride - 1) * SPACING), looks + 1
            apart_until[me, other] = k + int((least - BERTH) / SPACING)
        enter[me, k] = t
        waits[me, awaited] += t - alone
    return looks
