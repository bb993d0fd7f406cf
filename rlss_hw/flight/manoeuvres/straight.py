"""Ways to a landing place by straight moves, which need neither a planner nor an upload."""

import itertools
import math
import random
from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.paths import TOUCH
from rlss_hw.flight.airspace.places import Place
from rlss_hw.flight.records.drone import Drone
from rlss_hw.geometry.kernel import Array

_HEIGHT_STEP = 0.3  # m
_WANDER, _WANDER_TRIES = 1.0, 20  # m along each axis


def next_corner(drone: Drone, place: Place, airspace: Airspace, now: float) -> Array | None:
    """Of a way from the end of its legs that is free now: up or down, then level to above the place."""
    start, half = drone.legs.end, drone.envelope.half
    for height in _heights(drone, place):
        turn, top = np.append(start[:2], height), np.append(place.point[:2], height)
        if not airspace.world.is_column_free(top, place.ground, half):
            continue
        if height != start[2] and airspace.on_segment(drone, start, turn, now):
            continue
        for corner in (top, np.array([top[0], turn[1], height]), np.array([turn[0], top[1], height])):
            way = [start, turn, corner, top]
            if not any(
                airspace.on_segment(drone, a, b, now)
                for a, b in itertools.pairwise(way[1:])
                if (a != b).any()
            ):
                return next((point for point in way if math.dist(point, start) > TOUCH), start)
    return None


def wander(drone: Drone, airspace: Airspace, now: float) -> None:
    """Where no way is free, any move changes what is. Its time and name decide it, so a replay agrees."""
    dice, envelope = random.Random(f"{drone.name} {now:.2f}"), drone.envelope
    for _ in range(_WANDER_TRIES):
        step = [dice.uniform(-_WANDER, _WANDER) * (dice.random() < 0.5) for _ in range(3)]
        point = np.clip(drone.legs.end + step, envelope.low, envelope.high)
        if math.dist(point, drone.legs.end) > _HEIGHT_STEP / 2 and not airspace.go_to(drone, point, now):
            return


def _heights(drone: Drone, place: Place) -> Iterator[float]:
    """The nearest first."""
    here, low, high = drone.legs.end[2], drone.envelope.low[2], drone.envelope.high[2]
    others = {place.hover[2], high, *np.arange(low + 0.01, high, _HEIGHT_STEP)}
    yield from [here] * bool(here >= low - 0.01)
    yield from sorted(others, key=lambda height: abs(height - here))
