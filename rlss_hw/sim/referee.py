"""Scores a simulated flight from the true positions, which the station never sees."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from rlss_hw.config.model import Config
from rlss_hw.config.shapes import shapes_of
from rlss_hw.config.surfaces import STANDING_SLACK, is_map_floor, pad_of, pad_under
from rlss_hw.geometry.index import ShapeIndex, gaps
from rlss_hw.geometry.kernel import Array, Indices
from rlss_hw.sim.lab import SimulatedLab

_TOUCH = 1e-4  # m; boxes that overlap by less than this only touch
_BATCH = 100  # samples
_NEAR = 0.5  # m; gaps to obstacles beyond this are not measured


@dataclass
class Score:
    collisions: int = 0  # overlapping pairs, summed over the 10 ms samples
    fence_breaches: int = 0  # bodies outside the walls or the ceiling, likewise
    least_gap: float = np.inf  # m
    swapped_identities: int = 0  # believed poses that were nearer to another drone than to their own
    worst_pose: float = 0.0  # m from a believed position to the true one


class Referee:
    """An observer. Read `score` once the flight is over."""

    def __init__(self, config: Config, lab: SimulatedLab) -> None:
        self._lab, self._workspace = lab, config.workspace
        self._halves = np.array([config.vehicle_of(drone).size for drone in config.drones]) / 2
        self._pairs = np.triu_indices(len(config.drones), 1)
        floor, own = config.workspace.min[2], [pad_under(config, drone) for drone in config.drones]
        fixed = [(o, shape) for o in config.obstacles if not o.body for shape in shapes_of(o)]
        self._fixed = ShapeIndex.of(
            [shape for o, shape in fixed if not is_map_floor(o, shape.bounds()[5], floor)]
        )
        self._pads = [  # with the drones that may stand on each
            (obstacle.body, pad, np.array([obstacle.surface or obstacle is stands_on for stands_on in own]))
            for obstacle in config.obstacles
            if (obstacle.surface or obstacle in own) and (pad := pad_of(obstacle))
        ]
        self._moving = [(o.body, ShapeIndex.of(shapes_of(o))) for o in config.obstacles if o.body]
        self._samples: list[Array] = []
        self._score = Score()

    @property
    def score(self) -> Score:
        self._count()
        return self._score

    def observe(self, tick: object) -> None:
        """What the station believes is no evidence."""

    def check_poses(self, believed: Array, rows: Indices) -> None:
        """The positions that have just been believed of these drones."""
        misses = cdist(believed, self._lab.positions)
        self._score.swapped_identities += int((misses.argmin(axis=1) != rows).sum())
        self._score.worst_pose = max(
            self._score.worst_pose, misses[np.arange(len(rows)), rows].max(initial=0)
        )

    def sample(self, t: float, positions: Array) -> None:
        self._samples.append(positions)
        for body, shapes in self._moving:
            self._note(
                gaps(shapes, *self._above_pads(positions - self._lab.body_positions[body], body), _NEAR)
            )
        if len(self._fixed.table):
            self._note(gaps(self._fixed, *self._above_pads(positions, None), _NEAR))
        if len(self._samples) >= _BATCH:
            self._count()

    def _above_pads(self, positions: Array, body: str | None) -> tuple[Array, Array]:
        """Return the drones' boxes, cut off at the pads that `body` carries or, with None, at fixed pads."""
        centres, halves = positions.copy(), self._halves.copy()
        for carrier, pad, may_stand in self._pads:
            if carrier != body:
                continue
            is_over = may_stand & ((pad.low <= positions[:, :2]) & (positions[:, :2] <= pad.high)).all(axis=1)
            cut = (
                np.clip(pad.top + STANDING_SLACK - (centres - halves)[:, 2], 0, halves[:, 2] + STANDING_SLACK)
                * is_over
            )
            centres[:, 2] += cut / 2
            halves[:, 2] -= cut / 2
        return centres, halves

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
