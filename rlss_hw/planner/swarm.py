"""Runs each drone's planner on one snapshot of all claims."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rlss_hw.geometry.index import ShapeIndex, query
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import NO_BOXES, Space
from rlss_hw.geometry.vector import Vec, as_vec, box_gap, grow, put, row, second
from rlss_hw.planner.lattice import find_openings
from rlss_hw.planner.navigator import LOOKAHEAD
from rlss_hw.planner.optimiser import Plan, PlanningError
from rlss_hw.planner.path import NO_PATH
from rlss_hw.planner.pilot import Pilot, Traffic, UnreachableError
from rlss_hw.planner.planes import leg_planes
from rlss_hw.planner.robot import EXACT, Robot, Wire
from rlss_hw.planner.yielding import Crowd, RightOfWay

_LEAST_REACH = 0.3  # m
_LONG_WAIT = 10  # replans
_WALKING, _FAR_AHEAD = 0.1, np.arange(0, 8, 0.5)  # m/s, m
_HEIGHT_BAND = 0.01  # m either side of a fixed height
BREAKDOWN = "planner"  # how a failure begins if the planner itself broke, and no stage gave up


@dataclass(frozen=True, slots=True)
class Task:
    drone: int
    state: Array  # position, velocity and acceleration at the handover
    desired: Array  # the desired trajectory from the handover on, every `goal.STEP`; one row for a goal


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One round's input. `claims` has one for each drone, then any for moving obstacles."""

    number: int
    t: float
    claims: list[Shape]  # the last point of each is the measured position
    velocities: Array  # (claims, 3)
    strayed: Array  # (claims,) 1 where the measured position is outside the tracking margin
    steerable: tuple[int, ...]  # the drones that are planned for, in this round or another
    tasks: list[Task]
    hazards: Array  # (n, 6) where moving obstacles are heading
    obstacles: list[Shape] | None = None  # all fixed obstacles, when they have changed
    robots: list[Robot] | None = None  # with the first, since their margins follow from their firmware


@dataclass(frozen=True, slots=True)
class Outcome:
    drone: int
    plan: Plan | None
    failure: str = ""  # the stage and the reason
    unreachable: bool = False
    keeping_up: bool = False
    seconds: float = 0.0  # of wall time; nothing may depend on it


@dataclass(frozen=True, slots=True)
class Outcomes:
    number: int  # the snapshot's
    outcomes: list[Outcome]


class SwarmPlanner:
    def __init__(self, robots: Sequence[Robot], low: Vec, high: Vec, wire: Wire = EXACT) -> None:
        self._low, self._high, self._wire = np.array(low, dtype=float), np.array(high, dtype=float), wire
        self._set_robots(robots)
        self.set_obstacles([])

    def _set_robots(self, robots: Sequence[Robot]) -> None:
        self.pilots = [Pilot(robot, self._wire) for robot in robots]
        self._right_of_way = RightOfWay(self.pilots)
        self._reach = max(_LEAST_REACH, *(p.robot.max_velocity * p.optimiser.head for p in self.pilots))

    def set_obstacles(self, shapes: Sequence[Shape]) -> None:
        self._obstacles = ShapeIndex.of(shapes)
        openings: dict[tuple[Vec, Vec], Array] = {}
        for pilot in self.pilots:
            half, height = pilot.robot.half, pilot.robot.settings.fixed_height
            low, high = self._low + half, self._high - half
            if height is not None:
                low[2] = high[2] = height
            space = Space(self._obstacles, NO_BOXES, half, as_vec(low), as_vec(high))
            if (half, space.low) not in openings:
                openings[half, space.low] = find_openings(space)
            pilot.enter(space, openings[half, space.low])

    def plan(self, snapshot: Snapshot) -> Outcomes:
        if snapshot.robots is not None:
            self._set_robots(snapshot.robots)
        if snapshot.obstacles is not None:
            self.set_obstacles(snapshot.obstacles)
        began = time.perf_counter()
        claims = ShapeIndex.of(snapshot.claims)
        if self._right_of_way.is_due(snapshot.t) or len(snapshot.hazards):
            self._right_of_way.rule(snapshot.t, self._crowd(snapshot, claims))
        share = (time.perf_counter() - began) / max(1, len(snapshot.tasks))
        return Outcomes(
            snapshot.number, [self._replan(snapshot, claims, task, share) for task in snapshot.tasks]
        )

    def _replan(self, snapshot: Snapshot, claims: ShapeIndex, task: Task, overhead: float) -> Outcome:
        began = time.perf_counter() - overhead
        pilot, plan, failure, unreachable = self.pilots[task.drone], None, "", False
        try:
            planes = self._planes(claims, snapshot.strayed, task.drone)
            plan = pilot.plan(task.state, task.desired, planes, self._traffic(snapshot, claims, task))
            failure = "search: it has found no way to its goal yet" if pilot.waited > _LONG_WAIT else ""
        except PlanningError as error:
            failure, unreachable = str(error), isinstance(error, UnreachableError)
        self._right_of_way.note_progress(task.drone, as_vec(task.state[0]), snapshot.t)
        return Outcome(task.drone, plan, failure, unreachable, pilot.keeping_up, time.perf_counter() - began)

    def _planes(self, claims: ShapeIndex, strayed: Array, drone: int) -> Array:
        _, _, _, low, high = self.pilots[drone].navigator.space
        if low[2] == high[2]:
            low, high = (*low[:2], low[2] - _HEIGHT_BAND), (*high[:2], high[2] + _HEIGHT_BAND)
        return leg_planes(claims, strayed, drone, self._obstacles, low, high, self._reach)

    def _traffic(self, snapshot: Snapshot, claims: ShapeIndex, task: Task) -> Traffic:
        detour = self._right_of_way.detours.get(task.drone, NO_PATH)
        reserved = NO_BOXES if len(detour) else self._right_of_way.reserved
        around = LOOKAHEAD + max(self.pilots[task.drone].navigator.space.half)
        boxes, velocities = _around(claims, snapshot.velocities, reserved, task.drone, task.state, around)
        return Traffic(boxes, velocities, detour)

    def _crowd(self, snapshot: Snapshot, claims: ShapeIndex) -> Crowd:
        positions = np.array([claim.points[0] for claim in snapshot.claims])
        boxes, drones = claims.table[:, :6].copy(), len(self.pilots)
        lanes = [
            box + _FAR_AHEAD[:, None] * np.tile(velocity, 2) / speed
            for box, velocity in zip(boxes[drones:], snapshot.velocities[drones:])
            if (speed := math.hypot(*velocity)) > _WALKING
        ]
        return Crowd(
            boxes, positions, set(snapshot.steerable), snapshot.hazards, np.concatenate([NO_BOXES, *lanes])
        )


@kernel
def _around(
    claims: ShapeIndex, velocities: Array, reserved: Array, me: int, state: Array, reach: float
) -> tuple[Array, Array]:
    """The bounds and velocities of the other claims and the reserved boxes near a drone."""
    low, high = grow(row(state, 0), -reach), grow(row(state, 0), reach)
    found = np.empty(len(claims.table), np.int64)
    neighbours = query(claims.tree, low, high, found)
    boxes, moving = np.empty((neighbours + len(reserved), 6)), np.zeros((neighbours + len(reserved), 3))
    count = 0
    for k in range(neighbours):
        if found[k] != me:
            for column in range(6):
                boxes[count, column] = claims.table[found[k], column]
            put(moving, count, row(velocities, found[k]))
            count += 1
    for k in range(len(reserved)):
        if box_gap(low, high, row(reserved, k), second(reserved, k)) < 0.0:
            for column in range(6):
                boxes[count, column] = reserved[k, column]
            count += 1
    return boxes[:count], moving[:count]
