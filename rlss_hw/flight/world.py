"""The obstacles: fixed ones in an index, and moving ones as claims round their bodies."""

import itertools
import math

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.world import Obstacle
from rlss_hw.config.shapes import shapes_of
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import NO_BOXES, TIGHT
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.mocap.tracking import Tracking

UNSEEN_LIMIT = 1.0  # s; a moving obstacle's claim grows for this long, and then it counts as lost
_FORECAST = np.arange(0, 3.01, 0.25)  # s
_BERTH = 0.15  # m that drones leave round a moving obstacle's claim
_DIRECTIONS = np.array([d for d in itertools.product((-1, 0, 1), repeat=3) if any(d)], dtype=float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)


class World:
    def __init__(self, config: Config, tracking: Tracking) -> None:
        self.low, self.high = np.array(config.workspace.min, float), np.array(config.workspace.max, float)
        self.floor = float(self.low[2])
        self._tracking, self._reaction_time = tracking, config.safety.reaction_time
        self._obstacles: dict[str | int, tuple[Obstacle, list[Shape]]] = {
            obstacle.name or k: (obstacle, shapes_of(obstacle)) for k, obstacle in enumerate(config.obstacles)
        }
        self.version = 0
        self._rebuild()

    def set_obstacle(self, name: str, obstacle: Obstacle | None) -> None:
        self._obstacles.pop(name, None)
        if obstacle:
            self._obstacles[name] = obstacle, shapes_of(obstacle)
        self._rebuild()

    def _rebuild(self) -> None:
        self.fixed = [shape for o, shapes in self._obstacles.values() if not o.body for shape in shapes]
        self.moving = [
            (self._tracking.bodies.index(o.body), o.max_speed, shape)
            for o, shapes in self._obstacles.values()
            if o.body
            for shape in shapes
        ]
        self.index = ShapeIndex.of(self.fixed)
        self.version += 1

    def is_free(self, shape: Shape, gap: float = TIGHT) -> bool:
        return self.index.distance(shape, 2 * gap) >= gap

    def free_point_near(self, point: Array, half: Vec, low: Array, high: Array, within: float) -> Array:
        """`point`, moved by up to `within` if a body's margin would not fit there."""
        for radius in (0.0, within / 3, 2 * within / 3, within):
            for candidate in np.clip(point + radius * _DIRECTIONS[: 26 if radius else 1], low, high):
                if self.is_free(Shape(candidate[None], half), 2 * TIGHT):
                    return candidate
        return point

    def unseen_for(self, body: int, now: float) -> float:
        """Zero for a body last seen outside the workspace: people do leave."""
        position, seen_at = self._tracking.positions[body], self._tracking.seen_at[body]
        inside = (position[:2] >= self.low[:2]).all() and (position[:2] <= self.high[:2]).all()
        return float(now - seen_at) if inside or seen_at == -math.inf else 0.0

    def moving_claims(self, now: float) -> list[Shape]:
        """Each shape, grown by how far its body could get before a drone can react."""
        claims = []
        for body, speed, shape in self.moving:
            travel = speed * (self._reaction_time + min(self.unseen_for(body, now), UNSEEN_LIMIT))
            points = shape.points + self._tracking.positions[body]
            if any(shape.radii) and len(set(shape.radii[:2])) > 1:  # two ellipsoids do not add up to one
                half, radii = as_vec(np.add(shape.half, travel)), shape.radii
            else:
                x, y, z = shape.half
                half, radii = (x, y, z + travel), as_vec(np.add(shape.radii, (travel, travel, 0)))
            claims.append(Shape(np.concatenate([points, points[:1]]), half, radii))
        return claims

    def moving_velocities(self) -> Array:
        return self._tracking.velocities[[body for body, _, _ in self.moving]]

    def paths_ahead(self, claims: list[Shape]) -> Array:
        """Boxes over where the moving obstacles' claims are heading."""
        boxes = [NO_BOXES]
        for claim, velocity in zip(claims, self.moving_velocities()):
            times = _FORECAST if np.linalg.norm(velocity) > 0.1 else _FORECAST[:1]
            boxes.append(
                claim.bounds() + _BERTH * np.repeat([-1, 1], 3) + times[:, None] * np.tile(velocity, 2)
            )
        return np.concatenate(boxes)
