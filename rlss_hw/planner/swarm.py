"""Runs each drone's planner on one snapshot of all claims."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.index import ShapeIndex, query
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import NO_BOXES, Space
from rlss_hw.geometry.vector import Vec, as_vec, box_gap, grow, put, row, second
from rlss_hw.planner.coordination.coordinator import Coordinator
from rlss_hw.planner.coordination.evasion import imminent
from rlss_hw.planner.navigator import LOOKAHEAD
from rlss_hw.planner.optimiser import Plan, PlanningError
from rlss_hw.planner.path import NO_PATH
from rlss_hw.planner.pilot import MOST_LAG, Pilot, Target, Traffic, UnreachableError
from rlss_hw.planner.planes import leg_planes
from rlss_hw.planner.robot import EXACT, Robot, Wire
from rlss_hw.planner.terrain import Terrain

_LEAST_REACH = 0.3  # m
_STANDING = 0.1  # m/s
_IN_STEP = 0.3  # m from its place in a formation
_HEIGHT_BAND = 0.01  # m either side of a fixed height
BREAKDOWN = "planner"  # how a failure begins if the planner itself broke, and no stage gave up


class Desire(NamedTuple):
    trajectory: Array  # from the handover on, every `goal.STEP`; one row for a goal
    onward: Array = NO_PATH  # waypoints after that goal
    in_formation: bool = False  # its route is known to keep clear of the others that are


@dataclass(frozen=True, slots=True)
class Task:
    drone: int
    state: Array  # position, velocity and acceleration at the handover
    desire: Desire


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
    hazards: Array  # (n, 8) boxes that moving obstacles are heading for, and from when until when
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
    blocker: int = -1  # the claim that keeps it from its goal
    is_blocked: bool = False  # something stands on its route just ahead


@dataclass(frozen=True, slots=True)
class Outcomes:
    number: int  # the snapshot's
    outcomes: list[Outcome]


class SwarmPlanner:
    def __init__(self, robots: Sequence[Robot], low: Vec, high: Vec, wire: Wire = EXACT) -> None:
        self._low, self._high, self._wire = np.array(low, dtype=float), np.array(high, dtype=float), wire
        self._improving: float | None = None  # s of wall time that it took, once it is done
        self._set_robots(robots)
        self.set_obstacles([])

    def _set_robots(self, robots: Sequence[Robot]) -> None:
        self.pilots = [Pilot(robot, self._wire) for robot in robots]
        self.coordinator = Coordinator(self.pilots)
        self._on_route: set[int] = set()  # following a desired trajectory, and so outside the schedule
        self._in_step: set[int] = set()  # with their formation
        self._reach = max(_LEAST_REACH, *(p.robot.max_velocity * p.optimiser.head for p in self.pilots))

    def set_obstacles(self, shapes: Sequence[Shape]) -> None:
        self._obstacles = ShapeIndex.of(shapes)
        terrains: dict[tuple[Vec, Vec], Terrain] = {}
        for pilot in self.pilots:
            half, height = pilot.robot.half, pilot.robot.settings.fixed_height
            low, high = self._low + half, self._high - half
            if height is not None:
                low[2] = high[2] = height
            space = Space(self._obstacles, NO_BOXES, half, as_vec(low), as_vec(high))
            if (half, space.low) not in terrains:
                terrains[half, space.low] = Terrain(space)
            pilot.enter(terrains[half, space.low])
        self.coordinator.start_over()

    def improve(self) -> None:
        """Seek better paths, once after each round. If that is not done between rounds, the next does it."""
        if self._improving is None:
            began = time.perf_counter()
            self.coordinator.improve()
            self._improving = time.perf_counter() - began

    def plan(self, snapshot: Snapshot) -> Outcomes:
        self.improve()
        earlier, self._improving = self._improving or 0.0, None
        if snapshot.robots is not None:
            self._set_robots(snapshot.robots)
        if snapshot.obstacles is not None:
            self.set_obstacles(snapshot.obstacles)
        began = time.perf_counter() - earlier
        claims, coordinator = ShapeIndex.of(snapshot.claims), self.coordinator
        surroundings = self._surroundings(snapshot, claims)
        targets = [self._select(snapshot, claims, task, surroundings) for task in snapshot.tasks]
        self._coordinate(snapshot, claims, targets)
        share = (time.perf_counter() - began) / max(1, len(snapshot.tasks))
        is_scheduled = np.zeros(len(snapshot.claims))
        is_scheduled[[drone for drone in snapshot.steerable if drone in coordinator.members]] = 1
        outcomes = []
        for task, (target, traffic) in zip(snapshot.tasks, targets):
            began, path = time.perf_counter() - share, NO_PATH
            if task.drone in coordinator.members:
                path = coordinator.path_for(task.drone)
                traffic = self._traffic(snapshot, claims, task, is_scheduled, NO_BOXES)
            outcome = self._replan(snapshot, claims, task, target, traffic, path)
            outcomes.append(replace(outcome, seconds=time.perf_counter() - began))
        return Outcomes(snapshot.number, outcomes)

    def _surroundings(self, snapshot: Snapshot, claims: ShapeIndex) -> tuple[Array, Array]:
        self._in_step &= set(snapshot.steerable)
        in_step = np.zeros(len(snapshot.claims))
        for task in snapshot.tasks:
            is_in_step = (
                task.desire.in_formation and math.dist(task.state[0], task.desire.trajectory[0]) < _IN_STEP
            )
            (self._in_step.add if is_in_step else self._in_step.discard)(task.drone)
        in_step[list(self._in_step)] = 1
        return in_step, np.ascontiguousarray(imminent(snapshot.hazards)[:, :6])

    def _select(
        self, snapshot: Snapshot, claims: ShapeIndex, task: Task, surroundings: tuple[Array, Array]
    ) -> tuple[Target | None, Traffic]:
        """A drone leaves the schedule once it is on a desired trajectory, and joins it if it gets stuck."""
        drone, pilot, (in_step, zone) = task.drone, self.pilots[task.drone], surroundings
        traffic = self._traffic(snapshot, claims, task, in_step * in_step[drone], zone)
        target = pilot.select(as_vec(task.state[0]), task.desire.trajectory, traffic)
        is_slow = math.hypot(*task.state[1]) < 2 * _STANDING
        if (
            target is None
            or len(task.desire.trajectory) == 1
            or (is_slow and target.distance > MOST_LAG)
            or (len(zone) and not pilot.navigator.has_room_at(as_vec(task.state[0]), zone))
        ):
            self._on_route.discard(drone)
        elif target.distance < 2 * MOST_LAG / 3:
            self._on_route.add(drone)
        return target, traffic

    def _coordinate(
        self, snapshot: Snapshot, claims: ShapeIndex, targets: list[tuple[Target | None, Traffic]]
    ) -> None:
        coordinator, steerable = self.coordinator, set(snapshot.steerable)
        self._on_route &= steerable
        members = {k: snapshot.claims[k].points[0] for k in steerable - self._on_route}
        standing = np.flatnonzero(np.linalg.norm(snapshot.velocities, axis=1) < _STANDING).tolist()
        solids = {k: claims.table[k, :6] for k in standing if k not in steerable}
        coordinator.begin_round(snapshot.t, members, solids, snapshot.hazards)
        for task, (target, _) in zip(snapshot.tasks, targets):
            if task.drone in coordinator.members:
                goal = target.point if target else as_vec(task.state[0])
                coordinator.note(task.drone, task.state, [goal, *map(as_vec, task.desire.onward)])
        coordinator.take_turns()

    def _replan(
        self,
        snapshot: Snapshot,
        claims: ShapeIndex,
        task: Task,
        target: Target | None,
        traffic: Traffic,
        path: Array,
    ) -> Outcome:
        pilot, plan, failure, unreachable = self.pilots[task.drone], None, "", False
        planes = self._planes(snapshot, claims, task.drone)
        try:
            plan = pilot.plan(task.state, target, planes, traffic, path, len(task.desire.onward) > 0)
        except UnreachableError as error:
            failure = str(error)
            unreachable = target is not None or len(task.desire.trajectory) == 1
            plan = pilot.wait(task.state, planes, traffic, path)
        except PlanningError as error:
            failure = str(error)
        blocker = self.coordinator.blocker_of(task.drone)
        return Outcome(
            task.drone,
            plan,
            failure,
            unreachable,
            pilot.keeping_up,
            blocker=blocker,
            is_blocked=bool(target and target.is_blocked),
        )

    def _planes(self, snapshot: Snapshot, claims: ShapeIndex, drone: int) -> Array:
        _, _, _, low, high = self.pilots[drone].navigator.space
        if low[2] == high[2]:
            low, high = (*low[:2], low[2] - _HEIGHT_BAND), (*high[:2], high[2] + _HEIGHT_BAND)
        return leg_planes(
            claims, snapshot.velocities, snapshot.strayed, drone, self._obstacles, low, high, self._reach
        )

    def _traffic(
        self, snapshot: Snapshot, claims: ShapeIndex, task: Task, ignored: Array, zone: Array
    ) -> Traffic:
        around = LOOKAHEAD + max(self.pilots[task.drone].navigator.space.half)
        return Traffic(*_around(claims, snapshot.velocities, ignored, zone, task.drone, task.state, around))


@kernel
def _around(
    claims: ShapeIndex, velocities: Array, ignored: Array, zone: Array, me: int, state: Array, reach: float
) -> tuple[Array, Array]:
    """The bounds and velocities of the other claims near a drone, and the boxes of `zone` near it."""
    low, high = grow(row(state, 0), -reach), grow(row(state, 0), reach)
    found = np.empty(len(claims.table), np.int64)
    neighbours = query(claims.tree, low, high, found)
    boxes, moving = np.empty((neighbours + len(zone), 6)), np.zeros((neighbours + len(zone), 3))
    count = 0
    for k in range(neighbours):
        if found[k] != me and not ignored[found[k]]:
            for column in range(6):
                boxes[count, column] = claims.table[found[k], column]
            put(moving, count, row(velocities, found[k]))
            count += 1
    for k in range(len(zone)):
        if box_gap(low, high, row(zone, k), second(zone, k)) < 0.0:
            for column in range(6):
                boxes[count, column] = zone[k, column]
            count += 1
    return boxes[:count], moving[:count]
