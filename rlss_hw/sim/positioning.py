"""A positioning system that each drone reads by itself, as Lighthouse, Loco and CrazySim are."""

from collections.abc import Sequence

import numpy as np

from firmware_bridge.emulator import board as b
from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import Fault
from rlss_hw.sim.tracker.axes import Poses

NOISE = 1e-3  # m


class OnboardPositioning:
    def __init__(self, config: Config, board: b.Board, seed: int) -> None:
        self._names, self._board = [drone.name for drone in config.drones], board
        self._random = np.random.default_rng([abs(seed), 2])
        self.suffer([])

    def suffer(self, faults: Sequence[Fault]) -> None:
        lost = {fault.drone for fault in faults if fault.kind == "no_positioning"}
        self._rows = [row for row, name in enumerate(self._names) if not lost & {None, name}]

    def step(self, now: float, truth: Poses) -> None:
        rows, board = self._rows, self._board
        board[rows, b.POSE_KIND], board[rows, b.POSE_AT] = b.FULL_POSE, now
        board[rows, b.POSE : b.POSE + 7] = truth[rows]
        board[rows, b.POSE : b.POSE + 3] += self._random.normal(0, NOISE, (len(rows), 3))
