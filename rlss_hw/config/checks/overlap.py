"""Whether drones' body boxes reach into one another or into obstacles. Touching does not count."""

from collections.abc import Iterator, Sequence

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.base import Point
from rlss_hw.config.model.world import Obstacle
from rlss_hw.config.problems import quote
from rlss_hw.config.surfaces import MAP_FLOOR, STANDING_SLACK, ground_at_start

TOUCH = 1e-6  # m


class Bodies:
    """The boxes of some drones at given points, both by the drone's index."""

    def __init__(
        self, config: Config, points: dict[int, Point], standing: bool = False, padding: Sequence[float] = ()
    ) -> None:
        self._config = config
        self._indices = list(points)
        centres = np.reshape(list(points.values()), (-1, 3))
        halves = np.reshape([config.vehicle_of(config.drones[i]).size for i in points], (-1, 3)) / 2
        halves += np.array([[padding[i]] for i in points]).reshape(-1, 1) if padding else 0.0
        self._low, self._high = centres - halves + TOUCH, centres + halves - TOUCH
        # Downwash ends at the floor, and maps often have cells beneath it.
        self._low[:, 2] = np.maximum(self._low[:, 2], config.workspace.min[2] + TOUCH)
        self._soles = self._low.copy()  # against obstacles, since one may be what it stands on
        for row, index in enumerate(points if standing else ()):
            ground = ground_at_start(config, config.drones[index])
            self._soles[row, 2] = max(self._low[row, 2], ground + STANDING_SLACK)

    def overlapping(self) -> Iterator[tuple[int, int]]:
        """Each drone that overlaps an earlier one, and the first of those."""
        for row, index in enumerate(self._indices):
            hits = _boxes_meet(self._low[:row], self._high[:row], self._low[row], self._high[row])
            if hits.any():
                yield index, self._indices[hits.argmax()]

    def obstructed(self) -> Iterator[tuple[int, str]]:
        """Each drone that is inside a fixed obstacle, and what to call the obstacle."""
        for number, obstacle in enumerate(self._config.obstacles):
            if obstacle.body is None:
                label = f"the obstacle {quote(obstacle.name)}" if obstacle.name else f"obstacles[{number}]"
                low = self._soles.copy()
                if obstacle.voxels:
                    low[:, 2] = np.maximum(low[:, 2], self._config.workspace.min[2] + MAP_FLOOR)
                for row in np.flatnonzero(_meets(obstacle, low, self._high)):
                    yield self._indices[row], label


def _meets(obstacle: Obstacle, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    if box := obstacle.box:
        return _boxes_meet(low, high, np.array(box.min), np.array(box.max))
    if voxels := obstacle.voxels:
        corners = np.reshape(voxels.cells, (-1, 3)) * voxels.size
        tops = corners + voxels.size
        return np.array([_boxes_meet(corners, tops, *body).any() for body in zip(low, high)])
    if sphere := obstacle.sphere:
        return np.linalg.norm(_gaps(sphere.center, low, high), axis=1) < sphere.radius
    if ellipsoid := obstacle.ellipsoid:
        return np.linalg.norm(_gaps(ellipsoid.center, low, high) / ellipsoid.radii, axis=1) < 1
    if cylinder := obstacle.cylinder:
        level = (high[:, 2] > cylinder.base[2]) & (low[:, 2] < cylinder.base[2] + cylinder.height)
        return level & (np.linalg.norm(_gaps(cylinder.base, low, high)[:, :2], axis=1) < cylinder.radius)
    if hull := obstacle.hull:
        points = np.array(hull.points)
        near = _boxes_meet(low, high, points.min(axis=0), points.max(axis=0))
        return np.array([is_near and _hull_meets(points, *body) for is_near, *body in zip(near, low, high)])
    return np.zeros(len(low), dtype=bool)


def _boxes_meet(lows: np.ndarray, highs: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.all((lows < high) & (highs > low), axis=1)


def _gaps(point: Point, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.clip(point, low, high) - point


def _hull_meets(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
    """Whether some weighted mean of the points lies in the box."""
    from scipy.optimize import linprog  # slow to import, and rarely needed

    ones = np.ones((1, len(points)))
    return linprog(ones[0], np.vstack([points.T, -points.T]), np.r_[high, -low], ones, [1]).success
