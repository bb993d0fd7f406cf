"""Safe-interval path planning (Phillips and Likhachev, 2011) through the others' itineraries.

The nodes are a lattice round a guide path, with lines through its corners, so the search stays small in any
room and passes whatever narrow opening the guide does. With a single row of nodes, it only times that path.
"""

import math
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.heap import pop, push
from rlss_hw.geometry.kernel import Array, Indices, inner, kernel
from rlss_hw.geometry.space import (
    TIGHT,
    Space,
    clearance,
    crosses,
    gather,
    point_gap,
    scratch,
    segment_clear,
)
from rlss_hw.geometry.vector import (
    Vec,
    add,
    between,
    body_gap,
    dot,
    lower,
    norm,
    put,
    row,
    row_of,
    sub,
    unit,
    upper,
)
from rlss_hw.planner.coordination.schedule import (
    BERTH,
    COMMITTED,
    ENTER,
    HERE,
    LEAVE,
    REST,
    SPACING,
    Itineraries,
)

_BLOCK = 4  # nodes along x and y that share a list of the drones nearby
_THOROUGH = 0.3  # of the cap; after that a search turns ever greedier
_STRIDE = 6  # points; beyond so many, ever fewer are tried as the end of a cut
_LOOKS = 150  # at other drones, which take as long as to expand a node
_NEXT_FEW = 2.0  # s for which the middle of an edge is looked at
_FINE = 16  # steps between two points, where they pass close by
_GETAWAY = 0.9  # m from the start
_INTERVALS = 6  # kept for each node; later ones are merged
_TRAVEL = 0.3  # cost of a second's flight on top of the time itself, so that waiting beats wandering
_CROWDING = 0.6  # extra cost of a second's flight with no gap to spare
_EXPOSURE = 3.0  # likewise, where a moving obstacle is expected

Span = tuple[float, float]  # from when until when


class Traveller(NamedTuple):
    """Whose path is sought, and on what terms."""

    drone: int
    start: Vec
    goal: Vec
    velocity: Vec  # over its top speed
    since: float  # when it is at the start, on the schedule's clock
    speed: float
    vertical_share: float
    turning: float  # s lost to a right angle
    headway: float  # s between one body leaving a spot and the next entering it
    haste: float  # factor on its pace while it gets away from the start
    comfort: float  # m
    rests: Array  # by drone: the box that the centre must keep out of, and since when
    vacated: Array  # by drone: when its rest is free again; inf, unless it is about to get a new path


@inner
def _nearby_drones(
    table: Itineraries, who: Traveller, low: Vec, high: Vec, berth: float, found: Indices
) -> int:
    """Write rows of a drone and its first and last place near a box into `found`, and count them."""
    points, places, halves = table
    p, count = between(low, high, 0.5), 0
    for other in range(len(places)):
        reach, k = add(add(row(halves, who.drone), row(halves, other)), sub(high, p)), places[other, HERE]
        first, last = -1, -1
        while k <= places[other, REST] and other != who.drone:
            gap = body_gap(p, row_of(points, other, k), reach) - berth
            stride = 1 + int(abs(gap) / SPACING)
            if gap < SPACING:
                first, last = k if first < 0 else first, min(k + stride - 1, places[other, REST])
            k += stride if gap < SPACING else stride - 1
        if first >= 0:
            found[count, 0], found[count, 1], found[count, 2] = other, first, last
            count += 1
    return count


@inner
def _clips(a: Vec, b: Vec, p: Vec, reach: Vec) -> bool:
    least = math.inf
    for step in range(1, _FINE):
        least = min(least, body_gap(p, between(a, b, step / _FINE), reach))
    return least < 0.0


@inner
def _occupation(
    table: Itineraries, who: Traveller, others: Indices, p: Vec, berth: float, span: Span, busy: Array
) -> int:
    """Write the times when `p` is taken into `busy`, in order, and count them.

    Drones that pass it wholly outside the `span` are left out.
    """
    points, places, halves = table
    from_start = norm(sub(p, who.start))
    berth = min(berth, from_start / 2, norm(sub(p, who.goal)) / 2)  # its ends may be tight spots
    headway = who.headway / (who.haste**2 if from_start < _GETAWAY else 1.0)
    count, rests, vacated = 0, who.rests, who.vacated
    for near in range(len(others)):
        other, k, last = others[near, 0], others[near, 1], others[near, 2]
        is_later = k > places[other, COMMITTED] and points[other, k, ENTER] - headway > span[1]
        if is_later or points[other, last, LEAVE] + headway < span[0]:
            continue
        reach = add(row(halves, who.drone), row(halves, other))
        while k <= last:
            gap = body_gap(p, row_of(points, other, k), reach)
            begin = points[other, k, ENTER] - headway if k > places[other, COMMITTED] else -math.inf
            end = points[other, k, LEAVE] + headway
            is_near = gap < berth
            if k == places[other, REST]:
                is_near, end = point_gap(rests, other, p) < 0.0, vacated[other]
            elif (
                not is_near and gap < SPACING and k > places[other, HERE]
            ):  # it may clip `p` on its way there
                is_near = _clips(row_of(points, other, k - 1), row_of(points, other, k), p, reach)
            if is_near and begin < end and (from_start > 0.0 or begin + headway > who.since):
                kept = 0
                for old in range(count):
                    if busy[old, 0] <= end and begin <= busy[old, 1]:
                        begin, end = min(begin, busy[old, 0]), max(end, busy[old, 1])
                    else:
                        busy[kept, 0], busy[kept, 1] = busy[old, 0], busy[old, 1]
                        kept += 1
                count = kept + 1
                while kept and busy[kept - 1, 0] > begin:
                    busy[kept, 0], busy[kept, 1] = busy[kept - 1, 0], busy[kept - 1, 1]
                    kept -= 1
                busy[kept, 0], busy[kept, 1] = begin, end
                if count == _INTERVALS:
                    count -= 1
                    busy[count - 1, 1] = busy[count, 1]
            k += max(1, int((gap - berth) / SPACING))
    return count


@inner
def _exposed(hazards: Array, half: Vec, p: Vec) -> bool:
    for k in range(len(hazards)):
        outside = False
        for axis in range(3):
            outside |= p[axis] + half[axis] < hazards[k, axis] or p[axis] - half[axis] > hazards[k, 3 + axis]
        if not outside:
            return True
    return False


@kernel
def search(
    table: Itineraries,
    who: Traveller,
    space: Space,
    hazards: Array,
    nodes: Array,
    first: int,
    last: int,
    berth: float,
    cap: int,
) -> tuple[Array, int]:
    """The cheapest timed path as rows of x, y, z and time; and the work done.

    `nodes` is (sections, across, up, 4): a point, and its distance to the goal. `first` and `last` are the
    flat places of the start, and of the goal, where the drone must be able to stay. A label is a node in one
    of its safe intervals: the k-th ends where the k-th busy one begins.
    """
    sections, across, up = nodes.shape[0], nodes.shape[1], nodes.shape[2]
    flat, size = nodes.reshape(-1, 4), across * up
    is_fixed = size == 1
    nearby, rests, vacated = scratch(space), who.rests, who.vacated
    columns = (sections // _BLOCK + 1) * (across // _BLOCK + 1)  # each knows which drones come near it
    others, known = np.empty((columns, len(table.places), 3), np.int64), np.empty(columns, np.int64)
    busy, facts = np.empty((len(flat), _INTERVALS, 2)), np.empty((len(flat), 2))  # count, toll
    labels = np.empty((len(flat) * _INTERVALS, 4))  # cost, time, parent, whether it is closed
    costs, queue = np.empty(28 * cap + 32), np.empty(28 * cap + 32, np.int64)
    midway = np.empty((_INTERVALS, 2))
    known[:], facts[:, 0] = -1, -1.0

    queued, expanded, looks, label = 0, 0, 0, -1
    while expanded <= cap and queued + 27 * _INTERVALS < len(costs) + 27 * _INTERVALS * (expanded == 0):
        node, now, cost, leave_by, heading = first, who.since, 0.0, math.inf, who.velocity
        if expanded:
            if not queued:
                break
            queued -= 1
            label = pop(costs, queue, queued)
            if labels[label, 3]:
                continue
            labels[label, 3] = 1.0
            node, cost, now = label // _INTERVALS, labels[label, 0], labels[label, 1]
            if label % _INTERVALS < facts[node, 0]:
                leave_by = busy[node, label % _INTERVALS, 0]
            elif node == last:
                return _trace(flat, labels, label), expanded + looks // _LOOKS
            if labels[label, 2] >= 0:
                heading = unit(sub(row(flat, node), row(flat, int(labels[label, 2]) // _INTERVALS)))
        expanded += 1
        here, patience = row(flat, node), 1.0 if is_fixed else min(1.0, (_THOROUGH * cap / expanded) ** 2)
        for neighbour in range(27 if expanded > 1 else 1):
            shift = neighbour if expanded > 1 else 13
            s = node // size + shift // 9 - 1
            a, b = node // up % across + shift // 3 % 3 - 1, node % up + shift % 3 - 1
            if not (0 <= s < sections and 0 <= a < across and 0 <= b < up) or (is_fixed and shift < 13):
                continue
            other = (s * across + a) * up + b
            there, column = row(flat, other), s // _BLOCK * (across // _BLOCK + 1) + a // _BLOCK
            if facts[other, 0] < 0:
                if known[column] < 0:
                    s0, a0 = s - s % _BLOCK, a - a % _BLOCK
                    low = high = there
                    for i in range(max(s0 - 1, 0), min(s0 + _BLOCK + 1, sections)):
                        for corner in (
                            i * size + max(a0 - 1, 0) * up,
                            i * size + min(a0 + _BLOCK + 1, across) * up - 1,
                        ):
                            low, high = lower(low, row(flat, corner)), upper(high, row(flat, corner))
                    known[column] = _nearby_drones(table, who, low, high, berth, others[column])
                    looks += len(table.places)
                looks += 2 * known[column]
                facts[other, 0] = _occupation(
                    table,
                    who,
                    others[column, : known[column]],
                    there,
                    berth,
                    (-math.inf, math.inf),
                    busy[other],
                )
                gap = who.comfort
                if not is_fixed:
                    count = gather(space, there, there, who.comfort, nearby)
                    gap = clearance(space, nearby, count, there, who.comfort)
                is_shut = gap < TIGHT and other != first and other != last
                toll = _TRAVEL + _CROWDING * (1 - gap / who.comfort)
                facts[other, 1] = (
                    math.inf if is_shut else toll + _EXPOSURE * _exposed(hazards, space.half, there)
                )
                for interval in range(other * _INTERVALS, (other + 1) * _INTERVALS):
                    labels[interval, 0], labels[interval, 3] = math.inf, 0.0
            step = sub(there, here)
            length = norm(step)
            if expanded > 1 and (
                facts[other, 1] == math.inf or (length < 1e-9 and not is_fixed) or other == node
            ):
                continue
            haste = who.haste if norm(sub(here, who.start)) < _GETAWAY else 1.0
            flight = norm((step[0], step[1], step[2] / who.vertical_share)) / (who.speed * haste)
            soonest = now + flight + (who.turning / haste * (1 - dot(heading, unit(step))) if length else 0.0)
            is_checked = is_fixed or expanded == 1
            for interval in range(int(facts[other, 0]) + 1):
                t = max(soonest, busy[other, interval - 1, 1]) if interval else soonest
                if t > leave_by or (expanded == 1 and interval):
                    break
                if expanded > 1 and interval < facts[other, 0] and t > busy[other, interval, 0]:
                    continue
                total = cost + t - now + facts[other, 1] * flight * haste + (haste - 1) * flight
                target = other * _INTERVALS + interval
                if total >= labels[target, 0] or labels[target, 3]:
                    continue
                is_cut = t == math.inf
                for k in range(0 if is_fixed else known[column]):
                    rester = others[column, k, 0]
                    is_there = rests[rester, 6] - who.headway < t < vacated[rester]
                    is_cut |= is_there and crosses(rests, rester, here, there, 0.0)
                if known[column] and not (is_cut or is_fixed or expanded == 1):  # it may clip a corner
                    near, planned = others[column, : known[column]], t
                    middle, span = between(here, there, 0.5), (t - flight, t + _NEXT_FEW)
                    for k in range(_occupation(table, who, near, middle, berth / 2, span, midway)):
                        t = max(t, midway[k, 1] + flight / 2) if midway[k, 0] < t - flight / 2 else t
                    total += t - planned
                    is_cut = t > leave_by or t == math.inf or total >= labels[target, 0]
                    is_cut |= interval < facts[other, 0] and t > busy[other, interval, 0]
                if is_cut:
                    continue
                if not (is_checked or segment_clear(space, nearby, here, there, TIGHT)):
                    break
                is_checked = True
                labels[target, 0], labels[target, 1], labels[target, 2] = total, t, label
                push(
                    costs,
                    queue,
                    queued,
                    total * patience + (1 + _TRAVEL) * flat[other, 3] / who.speed,
                    target,
                )
                queued += 1
    return np.empty((0, 4)), expanded + looks // _LOOKS


@kernel
def _trace(nodes: Array, labels: Array, label: int) -> Array:
    length, parent = 0, label
    while parent >= 0:
        length, parent = length + 1, int(labels[parent, 2])
    path = np.empty((length, 4))
    for k in range(length - 1, -1, -1):
        put(path, k, row(nodes, label // _INTERVALS))
        path[k, 3], label = labels[label, 1], int(labels[label, 2])
    return path


@inner
def _may_cut(
    table: Itineraries,
    who: Traveller,
    near: Indices,
    hazards: Array,
    path: Array,
    a: int,
    c: int,
    busy: Array,
) -> bool:
    """Whether a straight line from one point of a timed path to a later one meets nothing new."""
    start, end, half = row(path, a), row(path, c), row(table.halves, who.drone)
    leaves = path[a + 1, 3] - norm(sub(row(path, a + 1), start)) / who.speed
    for other in near[:, 0]:
        is_there = path[c, 3] + who.headway > who.rests[other, 6] and leaves < who.vacated[other]
        if is_there and crosses(who.rests, other, start, end, 0.0):
            return False
    was_exposed = False
    for k in range(a, c + 1):
        was_exposed |= _exposed(hazards, half, row(path, k))
    steps = int(norm(sub(end, start)) / SPACING) + 1
    pace = (path[c, 3] - leaves) / steps
    for step in range(steps):
        p, t = between(start, end, (step + 0.5) / steps), leaves + pace * (step + 0.5)
        if not was_exposed and _exposed(hazards, half, p):
            return False
        for k in range(_occupation(table, who, near, p, 1.25 * BERTH, (t - pace, t + pace), busy)):
            if busy[k, 0] < t + pace / 2 and t - pace / 2 < busy[k, 1]:
                return False
    return True


@kernel
def straighten(
    table: Itineraries, who: Traveller, space: Space, hazards: Array, path: Array
) -> tuple[Array, int]:
    """Drop the corners of a timed path that can be cut. Also return the work done."""
    nearby, busy = scratch(space), np.empty((_INTERVALS, 2))
    others, corners, count = np.empty((len(table.places), 3), np.int64), np.empty((len(path), 3)), 1
    put(corners, 0, row(path, 0))
    a, looks = 0, 0
    while a < len(path) - 1:
        best = c = a + 1
        while c < len(path) - 1 and c <= best + 3:
            c = min(c + 1 + (c - a) // _STRIDE, len(path) - 1)
            start, end = row(path, a), row(path, c)
            if segment_clear(space, nearby, start, end, who.comfort):
                near = _nearby_drones(table, who, lower(start, end), upper(start, end), 2 * BERTH, others)
                best = c if _may_cut(table, who, others[:near], hazards, path, a, c, busy) else best
                looks += len(others) + near * (c - a)
        put(corners, count, row(path, best))
        a, count = best, count + 1
    return corners[:count], looks // _LOOKS
