"""Finds a way to a landing place by straight moves, which need neither a planner nor an upload."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.records.drone import Drone
from rlss_hw.geometry.kernel import Array
from rlss_hw.guard.ledger import Place

_SPACING = 0.3  # m between the points of the lattice
_POINTS_A_STEP = 25  # looked at between pauses, so that a tick stays short
_MOST_POINTS = 2000  # after which the search starts afresh, since the others may have moved
_PLACES_A_POINT = 2  # the nearest, which are tried from each point but the first
_GREED = 3.0  # weight of the distance that is left, against the distance flown
_HOVER_SLACK = 0.02  # m by which a drone's margin may reach into the ground as it flies level
_STEPS = ((0, 0, 1), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, -1))


def search_ways(
    drone: Drone, places: list[Place], airspace: Airspace
) -> Iterator[tuple[Place, list[Array]] | None]:
    """Yield places, each with the corners of a free way that ends above it. Yield None to pause the search.

    The places are tried in order from where the drone is. Then weighted A* searches a lattice round the drone
    for a point with a straight, level way to one.
    """
    start, envelope = drone.legs.end, drone.envelope
    spots = np.reshape([place.point[:2] for place in places], (-1, 2))
    queue: list[tuple[float, tuple[int, ...], list[Array]]] = [(0.0, (0, 0, 0), [start])]
    seen: set[tuple[int, ...]] = {(0, 0, 0)}
    for count in range(1, _MOST_POINTS):
        if not (queue and places):
            return
        if count % _POINTS_A_STEP == 0:
            yield None
        now = airspace.updated_at
        _, cell, way = heapq.heappop(queue)
        here = way[-1]
        nearest = [places[k] for k in np.hypot(*(spots - here[:2]).T).argsort()[:_PLACES_A_POINT]]
        for place in nearest if len(way) > 1 else places:
            top = np.append(place.point[:2], here[2])
            is_high = here[2] > place.ground + envelope.half[2] - _HOVER_SLACK
            is_above = is_high and airspace.room.is_column_free(top, place.ground, envelope.half)
            if is_above and not airspace.in_the_way(drone, here, top, now):
                yield place, _straightened(drone, [*way, top], airspace, now)
        for step in _STEPS:
            neighbour = tuple(a + b for a, b in zip(cell, step))
            if neighbour in seen:
                continue
            point = np.clip(start + _SPACING * np.array(neighbour), envelope.low, envelope.high)
            if math.dist(point, here) > _SPACING / 10 and not airspace.in_the_way(drone, here, point, now):
                seen.add(neighbour)
                left = np.hypot(*(spots - point[:2]).T).min()
                heapq.heappush(queue, (_SPACING * len(way) + _GREED * left, neighbour, [*way, point]))


def _straightened(drone: Drone, way: list[Array], airspace: Airspace, now: float) -> list[Array]:
    """Return the points of a way that cannot be cut out, without the first."""
    corners = [way[0]]
    for point, following in itertools.pairwise(way[1:]):
        if airspace.in_the_way(drone, corners[-1], following, now):
            corners.append(point)
    return [*corners[1:], way[-1]]
