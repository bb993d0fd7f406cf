"""Every drone's itinerary: closely spaced points, each with the times at which it enters and leaves.

An itinerary ends in a *rest*, which is never left. No two put bodies in one place at one time. In flight the
times give only the order: a drone enters a point once all who leave that spot earlier have left it. The
earliest point not yet entered is therefore always free, so no delay can deadlock the swarm.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.geometry.vector import Vec, add, body_gap, norm, row, row_of, sub

SPACING = 0.08  # m between points, at most
BERTH = 0.08  # m; bodies that come nearer than this take turns
_REST_GAP = 0.04  # m that is left to a drone at rest
ENTER, LEAVE, CORNER, KEPT = (
    3,
    4,
    5,
    6,
)  # a point's columns, after x, y and z; KEPT is the berth that it keeps
COLUMNS = 7
# Places in an itinerary: the drone's, the last that it cannot stop short of, and the end
HERE, COMMITTED, REST = 0, 1, 2
_NEXT_FEW = 6  # points among which a drone is looked for


class Itineraries(NamedTuple):
    points: Array  # (drones, room, COLUMNS)
    places: Indices  # (drones, 3); REST is -1 for a drone that has none
    halves: Array  # (drones, 3)


class Schedule:
    def __init__(self, halves: Array) -> None:
        places = np.zeros((len(halves), 3), np.int64)
        places[:, REST] = -1
        self.table = Itineraries(np.zeros((len(halves), 128, COLUMNS)), places, halves)
        self._undo: list[tuple[int, Array, Indices]] | None = None

    def __contains__(self, drone: int) -> bool:
        return bool(self.table.places[drone, REST] >= 0)

    def ahead_of(self, drone: int) -> Array:
        """Its points, from the one that it is at."""
        here, _, rest = self.table.places[drone].tolist()
        return self.table.points[drone, here : rest + 1]

    def rests(self) -> tuple[Indices, Array]:
        """The drones that have an itinerary, and its last point."""
        points, places, _ = self.table
        drones = np.flatnonzero(places[:, REST] >= 0)
        return drones, points[drones, places[drones, REST]]

    def rest_boxes(self, drone: int, start: Vec, goal: Vec) -> Array:
        """For each other drone, the box that this one's centre must keep out of, and since when."""
        points, places, halves = self.table
        rests, reach = points[np.arange(len(places)), places[:, REST]], halves + halves[drone]
        is_there = places[:, COMMITTED] == places[:, REST]
        # Ends may be tight spots, but only along the axis that parts the two there.
        # A drone that begins in touch with another may go no deeper.
        padding, everyone = np.full(reach.shape, _REST_GAP), np.arange(len(places))
        for end, may_touch in (start, is_there), (goal, False):
            gaps = np.abs(rests[:, :3] - end) - reach
            axes, gap = gaps.argmax(axis=1), gaps.max(axis=1)
            room = np.where(gap > 0, 0.7 * gap, np.where(may_touch, gap - 1e-4, _REST_GAP))
            padding[everyone, axes] = np.minimum(padding[everyone, axes], room)
        reach += padding
        since = np.where(is_there, -math.inf, rests[:, ENTER])
        boxes = np.column_stack([rests[:, :3] - reach, rests[:, :3] + reach, since])
        boxes[places[:, REST] < 0] = boxes[drone] = 0.0
        return boxes

    def clock(self) -> float:
        """How far the schedule has been flown, on average."""
        points, places, _ = self.table
        entered = points[np.arange(len(places)), places[:, HERE], ENTER]
        moving = places[:, COMMITTED] > places[:, HERE]
        return float(entered[moving].mean() if moving.any() else entered[places[:, REST] >= 0].max(initial=0))

    def write(self, drone: int, itinerary: Array, committed: int = 0) -> None:
        points, places, halves = self.table
        if len(itinerary) > points.shape[1]:
            points = np.concatenate([points, np.zeros((len(points), len(itinerary), COLUMNS))], axis=1)
            self.table = Itineraries(points, places, halves)
        if self._undo is not None:
            self._undo.append((drone, points[drone, : places[drone, REST] + 1].copy(), places[drone].copy()))
        points[drone, : len(itinerary)] = itinerary
        places[drone] = 0, min(committed, max(len(itinerary) - 1, 0)), len(itinerary) - 1

    def extend(self, drone: int, onward: Array) -> None:
        """`onward` begins at its rest."""
        here, committed, _ = self.table.places[drone].tolist()
        self.write(drone, np.concatenate([self.ahead_of(drone)[:-1], onward]), committed - here)

    def lift(self, drone: int) -> None:
        """Leave it only what it cannot stop short of."""
        here, committed, _ = self.table.places[drone].tolist()
        kept = self.ahead_of(drone)[: committed - here + 1].copy()
        kept[-1, LEAVE] = math.inf
        self.write(drone, kept, committed - here)

    def remove(self, drone: int) -> None:
        self.table.places[drone] = 0, 0, -1

    @contextmanager
    def trial(self) -> Iterator["Schedule"]:
        """What is written in this block is undone, unless `keep` is called."""
        self._undo = []
        try:
            yield self
        finally:
            for drone, itinerary, places in reversed(self._undo or []):
                self.table.points[drone, : len(itinerary)], self.table.places[drone] = itinerary, places
            self._undo = None

    def keep(self) -> None:
        self._undo = None

    def rest_at(self, drone: int, position: Vec, goes_last: bool = False) -> set[int]:
        """Give a drone nothing but a rest. Return those who must then stop short, itself included."""
        since = max(self.clock(), *self.rests()[1][:, ENTER]) if goes_last else self.clock()
        self.write(drone, np.array([[*position, since, math.inf, 1.0, BERTH]]))
        return self.stop(drone, 0)

    def secure(self, drone: int) -> set[int]:
        """Stop whoever was counting on it to leave its rest, and return those."""
        return self.stop(drone, int(self.table.places[drone, REST])) - {drone}

    def stop(self, drone: int, place: int) -> set[int]:
        """Make a place its rest, and stop whoever would come there later. Return all who were stopped."""
        points, places, _ = self.table
        stopped, pending = set(), [(drone, place)]
        while pending:
            drone, place = pending.pop()
            if place <= places[drone, REST]:
                places[drone, COMMITTED:] = min(place, places[drone, COMMITTED]), place
                points[drone, place, LEAVE:KEPT] = math.inf, 1.0
                stopped.add(drone)
                pending += [(other, last) for other, last in _running_into(self.table, drone).tolist()]
        return stopped


@kernel
def _running_into(table: Itineraries, me: int) -> Indices:
    """Rows of a drone that would come too near my rest after me, and its last place before that."""
    points, places, halves = table
    rest, found, count = row_of(points, me, places[me, REST]), np.empty((len(places), 2), np.int64), 0
    since = points[me, places[me, REST], ENTER] if places[me, REST] > places[me, HERE] else -math.inf
    for other in range(len(places)):
        reach, here = add(row(halves, me), row(halves, other)), places[other, HERE]
        least = min(0.0, body_gap(rest, row_of(points, other, here), reach)) - 1e-6
        k = here + 1
        while k <= places[other, REST] and other != me:
            gap = body_gap(rest, row_of(points, other, k), reach)
            if gap < least and points[other, k, LEAVE] > since:
                found[count, 0], found[count, 1] = other, k - 1
                count += 1
                break
            k += max(1, int(gap / SPACING))
    return found[:count]


@kernel
def advance(table: Itineraries, me: int, position: Vec, sight: int, braking: int) -> int:
    """Note where a drone has got to. Return how many points, up to `sight`, it is its turn to enter."""
    points, places, halves = table
    mine, here = points[me], places[me, HERE]
    free = min(places[me, REST], here + sight)
    for other in range(len(places)):
        # What the other cannot stop short of is in its claim, and the planes see to that.
        reach, k = add(row(halves, me), row(halves, other)), places[other, COMMITTED]
        while other != me and k < places[other, REST] and points[other, k, LEAVE] < mine[free, ENTER]:
            there, least = row_of(points, other, k), math.inf
            place = here + 1
            while place <= free:
                gap = body_gap(there, row(mine, place), reach) - BERTH
                spare = BERTH - min(mine[place, KEPT], points[other, k, KEPT])  # where they squeeze past
                if gap + spare < 0.0 and points[other, k, LEAVE] < mine[place, ENTER]:
                    free = place - 1
                stride = max(1, int(gap / SPACING))
                least = min(least, gap - (stride - 1) * SPACING / 2)
                place += stride
            k += max(1, int(min(least, 100.0) / (2 * SPACING)))

    nearest = here
    for place in range(here + 1, min(free, here + _NEXT_FEW) + 1):
        if norm(sub(row(mine, place), position)) < max(norm(sub(row(mine, nearest), position)), SPACING / 2):
            nearest = place
    places[me, HERE], places[me, COMMITTED] = nearest, min(free, nearest + braking)
    return free - nearest


@kernel
def in_the_way(table: Itineraries, me: int, way: Array, delay: float) -> Array:
    """1 for each drone that would meet this one on a timed way, were it up to `delay` late."""
    points, places, halves = table
    met = np.zeros(len(places))
    for other in range(len(places)):
        reach = add(row(halves, me), row(halves, other))
        for place in range(len(way) if other != me else 0):
            k = places[other, HERE]
            while k <= places[other, REST] and points[other, k, ENTER] < way[place, 3] + delay:
                gap = body_gap(row(way, place), row_of(points, other, k), reach) - BERTH
                if gap < 0.0 and points[other, k, LEAVE] > way[place, 3] - 1:
                    met[other] = 1.0
                k += max(1, int(gap / SPACING))
    return met
