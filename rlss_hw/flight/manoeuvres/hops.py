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
from rlss_hw.guard.commitments import MILLIMETRES

NUDGES = 0.15 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], dtype=float)  # m
ELBOW_ROOM = 0.1  # m; with less between their boxes, drones stand too close for a planner to sort them
_ELBOWS = ELBOW_ROOM * np.repeat([-1, 1], 3)
_SPARE = 0.02  # m


class Hop(NamedTuple):
    height: float
    nudge: Array  # the first to try
    is_crowded: bool  # the nudge passes near a neighbour's start, and so must be undone


def plan_hops(drones: Sequence[Drone], airspace: Airspace) -> dict[Drone, Hop]:
    """In the order of launch. The high ones climb past the others, so they go early.

    The very first is a low one, whose brisker start shows the tracker's latency best.
    """
    places = {drone: airspace.places.where_it_stands(drone) for drone in drones}
    columns = np.array([Shape(place.hover[None], d.envelope.half).bounds() for d, place in places.items()])
    upper = max((box[5] for box in columns), default=0.0) + _SPARE
    hops, taken = {}, NO_BOXES
    for k, (drone, place) in enumerate(places.items()):
        envelope, options = drone.envelope, []
        for height, nudge in itertools.product(
            (place.hover[2], round(upper + envelope.half[2], MILLIMETRES)), NUDGES
        ):
            top = np.append(place.point[:2], height)
            swept = Shape(np.array([top, top + nudge]), envelope.half)
            is_inside = ((envelope.low <= swept.points) & (swept.points <= envelope.high)).all()
            is_free = airspace.room.is_free(swept) and airspace.room.is_column_free(
                top, place.ground, envelope.half
            )
            if is_inside and is_free and not _meets(swept.bounds(), taken, axes=3):
                is_crowded = _meets(swept.bounds() + _ELBOWS, np.delete(columns, k, axis=0), axes=2)
                options.append((Hop(float(height), nudge, is_crowded), swept.bounds()))
        last_resort = Hop(float(place.hover[2]), NUDGES[0], True), columns[k]
        hops[drone], box = min(
            options, key=lambda option: (option[0].height, option[0].is_crowded), default=last_resort
        )
        taken = np.vstack([taken, box])
    low = [drone for drone, hop in hops.items() if hop.height <= places[drone].hover[2]]
    return {drone: hops[drone] for drone in (*low[:1], *(d for d in hops if d not in low), *low[1:])}


def _meets(box: Array, others: Array, axes: int) -> bool:
    return bool(
        ((box[:axes] < others[:, 3 : 3 + axes]) & (box[3 : 3 + axes] > others[:, :axes])).all(axis=1).any()
    )
