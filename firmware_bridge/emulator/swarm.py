"""A set of emulated Crazyflies on one clock."""

import threading
from collections.abc import Callable, Sequence

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.crazyflie import Crazyflie
from firmware_bridge.emulator.nrf import Nrf
from firmware_bridge.emulator.setpoints import evaluate_setpoints

EPSILON = 1e-6  # s within which a time counts as a tick's


class Swarm:
    """`airframes` is called every tick to move the drones and update their estimates on the board.

    Without physics of its own, an estimate is the setpoint while the motors run, else the last pose.
    """

    def __init__(self, builds: Sequence[Build], start: float = 0.0, seed: int = 0) -> None:
        self.board = b.make_board(len(builds))
        self.seed = seed
        self.now = self._start = start  # of the last tick
        self.next_tick = start + b.TICK
        self.airframes: Callable[[float], None] = self._stand_in_for_physics
        self.lock = threading.RLock()  # for those who share a swarm between threads
        self._all = [
            Crazyflie(build, row.data.cast("B").cast("d"), start, seed)
            for build, row in zip(builds, self.board)
        ]
        self.crazyflies = {crazyflie.name: crazyflie for crazyflie in self._all}
        self.radios = {crazyflie.name: Nrf(crazyflie) for crazyflie in self._all}
        self._ticks = 0
        evaluate_setpoints(self.board, float(start))  # compile now, not in the middle of a transfer

    def advance(self, until: float) -> None:
        while self.next_tick <= until + EPSILON:
            self._ticks += 1
            now = self.now = self.next_tick
            self.next_tick = self._start + (self._ticks + 1) * b.TICK
            awake = [crazyflie for crazyflie in self._all if crazyflie.wake_at <= now]
            for crazyflie in awake:
                crazyflie.control(now)
            evaluate_setpoints(self.board, now)
            self.airframes(now)
            for crazyflie in awake:
                crazyflie.report(now)

    def catch_up(self, now: float) -> None:
        """Run the ticks before `now`, but not one that falls on it."""
        self.advance(now - 2 * EPSILON)

    def _stand_in_for_physics(self, now: float) -> None:
        for crazyflie in self._all:
            row = crazyflie.row
            if crazyflie.motors_on or row[b.POSE_KIND] != b.NO_POSE:
                source = b.SETPOINT if crazyflie.motors_on else b.POSE
                row[b.ESTIMATE : b.ESTIMATE + 3] = row[source : source + 3]
            row[b.POSE_KIND], row[b.RESET_ESTIMATE] = b.NO_POSE, 0.0
