"""Where each takeoff ends, so that every drone has room for the move that checks its heading.

In a dense grid neighbours take turns between two heights.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.records.drone import Drone
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import NO_BOXES

NUDGES = 0.15 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], dtype=float)  # m
_SPARE = 0.02  # m


class Hop(NamedTuple):
    height: float
    nudge: Array  # the first to try
    is_crowded: bool  # the nudge passes over a neighbour's start, and so must be undone


def plan_hops(drones: Sequence[Drone], airspace: Airspace) -> dict[Drone, Hop]:
    """In the order of launch: the high ones first, since they climb past the others."""
    places = {drone: airspace.places.where_it_stands(drone) for drone in drones}
    columns = np.array([Shape(place.hover[None], d.envelope.half).bounds() for d, place in places.items()])
    upper = max((box[5] for box in columns), default=0.0) + _SPARE
    hops, taken = {}, NO_BOXES
    for k, (drone, place) in enumerate(places.items()):
        envelope, options = drone.envelope, []
        for height, nudge in itertools.product((place.hover[2], upper + envelope.half[2]), NUDGES):
            top = np.append(place.point[:2], height)
            swept = Shape(np.array([top, top + nudge]), envelope.half)
            is_inside = ((envelope.low <= swept.points) & (swept.points <= envelope.high)).all()
            is_free = airspace.world.is_free(swept) and airspace.world.is_column_free(
                top, place.ground, envelope.half
            )
            if is_inside and is_free and not _meets(swept.bounds(), taken, axes=3):
                is_crowded = _meets(swept.bounds(), np.delete(columns, k, axis=0), axes=2)
                options.append((Hop(float(height), nudge, is_crowded), swept.bounds()))
        last_resort = Hop(float(place.hover[2]), NUDGES[0], True), columns[k]
        hops[drone], box = min(
            options, key=lambda option: (option[0].height, option[0].is_crowded), default=last_resort
        )
        taken = np.vstack([taken, box])
    return dict(sorted(hops.items(), key=lambda item: item[1].height <= places[item[0]].hover[2]))


def _meets(box: Array, others: Array, axes: int) -> bool:
    return bool(
        ((box[:axes] < others[:, 3 : 3 + axes]) & (box[3 : 3 + axes] > others[:, :axes])).all(axis=1).any()
    )
