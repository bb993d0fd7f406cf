"""What the tracker makes of the bodies at one instant, its mistakes included."""

import math
from collections.abc import Sequence

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import Fault
from rlss_hw.mocap.frame import Frame
from rlss_hw.sim.tracker.axes import Axes, Poses, multiply, quaternion, rotate
from rlss_hw.sim.tracker.cloud import Cloud

POSITION_NOISE = 0.5e-3  # m
QUATERNION_NOISE = 1e-3  # about 0.1°
FLIP_EVERY, FLIP_FOR = 200, 3  # frames
_NO_MARKERS = np.empty((0, 3))


class Sight:
    def __init__(self, config: Config, seed: int) -> None:
        self._config = config
        self._true_names = [drone.body_name for drone in config.drones] + [b.name for b in config.sim.bodies]
        self._row_of = {drone.name: row for row, drone in enumerate(config.drones)}
        self._random = np.random.default_rng([abs(seed), 1])
        self._frames = 0
        self._began: dict[Fault, int] = {}  # the frame at which each took hold
        self._frozen: dict[Fault, Poses] = {}
        self._marked = [row for row, drone in enumerate(config.drones) if config.markers_of(drone)]
        self._cloud = Cloud(config, seed) if self._marked else None
        self.names: tuple[str, ...] = ()
        self.suffer([])

    def every_name(self) -> list[str]:
        """Those that any frame may hold."""
        renames = [fault for fault in self._config.sim.faults if fault.kind == "mocap_rename"]
        wrong = [self._wrong_name(fault, row) for fault in renames for row in self._rows(fault)]
        gone = {self._true_names[row] for f in renames if f.at is f.duration is None for row in self._rows(f)}
        gone |= {self._true_names[row] for row in self._marked}
        return [name for name in dict.fromkeys(self._true_names + wrong) if name not in gone]

    def suffer(self, faults: Sequence[Fault]) -> None:
        """These faults, and no others, apply from now on."""
        count, drones = len(self._true_names), self._config.drones
        self._faults = [(fault, self._rows(fault)) for fault in faults if fault.kind.startswith("mocap_")]
        self._axes = Axes(self._config.mocap.transform, faults)
        self._noise = np.zeros((count, 7))
        if self._config.sim.model != "ideal":
            self._noise[:, :3], self._noise[:, 3:] = POSITION_NOISE, QUATERNION_NOISE
        self._offsets, yaws = np.zeros((count, 3)), np.zeros((count, 3))
        self._offsets[: len(drones)] = [drone.body_offset for drone in drones]
        yaws[: len(drones), 2] = [drone.body_yaw for drone in drones]
        names, visible = list(self._true_names), np.ones(count, bool)
        for fault, rows in self._faults:
            if fault.kind == "mocap_dropout":
                visible[rows] = False
            elif fault.kind == "mocap_noise":
                self._noise[rows, :3] = fault.get("distance")
            elif fault.kind == "mocap_offset":
                self._offsets[rows] = fault.get("offset")
            elif fault.kind == "mocap_yaw":
                yaws[rows, 2] = fault.get("angle")
            elif fault.kind == "mocap_rename":
                for row in rows:
                    names[row] = self._wrong_name(fault, row)
        if self._cloud:  # its drones are no bodies, and the noise is each marker's own
            frozen = [row for fault, rows in self._faults if fault.kind == "mocap_freeze" for row in rows]
            self._noise[[row for row in frozen if row in self._marked]] = 0
            self._cloud.suffer(faults, visible.copy(), self._noise[:, 0].copy())
            visible[self._marked] = self._noise[self._marked] = 0
            self._offsets[self._marked] = yaws[self._marked] = 0
        self._turns = quaternion(yaws)
        self._noisy, self._askew = self._noise.any(), self._offsets.any() or yaws.any()
        self._twins = [
            row for f, rows in self._faults if f.kind == "mocap_twin" for row in rows if visible[row]
        ]
        self._visible = np.array([*np.flatnonzero(visible), *self._twins], dtype=int)
        shown = tuple(names[row] for row in self._visible)
        if shown != self.names:
            self.names = shown

    def see(self, t: float, truth: Poses, age: float = 0.0) -> Frame:
        poses = truth.copy()
        self._frames += 1
        if self._askew:
            poses[:, :3] -= rotate(poses[:, 3:], self._offsets)
            poses[:, 3:] = multiply(poses[:, 3:], self._turns)
        if self._noisy:
            poses += self._noise * self._random.standard_normal(poses.shape)
            poses[:, 3:] /= np.sqrt(np.einsum("ij,ij->i", poses[:, 3:], poses[:, 3:]))[:, None]
        for fault, rows in self._faults:
            self._mistake(fault, rows, poses)
        markers = self._axes.express_points(self._cloud.see(poses)) if self._cloud else _NO_MARKERS
        poses = self._axes.express(poses)
        for fault, rows in self._faults:
            if fault.kind == "mocap_zero":
                poses[rows] = 0
            elif fault.kind == "mocap_no_orientation":
                poses[rows, 3:] = math.nan
        poses = poses[self._visible]
        if twins := len(self._twins):
            poses[-twins:, 3:] = multiply(poses[-twins:, 3:], quaternion((0, 0, math.pi / 2)))
        return Frame(t, self.names, poses[:, :3].copy(), poses[:, 3:].copy(), age, markers)

    def _mistake(self, fault: Fault, rows: list[int], poses: Poses) -> None:
        if fault.kind == "mocap_freeze":
            poses[rows] = self._frozen.setdefault(fault, poses[rows])
        elif fault.kind == "mocap_jump":
            poses[rows, :3] += fault.get("offset")
        elif fault.kind == "mocap_negate" and self._frames % 2:
            poses[rows, 3:] *= -1
        elif fault.kind == "mocap_flip":
            if (self._frames - self._began.setdefault(fault, self._frames)) % FLIP_EVERY < FLIP_FOR:
                poses[rows, 3:] = multiply(poses[rows, 3:], quaternion((0, 0, fault.get("angle"))))
        elif fault.kind == "mocap_clone":
            poses[rows] = poses[self._row_of[fault.get("other")]]
        elif fault.kind == "mocap_swap":
            one, other = rows[0], self._row_of[fault.get("other")]
            apart = np.linalg.norm(poses[one, :3] - poses[other, :3])
            if fault in self._began or apart <= (fault.distance or np.inf):
                self._began.setdefault(fault, self._frames)
                poses[[one, other]] = poses[[other, one]]

    def _rows(self, fault: Fault) -> list[int]:
        return list(self._row_of.values()) if fault.drone is None else [self._row_of[fault.drone]]

    def _wrong_name(self, fault: Fault, row: int) -> str:
        name = self._true_names[row]
        stem = name.rstrip("0123456789")
        return fault.name or f"{stem.upper()}_{name[len(stem) :]}"
