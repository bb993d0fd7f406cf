"""The one rule for overlaps, which holds for each drone, obstacle and wall separately.

A motion stays clear of it or, if the world has already put it inside the drone's claim, goes no deeper.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.separation import penetration
from rlss_hw.geometry.shapes import Shape
from rlss_hw.guard.drone import Guarded
from rlss_hw.guard.ledger import Ledger
from rlss_hw.guard.room import GROUND_SLACK, Room

A_WALL = "the edge of the workspace"
TOUCH = 1e-6  # m of overlap that is only rounding
# Depths are compared in whole steps. A plain tolerance would add up, leg after leg, to any depth at all.
_DEPTH_STEP = 0.004  # m
_FLOOR = 2  # among the six sides of the room


class Overlap(NamedTuple):
    name: str  # of a drone, an obstacle or a wall
    depth: float  # m to which the proposed way goes into it
    present_depth: float  # m to which the drone's present claim does; negative if that is clear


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
    wanted, held = Shape(way, drone.limits.half), Shape(present, drone.limits.half)
    overlaps = itertools.chain(
        _with_walls(ledger.room, wanted, held, ground),
        _with_shapes(ledger.claims_near(drone, wanted.bounds(), now), wanted, held),
        _with_shapes(() if is_blind else _uncertain_claims(ledger, drone, now, ground), wanted, held),
        _with_fixed_obstacles(ledger.room, wanted, held, ground),
    )
    # A drone that stands deep inside something can wait, and would only scrape along it.
    most_excused = math.inf if drone.legs.is_flying else drone.limits.margin / 2
    for overlap in overlaps:
        if _steps(overlap.depth) > _steps(min(overlap.present_depth, most_excused)):
            return overlap.name
    return None


def _with_walls(room: Room, wanted: Shape, held: Shape, ground: float | None) -> Iterator[Overlap]:
    depths = _beyond_walls(room, wanted)
    for side in np.flatnonzero(depths > 0):
        if side != _FLOOR or ground is None:
            yield Overlap(A_WALL, depths[side], _beyond_walls(room, held)[side])


def _beyond_walls(room: Room, shape: Shape) -> Array:
    """Return how far (m) a shape reaches beyond the low x, y and z sides of the room, and the high ones."""
    box = shape.bounds()
    return np.concatenate([room.low - box[:3], box[3:] - room.high])


def _uncertain_claims(
    ledger: Ledger, drone: Guarded, now: float, ground: float | None
) -> Iterator[tuple[str, Shape]]:
    """Yield the claims of drones that are off their legs, and of moving obstacles but for the pad below."""
    room = ledger.room
    yield from ((name, claim) for name, claim in ledger.uncertain.items() if name != drone.name)
    for solid in room.obstacles.moving:
        if not (ground is not None and room.is_pad(solid) and room.top_of(solid) <= ground + GROUND_SLACK):
            yield solid.name, room.claim_of(solid, now)


def _with_fixed_obstacles(room: Room, wanted: Shape, held: Shape, ground: float | None) -> Iterator[Overlap]:
    index, solids = room.obstacles.index, room.obstacles.fixed
    if ground is not None:  # downwash ends at the ground, so both boxes are cut off there
        index, solids = room.obstacles.index_above_floor, room.obstacles.above_floor
        wanted, held = _above(wanted, ground), _above(held, ground)
    met = ((solids[k].name, solids[k].shape) for k in index.overlapping(wanted))
    yield from _with_shapes(met, wanted, held)


def _with_shapes(things: Iterable[tuple[str, Shape]], wanted: Shape, held: Shape) -> Iterator[Overlap]:
    for name, thing in things:
        if (depth := penetration(wanted, thing)) > TOUCH:
            yield Overlap(name, depth, penetration(held, thing))


def _above(shape: Shape, ground: float) -> Shape:
    """Return the part of a shape's bounding box that is above the ground."""
    box = shape.bounds()
    return Shape.box((box[0], box[1], max(box[2], ground + GROUND_SLACK)), box[3:])


def _steps(depth: float) -> int:
    return max(0, math.ceil((depth - TOUCH) / _DEPTH_STEP))
