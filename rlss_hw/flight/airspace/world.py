"""The obstacles: fixed ones in an index, and moving ones as claims round their bodies."""

import cmath
import itertools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from rlss_hw.config.model.world import Obstacle
from rlss_hw.config.shapes import shapes_of
from rlss_hw.config.surfaces import STANDING_SLACK, is_map_floor
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import TIGHT
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.coordination.evasion import NO_FORECAST

UNSEEN_LIMIT = 1.0  # s; a moving obstacle's claim grows for this long, and then it counts as lost
_FORECAST, _FORECAST_STEP = 8.0, 0.25  # s
_MEMORY = 1.0  # s over which a turn is measured
_SHARPEST_TURN = 1.0  # rad/s; more is a change of mind, and not a curve that will go on
_STANDING = 0.1  # m/s
_BERTH = 0.15  # m that drones leave round a moving obstacle's claim
_FOOTING = 0.05  # m of surface that a drone needs round its centre, beside its margin
_DIRECTIONS = np.array([d for d in itertools.product((-1, 0, 1), repeat=3) if any(d)], dtype=float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)


class World:
    def __init__(self, fleet: Fleet) -> None:
        config = fleet.config
        self.low, self.high = np.array(config.workspace.min, float), np.array(config.workspace.max, float)
        self.floor = float(self.low[2])
        self._fleet, self._reaction_time = fleet, config.safety.reaction_time
        self._obstacles: dict[str | int, tuple[Obstacle, list[Shape]]] = {
            obstacle.name or k: (obstacle, shapes_of(obstacle)) for k, obstacle in enumerate(config.obstacles)
        }
        self.version = 0
        self._velocities: deque[tuple[float, Array]] = deque(maxlen=64)  # of all bodies, lately
        self._rebuild()

    def set_obstacle(self, name: str, obstacle: Obstacle | None) -> None:
        self._obstacles.pop(name, None)
        if obstacle:
            self._obstacles[name] = obstacle, shapes_of(obstacle)
        self._rebuild()

    def _rebuild(self) -> None:
        parts = [(o, shape) for o, shapes in self._obstacles.values() for shape in shapes]
        fixed = [(o, shape) for o, shape in parts if not o.body]
        self.fixed = [shape for _, shape in fixed]
        self.moving = [(self._fleet.bodies.index(o.body), o, shape) for o, shape in parts if o.body]
        self.index = ShapeIndex.of(self.fixed)
        boxes = self.index.table[:, :6]
        flooring = np.array([is_map_floor(o, box[5], self.floor) for (o, _), box in zip(fixed, boxes)], bool)
        self._floor_top = float(boxes[flooring, 5].max(initial=self.floor))
        self.above_floor = ShapeIndex.of([s for s, is_floor in zip(self.fixed, flooring) if not is_floor])
        self._surfaces = [shape for o, shape in fixed if o.surface]
        self._carried = [(body, ShapeIndex.of([shape])) for body, _, shape in self.moving]
        self.version += 1

    def solids(self) -> Iterator[tuple[str | None, ShapeIndex, Array]]:
        """The fixed obstacles, then each moving one with its body's name, and where their origins are."""
        if len(self.above_floor.table):
            yield None, self.above_floor, np.zeros(3)
        for body, index in self._carried:
            yield self._fleet.bodies[body], index, self._fleet.poses[body].position

    def is_free(self, shape: Shape, gap: float = TIGHT) -> bool:
        return self.index.distance(shape, 2 * gap) >= gap

    def ground_under(self, position: Array, half: Vec) -> float:
        """The top of whatever a drone that rests here stands on or over."""
        boxes = self.above_floor.table
        under = ((boxes[:, :2] < position[:2] + half[:2]) & (boxes[:, 3:5] > position[:2] - half[:2])).all(
            axis=1
        )
        return float(boxes[under & (boxes[:, 5] <= position[2] + STANDING_SLACK), 5].max(initial=self.floor))

    def landing_ground(self, point: Array, margin: float) -> float:
        """The top of the highest declared surface that bears a drone below `point`, or else of the floor."""
        footing = point[:2] + (margin + _FOOTING) * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        tops = (float(shape.bounds()[5]) for shape in self._surfaces if _bears(shape, footing))
        return max((top for top in tops if top < point[2]), default=self.floor)

    def lowest_flight(self, ground: float, half: Vec) -> float:
        """Where a box clears this ground, and a map's floor."""
        return max(ground, self._floor_top) + half[2]

    def is_column_free(self, top: Array, ground: float, half: Vec) -> bool:
        """The space between the ground and a drone at `top`. Downwash ends at the ground."""
        low = np.array([top[0] - half[0], top[1] - half[1], ground + STANDING_SLACK])
        return self.above_floor.distance(Shape.box(low, top + half), TIGHT) > 0

    def free_point_near(self, point: Array, half: Vec, low: Array, high: Array, within: float) -> Array:
        """`point`, moved by up to `within` if a body's margin would not fit there."""
        for radius in (0.0, within / 3, 2 * within / 3, within):
            for candidate in np.clip(point + radius * _DIRECTIONS[: 26 if radius else 1], low, high):
                if self.is_free(Shape(candidate[None], half), 2 * TIGHT):
                    return candidate
        return point

    def unseen_for(self, body: int, now: float) -> float:
        """Zero for a body last seen outside the workspace: people do leave."""
        pose = self._fleet.poses[body]
        inside = (pose.position[:2] >= self.low[:2]).all() and (pose.position[:2] <= self.high[:2]).all()
        return now - pose.seen_at if inside or pose.seen_at == -math.inf else 0.0

    def moving_shapes(self) -> list[tuple[str, Shape]]:
        """By their bodies' names, where they were last seen."""
        bodies, poses = self._fleet.bodies, self._fleet.poses
        return [(bodies[k], Shape(s.points + poses[k].position, s.half, s.radii)) for k, _, s in self.moving]

    def moving_claims(self, now: float) -> list[Shape]:
        """Each shape, swept over wherever its body could get before a drone can react.

        That is within aτ²/2 of where its velocity takes it in τ, and no farther than its top speed allows.
        """
        claims, reaction = [], self._reaction_time
        for body, limits, shape in self.moving:
            pose, unseen = self._fleet.poses[body], min(self.unseen_for(body, now), UNSEEN_LIMIT)
            points = shape.points + pose.position
            travel, swerve = (
                limits.max_speed * (reaction + unseen),
                limits.max_acceleration * (reaction + unseen) ** 2 / 2,
            )
            if swerve < travel:
                points, travel = (
                    np.concatenate([points, points + pose.velocity * (reaction + unseen)]),
                    swerve,
                )
            if any(shape.radii) and len(set(shape.radii[:2])) > 1:  # two ellipsoids do not add up to one
                half, radii = as_vec(np.add(shape.half, travel)), shape.radii
            else:
                x, y, z = shape.half
                half, radii = (x, y, z + travel), as_vec(np.add(shape.radii, (travel, travel, 0)))
            claims.append(Shape(np.concatenate([points, points[:1]]), half, radii))
        return claims

    def moving_velocities(self) -> Array:
        return np.array([self._fleet.poses[body].velocity for body, _, _ in self.moving]).reshape(-1, 3)

    def remember_velocities(self, now: float) -> None:
        self._velocities.append(
            (now, np.array([pose.velocity for pose in self._fleet.poses[len(self._fleet.drones) :]]))
        )

    def forecast(self, now: float) -> Array:
        """Boxes over where the moving obstacles are heading, each with from when until when."""
        rows, times = [NO_FORECAST], np.arange(0, _FORECAST, _FORECAST_STEP)
        for (body, _, _), claim, velocity in zip(
            self.moving, self.moving_claims(now), self.moving_velocities()
        ):
            if np.linalg.norm(velocity) > _STANDING:
                level = complex(*velocity[:2]) * np.exp(1j * self._turn_rate(body, now) * times)
                steps = _FORECAST_STEP * np.column_stack(
                    [level.real, level.imag, np.full(len(times), velocity[2])]
                )
                ways = np.tile(np.cumsum(steps, axis=0) - steps, 2)
                boxes = claim.bounds() + _BERTH * np.repeat([-1, 1], 3) + ways
                rows.append(np.column_stack([boxes, times, times + _FORECAST_STEP]))
        return np.concatenate(rows)

    def _turn_rate(self, body: int, now: float) -> float:
        t, velocities = next((entry for entry in self._velocities if now - entry[0] <= _MEMORY), (now, None))
        if velocities is None or now - t < _MEMORY / 2:
            return 0.0
        before, after = (
            complex(*v[:2])
            for v in (velocities[body - len(self._fleet.drones)], self._fleet.poses[body].velocity)
        )
        rate = cmath.phase(after / before) / (now - t) if abs(before) > _STANDING else 0.0
        return rate if abs(rate) < _SHARPEST_TURN else 0.0


def _bears(shape: Shape, corners: Array) -> bool:
    """Whether the flat top of a box or a cylinder holds all these points."""
    beyond = np.maximum(np.abs(corners - shape.points[0, :2]) - shape.half[:2], 0)
    return bool((np.hypot(*beyond.T) <= shape.radii[0]).all())
