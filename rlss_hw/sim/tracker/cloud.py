"""The unlabelled markers that cameras report: the drones' own, less the hidden, plus the false."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from firmware_bridge.emulator.board import TICK
from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import Fault
from rlss_hw.sim.tracker.axes import Poses

GHOST_SHARE = 0.7  # of the frames
GHOST_NOISE = 1e-3  # m
RESOLUTION = 0.03  # m; a reflection that is nearer to its marker is one blob with it


class Cloud:
    def __init__(self, config: Config, seed: int) -> None:
        patterns = [config.markers_of(drone) for drone in config.drones]
        self._owners = np.repeat(np.arange(len(patterns)), [len(pattern) for pattern in patterns])
        self._places = np.array([place for pattern in patterns for place in pattern], float)
        self._is_first = np.diff(self._owners, prepend=-1) > 0
        self._names = np.array([drone.name for drone in config.drones])[self._owners]
        self._room = config.workspace
        self._random = np.random.default_rng([abs(seed), 3])

    def suffer(self, faults: Sequence[Fault], visible: NDArray[np.bool_], noise: Poses) -> None:
        """`visible` and `noise` are by drone."""
        self._faults = [(f, self._of(f.drone)) for f in faults if f.kind.startswith("marker_")]
        self._visible, self._noise = visible[self._owners], noise[self._owners, None]

    def see(self, poses: Poses) -> Poses:
        """In the room's axes, and in no order."""
        random, bodies = self._random, poses[self._owners]
        points = bodies[:, :3] + Rotation.from_quat(bodies[:, 3:]).apply(self._places)
        points += self._noise * random.standard_normal(points.shape)
        visible, false = self._visible.copy(), [points[:0]]
        for fault, own in self._faults:
            if fault.kind == "marker_hidden":
                visible &= ~(own & self._is_first)
            elif fault.kind == "marker_flicker":
                visible &= ~own | (random.random(len(own)) >= fault.get("share"))
            elif fault.kind == "marker_merge":
                pair = (own | self._of(fault.other)) & self._is_first
                if pair.sum() == 2 and np.linalg.norm(np.subtract(*points[pair])) < fault.get("distance"):
                    visible &= ~pair
                    false.append(points[pair].mean(axis=0, keepdims=True))
            else:
                ghosts = self._ghosts(fault, points, own)
                false.append(ghosts + random.normal(0, GHOST_NOISE, ghosts.shape))
        return random.permutation(np.concatenate([points[visible], *false]))

    def _ghosts(self, fault: Fault, points: Poses, own: NDArray[np.bool_]) -> Poses:
        random, floor = self._random, self._room.min[2]
        if fault.kind == "marker_ghost":
            return points[own & self._is_first & (random.random(len(own)) < GHOST_SHARE)] + fault.get(
                "offset"
            )
        if fault.kind == "marker_reflection":
            return points[own & (points[:, 2] > floor + RESOLUTION / 2)] * (1, 1, -1) + (0, 0, 2 * floor)
        if fault.kind == "marker_stray":
            return np.array([fault.get("offset")], float)
        return random.uniform(self._room.min, self._room.max, (random.poisson(fault.get("rate") * TICK), 3))

    def _of(self, drone: str | None) -> NDArray[np.bool_]:
        return np.ones(len(self._names), bool) if drone is None else self._names == drone
