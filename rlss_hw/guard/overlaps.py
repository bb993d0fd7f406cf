"""The one rule for overlaps, which holds for each drone, obstacle and wall separately.

A motion stays clear of it or, if the world has already put it inside the drone's claim, goes no deeper.
"""

import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.separation import penetration
from rlss_hw.geometry.shapes import Shape
from rlss_hw.guard.drone import Guarded
from rlss_hw.guard.ledger import Ledger
from rlss_hw.guard.room import GROUND_SLACK, column

A_WALL = "the edge of the workspace"
TOUCH = 1e-6  # m of overlap that is only rounding
# Depths are compared in whole steps. A plain tolerance would add up, leg after leg, to any depth at all.
_DEPTH_STEP = 0.004  # m


def obstruction(
    ledger: Ledger,
    drone: Guarded,
    present: Array,
    way: Array,
    now: float,
    ground: float | None = None,
    is_blind: bool = False,
) -> str | None:
    """Return the name of something that forbids a drone to use `way`, or None.

    `present` and `way` are (n, 3) points. Their hulls hold the drone's centre now, and on the way.
    With `ground`, the way is a takeoff from that height or a landing on it, so the ground is not in the way.
    With `is_blind`, what only might be in the way is ignored: moving obstacles, and drones off their paths.
    """
    # A drone that stands deep inside something can wait, and would only scrape along it.
    most_excused = math.inf if drone.legs.is_flying else drone.limits.margin / 2
    for name, depth, present_depth in _overlaps(ledger, drone, present, way, now, ground, is_blind):
        if _steps(depth) > _steps(min(present_depth, most_excused)):
            return name
    return None


def _overlaps(
    ledger: Ledger,
    drone: Guarded,
    present: Array,
    way: Array,
    now: float,
    ground: float | None,
    is_blind: bool,
) -> Iterator[tuple[str, float, float]]:
    """Yield each thing that the way overlaps: its name, the way's depth in it, and the present depth (m)."""
    room, half = ledger.room, drone.limits.half
    wanted, held = Shape(way, half), Shape(present, half)
    box = wanted.bounds()
    wall_depths = np.concatenate([room.low - box[:3], box[3:] - room.high])
    if ground is not None:
        wall_depths[2] = 0.0
    for side in np.flatnonzero(wall_depths > 0):
        held_box = held.bounds()
        held_depths = np.concatenate([room.low - held_box[:3], held_box[3:] - room.high])
        yield A_WALL, wall_depths[side], held_depths[side]

    things = list(ledger.claims_near(drone, box, now))
    if not is_blind:
        things += [(name, claim) for name, claim in ledger.uncertain.items() if name != drone.name]
        for solid in room.obstacles.moving:
            is_ground = ground is not None and room.is_pad(solid)
            if not (is_ground and room.shape_of(solid).bounds()[5] <= (ground or 0.0) + GROUND_SLACK):
                things.append((solid.name, room.claim_of(solid, now)))
    yield from _depths(things, wanted, held)

    index, solids = room.obstacles.index, room.obstacles.fixed
    if ground is not None:
        index, solids = room.obstacles.index_above_floor, room.obstacles.above_floor
        wanted = column(way[way[:, 2].argmax()], ground, half)
        held = column(present[0], max(ground, present[0, 2] - half[2] - GROUND_SLACK), half)
    yield from _depths([(solids[k].name, solids[k].shape) for k in index.overlapping(wanted)], wanted, held)


def _depths(
    things: list[tuple[str, Shape]], wanted: Shape, held: Shape
) -> Iterator[tuple[str, float, float]]:
    for name, thing in things:
        if (depth := penetration(wanted, thing)) > TOUCH:
            yield name, depth, penetration(held, thing)


def _steps(depth: float) -> int:
    return max(0, math.ceil((depth - TOUCH) / _DEPTH_STEP))
