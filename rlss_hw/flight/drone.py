"""One drone as the station knows it, and the small machine that applies the hazard table to it."""

import math
from enum import StrEnum

import numpy as np

from firmware_bridge.messages import Connected, Telemetry
from rlss_hw.config.model import Config
from rlss_hw.flight.hazards import Action, Hazard
from rlss_hw.flight.legs import LegBook
from rlss_hw.flight.route import Progress
from rlss_hw.flight.vehicles import robot_of
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap.tracking import Tracking

LEAST_TOLERANCE = 0.02  # m; finer tracking errors cannot be told from timing


class State(StrEnum):
    GROUNDED = "grounded"
    TAKING_OFF = "taking off"
    FLYING = "flying"
    RETURNING = "returning"  # on its way to a landing spot
    LANDING = "landing"  # the way down is claimed
    LANDED = "landed"
    FALLING = "falling"
    DOWN = "down"  # motors off, but not by a landing that was seen
    ABSENT = "absent"
    CARRIED = "carried"


POWERED = frozenset({State.TAKING_OFF, State.FLYING, State.RETURNING, State.LANDING})
STEERED = frozenset({State.FLYING, State.RETURNING})


def action_for(hazard: Hazard, state: State) -> Action:
    if state is State.LANDING:
        return hazard.landing
    return hazard.flight if state in STEERED else hazard.takeoff


def next_state(state: State, action: Action) -> State:
    if action in (Action.CUT, Action.STOP_ALL):
        return State.FALLING if state in POWERED else State.DOWN if state is State.GROUNDED else state
    if action in (Action.LAND, Action.LAND_ALL):
        landed = {
            State.GROUNDED: State.LANDED,
            State.TAKING_OFF: State.RETURNING,
            State.FLYING: State.RETURNING,
        }
        return landed.get(state, state)
    return state


class Drone:
    def __init__(self, index: int, config: Config, tracking: Tracking) -> None:
        self.index = index
        self.config = config.drones[index]
        self.name = self.config.name
        self.vehicle = config.vehicle_of(self.config)
        self.robot = robot_of(config, self.config)
        self.half = self.robot.half
        self.tolerance = max(self.robot.margin, LEAST_TOLERANCE)
        # Bounds on its centre in flight
        self.low, self.high = (
            np.add(config.workspace.min, self.half),
            np.subtract(config.workspace.max, self.half),
        )
        if self.robot.settings.fixed_height is not None:
            self.low[2] = self.high[2] = self.robot.settings.fixed_height
        self.rest_z = config.workspace.min[2] + self.config.rest_height
        hover_z = config.workspace.min[2] + config.mission.takeoff_height
        self.hover_z = min(max(hover_z, self.low[2] + 0.05), self.high[2])

        self._tracking = tracking
        self.position, self.velocity = tracking.positions[index], tracking.velocities[index]
        self.attitude = tracking.attitudes[index]
        self.tracking_error = 0.0

        self.connection: Connected | None = None
        self.connect_failure = ""
        self.heard_at = -math.inf
        self.link_quality: float | None = None
        self.telemetry: Telemetry | None = None
        self.sampled_at = -math.inf  # when it took that sample, on our clock
        self.rebooted = False

        self.state, self.since = State.GROUNDED, 0.0
        self.has_risen = False  # whether the tracker has seen its body leave the floor
        self.has_finished = False  # whether it was at its goal when the mission was completed
        self.hazards: set[Hazard] = set()  # those active now
        self.ended_by: Hazard | None = None
        self.legs = LegBook()
        self.last_leg_at = 0.0
        self.fallbacks = 0
        self.drops = 0  # legs lost on the radio since the last that started
        self.progress: Progress | None = None
        self.parked: Array | None = None  # where it waits, in place of following its route
        self.settling = False  # over its landing spot, it gets no new leg until the last is confirmed
        self.unreachable = ""  # the planner's reason, if its last answer was that
        self.plan_problem = ""  # why its last replan failed, if it did
        self.upload_problem = ""
        self.retreating = False

    def enter(self, state: State, now: float) -> None:
        if state is not self.state:
            self.state, self.since = state, now
            self._tracking.guarded[self.index] = state in POWERED or state is State.GROUNDED

    def obey(self, action: Action, now: float) -> None:
        after = next_state(self.state, action)
        if after is not State.RETURNING or self.has_risen:  # else takeoff lands it, once its hop is proven
            self.enter(after, now)

    def stand_by(self) -> None:
        """From here on it must stay put until it takes off."""
        self.rest_z, self._tracking.guarded[self.index] = float(self.position[2]), True
        self.legs.rest_at(self.position.copy())

    def hover_at(self, point: Array, now: float) -> None:
        self.parked, self.last_leg_at, self.has_risen = point, now, True
        self.enter(State.FLYING, now)

    @property
    def seen_at(self) -> float:
        return float(self._tracking.seen_at[self.index])

    def take_telemetry(self, sample: Telemetry) -> None:
        self.rebooted, self.sampled_at = sample.restarted, sample.t - sample.age
        self.legs.clock_rate = sample.clock_rate
        self.telemetry, self.heard_at = sample, max(self.heard_at, sample.t)
