"""The room: its walls, its obstacles and the ground. Lengths are in metres."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import TIGHT
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.guard.drone import Tracked

UNSEEN_LIMIT = 1.0  # s; a moving obstacle's claim grows for this long, and then it counts as lost
STANDING = 0.1  # m/s; a slower body stands still
GROUND_SLACK = 0.03  # m by which a drone may seem to stand inside what bears it
_FOOTING = 0.05  # m of surface that a drone needs round its centre, beside its margin
_CORNERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


@dataclass(frozen=True, eq=False)
class Solid:
    """One convex part of an obstacle."""

    name: str  # as messages call it
    shape: Shape  # relative to its body, if it has one
    is_surface: bool = False  # any drone may land on it
    is_floor: bool = False  # a cell of a map's own floor
    body: str | None = None  # the tracked body that carries it
    max_speed: float = 0.0  # m/s, of that body
    max_acceleration: float = 0.0  # m/s²

    @cached_property
    def index(self) -> ShapeIndex:
        return ShapeIndex.of([self.shape])


class Obstacles:
    """The solids of one moment, sorted by kind. The indexes are built when they are first used."""

    def __init__(self, solids: list[Solid]) -> None:
        self.fixed = [solid for solid in solids if not solid.body]
        self.moving = [solid for solid in solids if solid.body]
        self.above_floor = [solid for solid in self.fixed if not solid.is_floor]
        self.surfaces = [solid for solid in solids if solid.is_surface]

    @cached_property
    def index(self) -> ShapeIndex:
        return ShapeIndex.of([solid.shape for solid in self.fixed])

    @cached_property
    def index_above_floor(self) -> ShapeIndex:
        return ShapeIndex.of([solid.shape for solid in self.above_floor])

    @cached_property
    def floor_top(self) -> float:
        is_floor = [solid.is_floor for solid in self.fixed]
        return float(self.index.table[is_floor, 5].max(initial=-math.inf))


class Room:
    def __init__(self, low: Vec, high: Vec, bodies: Mapping[str, Tracked], reaction_time: float) -> None:
        self.low = np.array(low, float)
        self.high = np.array(high, float)
        self.floor = float(low[2])
        self.obstacles = Obstacles([])  # replaced by a new object at each change
        self._bodies = bodies
        self._reaction_time = reaction_time
        self._solids: dict[str | int, list[Solid]] = {}

    def set_obstacles(self, changed: Mapping[str | int, list[Solid]]) -> None:
        """Add or replace the obstacles that have these keys. An empty list removes one."""
        self._solids = {key: solids for key, solids in {**self._solids, **changed}.items() if solids}
        self.obstacles = Obstacles([solid for solids in self._solids.values() for solid in solids])

    def pose_of(self, solid: Solid) -> Tracked:
        return self._bodies[solid.body or ""]

    def shape_of(self, solid: Solid) -> Shape:
        """Return a solid's shape where it was last seen."""
        shape = solid.shape
        if not solid.body:
            return shape
        return Shape(shape.points + self.pose_of(solid).position, shape.half, shape.radii)

    def top_of(self, solid: Solid) -> float:
        return float(self.shape_of(solid).bounds()[5])

    def unseen_for(self, solid: Solid, now: float) -> float:
        """Return for how long a moving solid has been hidden, or 0 if it left the room: people do leave."""
        pose = self.pose_of(solid)
        is_inside = ((self.low <= pose.position) & (pose.position <= self.high))[:2].all()
        return now - pose.seen_at if is_inside or pose.seen_at == -math.inf else 0.0

    def claim_of(self, solid: Solid, now: float) -> Shape:
        """Return a moving solid, swept over wherever it could get in the time τ that a drone needs to react.

        That is within aτ²/2 of where its velocity takes it, and no farther than its top speed allows.
        """
        shape = self.shape_of(solid)
        delay = self._reaction_time + min(self.unseen_for(solid, now), UNSEEN_LIMIT)
        points = shape.points
        reach = solid.max_speed * delay
        if (swerve := solid.max_acceleration * delay**2 / 2) < reach:
            points = np.concatenate([points, points + self.pose_of(solid).velocity * delay])
            reach = swerve
        points = np.concatenate([points, points[:1]])  # the planner takes the last point as measured
        if shape.radii[2]:  # two ellipsoids do not add up to one
            return Shape(points, as_vec(np.add(shape.half, reach)), shape.radii)
        half = as_vec(np.add(shape.half, (0, 0, reach)))
        return Shape(points, half, as_vec(np.add(shape.radii, (reach, reach, 0))))

    def is_pad(self, solid: Solid) -> bool:
        """Return whether drones may land on a solid now. One that is tracked must stand still."""
        return solid.is_surface and (not solid.body or math.hypot(*self.pose_of(solid).velocity) < STANDING)

    def ground_under(self, position: Array, half: Vec) -> float:
        """Return the height of whatever a drone with these half extents would come to rest on."""
        pads = [self.shape_of(solid).bounds() for solid in self.obstacles.moving if self.is_pad(solid)]
        boxes = np.vstack([self.obstacles.index_above_floor.table[:, :6], *pads])
        is_under = (boxes[:, :2] < position[:2] + half[:2]) & (boxes[:, 3:5] > position[:2] - half[:2])
        tops = boxes[is_under.all(axis=1), 5]
        return float(tops[tops <= position[2] + GROUND_SLACK].max(initial=self.floor))

    def landing_ground(self, point: Array, margin: float) -> float:
        """Return the height of the highest pad below `point` that would bear a drone, or of the floor."""
        footing = point[:2] + (margin + _FOOTING) * _CORNERS
        pads = [self.shape_of(solid) for solid in self.obstacles.surfaces if self.is_pad(solid)]
        tops = [float(pad.bounds()[5]) for pad in pads if _bears(pad, footing)]
        return max((top for top in tops if top < point[2]), default=self.floor)

    def is_free(self, shape: Shape, gap: float = TIGHT) -> bool:
        return self.obstacles.index.distance(shape, 2 * gap) >= gap

    def is_column_free(self, top: Array, ground: float, half: Vec) -> bool:
        """Return whether no fixed obstacle is between the ground and a drone at `top`."""
        return self.obstacles.index_above_floor.distance(column(top, ground, half), TIGHT) > 0


def column(top: Array, ground: float, half: Vec) -> Shape:
    """Return the box that a drone sweeps between the ground and `top`. Its downwash ends at the ground."""
    return Shape.box((top[0] - half[0], top[1] - half[1], ground + GROUND_SLACK), top + half)


def _bears(shape: Shape, corners: Array) -> bool:
    """Return whether the flat top of a box or a cylinder holds all these (n, 2) points."""
    beyond = np.maximum(np.abs(corners - shape.points[0, :2]) - shape.half[:2], 0)
    return bool((np.hypot(*beyond.T) <= shape.radii[0]).all())
