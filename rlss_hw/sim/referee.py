"""Scores a simulated flight from the true positions, which the station never sees."""

from dataclasses import dataclass

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.shapes import shapes_of
from rlss_hw.geometry.index import ShapeIndex, member, query
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.separation import separate
from rlss_hw.geometry.vector import ZERO, add, grow, row, sub
from rlss_hw.sim.lab import SimulatedLab

_TOUCH = 1e-4  # m; boxes that overlap by less than this only touch
_BATCH = 100  # samples
_NEAR = 0.5  # m; gaps to obstacles beyond this are not measured


@dataclass
class Score:
    collisions: int = 0  # overlapping pairs, summed over the 10 ms samples
    fence_breaches: int = 0  # bodies outside the walls or the ceiling, likewise
    least_gap: float = np.inf  # m


class Referee:
    """An observer. Read `score` once the flight is over."""

    def __init__(self, config: Config, lab: SimulatedLab) -> None:
        self._lab, self._workspace = lab, config.workspace
        self._halves = np.array([config.vehicle_of(drone).size for drone in config.drones]) / 2
        self._pairs = np.triu_indices(len(config.drones), 1)
        self._fixed = ShapeIndex.of([s for o in config.obstacles if not o.body for s in shapes_of(o)])
        self._moving = [(o.body, ShapeIndex.of(shapes_of(o))) for o in config.obstacles if o.body]
        self._samples: list[Array] = []
        self._score = Score()

    @property
    def score(self) -> Score:
        self._count()
        return self._score

    def observe(self, tick: object) -> None:
        """What the station believes is no evidence."""

    def sample(self, t: float, positions: Array) -> None:
        self._samples.append(positions)
        for body, shapes in self._moving:
            self._against(shapes, positions - self._lab.body_positions[body])
        if len(self._fixed.table):
            self._against(self._fixed, positions)
        if len(self._samples) >= _BATCH:
            self._count()

    def _against(self, shapes: ShapeIndex, positions: Array) -> None:
        self._note(_gaps(shapes, positions, self._halves))

    def _count(self) -> None:
        if not self._samples:
            return
        positions, halves, (first, second) = np.array(self._samples), self._halves, self._pairs
        self._samples = []
        self._note(
            (np.abs(positions[:, first] - positions[:, second]) - halves[first] - halves[second]).max(-1)
        )
        outside = (positions + halves > np.add(self._workspace.max, _TOUCH)).any(-1)
        outside |= (positions - halves < np.subtract(self._workspace.min, _TOUCH))[..., :2].any(-1)
        self._score.fence_breaches += int(outside.sum())

    def _note(self, gaps: Array) -> None:
        self._score.collisions += int((gaps < -_TOUCH).sum())
        self._score.least_gap = min(self._score.least_gap, float(gaps.min(initial=np.inf)))


@kernel
def _gaps(shapes: ShapeIndex, positions: Array, halves: Array) -> Array:
    gaps, found = np.empty(len(positions)), np.empty(len(shapes.table), np.int64)
    for i in range(len(positions)):
        gaps[i], centre, reach = _NEAR, row(positions, i), grow(row(halves, i), _NEAR)
        for k in range(query(shapes.tree, sub(centre, reach), add(centre, reach), found)):
            _, near, far = separate((positions, i, i + 1, row(halves, i), ZERO), member(shapes, found[k]))
            gaps[i] = min(gaps[i], far - near)
    return gaps
