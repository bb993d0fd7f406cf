"""A config's drones as physical things, stepped by one of the two models."""

import math

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.emulator import board as b
from rlss_hw.config.model import Config
from rlss_hw.config.surfaces import resting_height
from rlss_hw.sim.physics import estimator, figures, quadrotor
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.battery import drain
from rlss_hw.sim.physics.ground import Ground
from rlss_hw.sim.physics.ideal import step_ideal
from rlss_hw.sim.physics.motors import FULL_COMMAND, speed_for, steady_thrust

CONVERGED_VARIANCES = (1e-6,) * 3 + (5e-5,) * 3 + (5e-6,) * 3
DOWN = 1e-3  # m above where it stands


class Airframes:
    def __init__(self, config: Config, board: b.Board, ground: Ground, seed: int) -> None:
        self.state = state = np.zeros((len(config.drones), s.WIDTH))
        self.poses = state[:, s.POSITION : s.QUATERNION + 4]
        self.frozen = False  # nothing moves or drifts
        self._board, self._ideal = board, config.sim.model == "ideal"
        self._random = np.random.default_rng([abs(seed), 0])
        for row, drone in zip(state, config.drones):
            vehicle = config.vehicle_of(drone)
            row[s.POSITION : s.POSITION + 3] = drone.start
            if not config.sim.airborne:
                row[s.POSITION + 2] = resting_height(config, drone)
            figures.build(
                row, vehicle.airframe, vehicle.mass, config.sim.spread * (not self._ideal), self._random
            )
            row[s.CELLS], row[s.PREDICTION_STEP] = vehicle.cells, self._random.integers(quadrotor.SUBSTEPS)
        state[:, [s.QUATERNION + 3, s.BELIEF_QUATERNION + 3]] = 1
        for column, walk in (
            (s.ACCELEROMETER_BIAS, quadrotor.ACCELEROMETER_BIAS),
            (s.GYRO_BIAS, quadrotor.GYRO_BIAS),
        ):
            state[:, column : column + 3] = self._random.normal(0, walk[0], (len(state), 3))
        self._ground = ground
        self._ground.update(state)
        self._healthy = state.copy()
        self._run(state[:0], 0.0)  # compile now, not in the first tick

    def step(self, now: float) -> None:
        if self.frozen:
            self._board[:, b.RESET_ESTIMATE] = self._board[:, b.POSE_KIND] = 0
        else:
            self._run(self.state, now)

    def hover(self) -> None:
        """As if each had just been let go where it is, with its rotors up to speed."""
        state, board = self.state, self._board
        for row in state:
            row[s.ROTORS : s.ROTORS + 4] = speed_for(row, row[s.MASS] * s.GRAVITY / 4)
            row[s.SENSED + 2] = s.GRAVITY * (quadrotor.SUBSTEPS - row[s.PREDICTION_STEP]) / quadrotor.SUBSTEPS
            row[s.COVARIANCE : s.COVARIANCE + estimator.SIZE**2] = np.diag(CONVERGED_VARIANCES).ravel()
        state[:, s.BELIEF : s.BELIEF + 7] = self.poses
        state[:, s.FED_FOR], state[:, s.MODE] = math.inf, b.PLAYING
        for array, column in (state, s.SETPOINT), (board, b.SETPOINT), (board, b.ESTIMATE):
            array[:, column : column + 3] = self.poses[:, :3]
        board[:, b.RESET_ESTIMATE] = 0

    def thrust_scale(self, index: int) -> float:
        """The motor command for each newton at which this drone would hover exactly."""
        state, onboard = self.state[index], self._board[index].copy()
        drain(state.copy(), onboard, 1.0, 0.0)
        weight, commands = state[s.MASS] * s.GRAVITY, np.linspace(0, FULL_COMMAND, 200)
        return float(
            np.interp(weight / 4, [steady_thrust(state, onboard, c) for c in commands], commands) / weight
        )

    def place(self, index: int, position: ArrayLike, yaw: float, held: bool = False) -> None:
        row = self.state[index]
        row[s.POSITION : s.POSITION + 3] = position
        row[s.QUATERNION : s.QUATERNION + 4] = 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)
        row[s.VELOCITY : s.RATES + 3], row[s.HELD] = 0, held

    def heal(self) -> None:
        """Undo every fault."""
        self.state[:, s.MASS : s.FAULTS_END] = self._healthy[:, s.MASS : s.FAULTS_END]

    def all_down(self) -> bool:
        standing = self.state[:, s.POSITION + 2] <= self.state[:, s.FLOOR] + DOWN
        return bool((standing & (self._board[:, b.MODE] == b.OFF)).all())

    def _run(self, state: s.State, now: float) -> None:
        self._ground.update(state)
        if self._ideal:
            step_ideal(state, self._board)
        else:
            noise = self._random.standard_normal((len(state), quadrotor.NOISES))
            quadrotor.step_quadrotor(state, self._board, noise, now)
