"""One drone's RLSS: the four stages in order."""

import math
from dataclasses import dataclass

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.space import Space
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.goal import STEP, select_goal
from rlss_hw.planner.navigator import Navigator
from rlss_hw.planner.optimiser import Aim, Optimiser, Plan, PlanningError
from rlss_hw.planner.path import NO_PATH, path_length, until_reversal
from rlss_hw.planner.planes import BREACHED, CONTACT
from rlss_hw.planner.robot import Robot, Wire
from rlss_hw.planner.timing import FORESIGHT, time_path

_LEASH = 0.75  # m; a route waits for a drone that is farther behind than this
_PATH_ACCELERATION = 0.75  # share of the limit that a path's timing uses, leaving the rest for steering
_NO_CORNERS = np.empty(0)
_CLOSE = 0.15  # m from a timed route, within which it is followed ever more tightly
_CREEPING, _FINE = 0.1, 0.08  # m/s, m
_MEET = 1e-6  # m
_SETTLED = 0.008  # m; chasing less than this would only stir up rounding noise


class UnreachableError(PlanningError):
    """Obstacles alone keep the vehicle from its goal."""


@dataclass(frozen=True, slots=True)
class Traffic:
    """What moves around a drone."""

    boxes: Array  # (n, 6) other drones' claims, and space kept free for others
    velocities: Array  # (n, 3)
    detour: Array  # a path to take instead of its own, to make way or with right of way; often empty


class Pilot:
    def __init__(self, robot: Robot, wire: Wire) -> None:
        self.robot = robot
        self.optimiser = Optimiser(robot, wire)
        self.navigator: Navigator
        self.goal: Vec | None = None
        self.remaining = 0.0  # m along the guide
        self.keeping_up = True  # whether the desired trajectory's clock may run on
        self.waited = self._waited_before = 0  # replans in a row, for a long search to end
        self._horizon = round(robot.settings.horizon / STEP)

    def enter(self, space: Space, openings: Array) -> None:
        """Take in a new set of obstacles."""
        settings = self.robot.settings
        self.navigator = Navigator(
            space, openings, float(settings.cell_size), float(settings.comfort_distance)
        )

    def plan(self, state: Array, desired: Array, planes: Array, traffic: Traffic) -> Plan:
        """Plan from `state` (position, velocity, acceleration) along `desired`, sampled from now on."""
        self._waited_before, self.waited = self.waited, 0
        try:
            state, aim = self._aim(state, desired, planes, traffic)
        except PlanningError:
            if not planes[:, BREACHED].any():
                raise
            aim = Aim(np.tile(state[0], (2, 1)), _NO_CORNERS, (0.0, 0.0))  # first get clear
        return self.optimiser.optimise(self.navigator.space, planes, state, aim)

    def _aim(self, state: Array, desired: Array, planes: Array, traffic: Traffic) -> tuple[Array, Aim]:
        """Stages 1 and 2. The state comes back without its rounding noise if the drone has settled."""
        navigator, settings = self.navigator, self.robot.settings
        space, start = navigator.space, as_vec(state[0])
        desired = np.minimum(np.maximum(desired, space.low), space.high)
        crowded = navigator.among(traffic.boxes)
        join, goal, blocked = select_goal(space, crowded, traffic.velocities, start, desired, self._horizon)
        nearest = min(math.dist(start, desired[k].tolist()) for k in (0, join // 2, join))
        self.keeping_up = blocked or nearest < _LEASH
        if goal < 0:
            self.goal = None
            error = UnreachableError if len(desired) == 1 else PlanningError
            raise error("goal selection", "the route ahead lies inside an obstacle")
        self.goal = as_vec(desired[join])

        # Comfort fades near the end, since a goal may be a tight spot.
        comfort = min(float(settings.comfort_distance), math.dist(start, desired[-1].tolist()) / 2)
        if join == 0 and goal > 0 and not len(traffic.detour):
            self.remaining = 0.0
            closeness = max(0.0, 1 - nearest / _CLOSE)  # a drone that is still joining must not be jerked
            aim = Aim(desired[: goal + 1], _NO_CORNERS, (0.0, comfort), 1 + settings.route_weight * closeness)
        else:
            path = until_reversal(self._find_path(start, as_vec(state[1]), self.goal, traffic))
            if path_length(path) < _SETTLED and join == goal and self.optimiser.is_nearly_still(state):
                state, path = np.vstack([state[0], np.zeros((2, 3))]), path[:1]
            arrives = math.dist(path[-1].tolist(), self.goal) < _MEET
            onward = desired[join : goal + 1] if arrives else NO_PATH
            fidelity = 1 + settings.route_weight * _is_fine_work(state, path, planes)
            aim = Aim(*self._time(path, as_vec(state[1]), onward, join * STEP), (comfort, comfort), fidelity)
        return state, aim

    def _find_path(self, start: Vec, velocity: Vec, goal: Vec, traffic: Traffic) -> Array:
        navigator = self.navigator
        if not (len(traffic.detour) and navigator.follow(traffic.detour, start)):
            if not navigator.find_guide(start, goal):
                if not navigator.is_out_of_reach(goal):
                    self.waited = self._waited_before + 1
                    return np.array([start])
                x, y, z = goal
                raise UnreachableError("search", f"no opening leads to ({x:.2f}, {y:.2f}, {z:.2f})")
            self.remaining = path_length(navigator.guide)
        return navigator.dodge(traffic.boxes, traffic.velocities, velocity, self.optimiser.speed)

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
