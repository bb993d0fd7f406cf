"""One drone's RLSS: the four stages in order."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.goal import STEP, select_goal
from rlss_hw.planner.navigator import Navigator
from rlss_hw.planner.optimiser import Aim, Optimiser, Plan, PlanningError
from rlss_hw.planner.path import NO_PATH, path_length, until_reversal
from rlss_hw.planner.planes import BREACHED, CONTACT
from rlss_hw.planner.robot import Robot, Wire
from rlss_hw.planner.terrain import Terrain
from rlss_hw.planner.timing import FORESIGHT, time_path

MOST_LAG = 0.75  # m; a route waits for a drone that is farther behind than this
_PATH_ACCELERATION = 0.9  # share of the limit that a path's timing uses, leaving the rest for steering
_NO_CORNERS = np.empty(0)
_CLOSE = 0.15  # m from a timed route, within which it is followed ever more tightly
_CREEPING, _FINE = 0.1, 0.08  # m/s, m
_BRISK = 4.0  # factor on the tracking weight along a path, so that short moves do not dawdle
_MEET = 1e-6  # m
_SETTLED = 0.008  # m; chasing less than this would only stir up rounding noise


class UnreachableError(PlanningError):
    """Obstacles alone keep the vehicle from its goal."""


@dataclass(frozen=True, slots=True)
class Traffic:
    """What moves around a drone, and is neither in step with it nor in the same schedule."""

    boxes: Array  # (n, 6) claims, and where moving obstacles are heading
    velocities: Array  # (n, 3)


class Target(NamedTuple):
    """The outcome of goal selection."""

    desired: Array  # inside the walls
    join: int  # from here to `goal` it can be flown as it is
    goal: int
    distance: float  # m from the drone to the stretch before `join`
    is_blocked: bool  # something stands on the part just ahead

    @property
    def point(self) -> Vec:
        return as_vec(self.desired[self.join])


class Pilot:
    def __init__(self, robot: Robot, wire: Wire) -> None:
        self.robot = robot
        self.optimiser = Optimiser(robot, wire)
        self.navigator: Navigator
        self.keeping_up = True  # whether the desired trajectory's clock may run on
        self._horizon = round(robot.settings.horizon / STEP)

    def enter(self, terrain: Terrain) -> None:
        """Take in a new set of obstacles."""
        settings = self.robot.settings
        self.navigator = Navigator(terrain, float(settings.cell_size), float(settings.comfort_distance))

    def select(self, start: Vec, desired: Array, traffic: Traffic) -> Target | None:
        """Stage 1, on `desired` sampled from now on. None if obstacles cover all of it."""
        space = self.navigator.space
        desired = np.minimum(np.maximum(desired, space.low), space.high)
        crowded = self.navigator.among(traffic.boxes)
        join, goal, blocked = select_goal(space, crowded, traffic.velocities, start, desired, self._horizon)
        distance = min(math.dist(start, desired[k].tolist()) for k in (0, join // 2, join))
        self.keeping_up = blocked or distance < MOST_LAG
        return Target(desired, join, goal, distance, blocked) if goal >= 0 else None

    def plan(
        self,
        state: Array,
        target: Target | None,
        planes: Array,
        traffic: Traffic,
        path: Array,
        is_exact: bool = False,
    ) -> Plan:
        """Plan from `state` (position, velocity, acceleration): along `path` if there is one.

        `is_exact` says that the path's corners are waypoints.
        """
        try:
            state, aim = self._aim(state, target, planes, traffic, path, is_exact)
        except PlanningError:
            if not planes[:, BREACHED].any():
                raise
            aim = Aim(np.tile(state[0], (2, 1)), _NO_CORNERS, (0.0, 0.0))  # first get clear
        return self.optimiser.optimise(self.navigator.space, planes, state, aim)

    def wait(self, state: Array, planes: Array, traffic: Traffic, path: Array) -> Plan | None:
        """Plan for a drone that cannot reach its goal. It stays where it is, unless `path` leads it aside."""
        spot = as_vec(path[-1] if len(path) else state[0])
        try:
            return self.plan(state, Target(np.array([spot]), 0, 0, 0.0, False), planes, traffic, path)
        except PlanningError:
            return None

    def _aim(
        self,
        state: Array,
        target: Target | None,
        planes: Array,
        traffic: Traffic,
        path: Array,
        is_exact: bool,
    ) -> tuple[Array, Aim]:
        """Stage 2. The state comes back without its rounding noise if the drone has settled."""
        settings, start, velocity = self.robot.settings, as_vec(state[0]), as_vec(state[1])
        if target is None:
            raise UnreachableError("goal selection", "the route ahead lies inside an obstacle")
        desired, join, goal, distance, _ = target
        # Comfort fades near the end, since a goal may be a tight spot.
        end = path[-1] if len(path) else desired[-1]
        comfort = min(float(settings.comfort_distance), math.dist(start, end.tolist()) / 2)
        if join == 0 and goal > 0 and not len(path):
            closeness = max(0.0, 1 - distance / _CLOSE)  # a drone that is still joining must not be jerked
            gaps = (0.0, comfort if len(traffic.boxes) else 0.0)
            return state, Aim(desired[: goal + 1], _NO_CORNERS, gaps, 1 + settings.route_weight * closeness)

        is_scheduled = len(path) > 0
        if self.navigator.is_out_of_reach(target.point):
            x, y, z = target.point
            raise UnreachableError("search", f"no opening leads to ({x:.2f}, {y:.2f}, {z:.2f})")
        if not is_scheduled:
            path = self.navigator.guide if self.navigator.find_guide(start, target.point) else state[[0, 0]]
        path = self.navigator.dodge(path, traffic.boxes, traffic.velocities, velocity, self.optimiser.speed)
        path = until_reversal(path)
        if path_length(path) < _SETTLED and join == goal and self.optimiser.is_nearly_still(state):
            state, path = np.vstack([state[0], np.zeros((2, 3))]), path[:1]
        arrives = math.dist(path[-1].tolist(), target.point) < _MEET
        onward = desired[join : goal + 1] if arrives else NO_PATH
        fidelity = max(_BRISK, 1 + settings.route_weight * (is_exact or _is_fine_work(state, path, planes)))
        gaps = (comfort, 0.0 if is_scheduled and not len(traffic.boxes) else comfort)
        return state, Aim(*self._time(path, as_vec(state[1]), onward, join * STEP), gaps, fidelity)

    def _time(self, path: Array, velocity: Vec, onward: Array, due: float) -> tuple[Array, Array]:
        """Reach the path's end when the route does, or as soon as possible."""
        speed, final_speed = self.optimiser.speed, 0.0
        if len(onward) > 1:
            final_speed = math.dist(onward[0].tolist(), onward[1].tolist()) / STEP
            speed = min(speed, max(path_length(path) / due if due else speed, 0.2 * speed))
        acceleration = _PATH_ACCELERATION * self.optimiser.acceleration
        return time_path(
            path,
            velocity,
            speed,
            final_speed,
            acceleration,
            self.optimiser.vertical_share,
            onward,
            max(self._horizon, round(FORESIGHT / STEP)),
        )


def _is_fine_work(state: Array, path: Array, planes: Array) -> bool:
    """Creeping up to a goal or into a gap, a gentle leg would move too little to survive rounding."""
    if math.hypot(*state[1].tolist()) > _CREEPING:
        return False
    return path_length(path) < _FINE or bool((planes[:, CONTACT] - planes[:, :3] @ state[0]).min() < _FINE)
