"""Right of way, which ends deadlocks by changing only goals and paths.

A drone that stops making progress joins a queue. From the front of the queue, each whose way is not yet
spoken for reserves it. Drones on a reserved way leave it for the nearest refuge, reserving their own way
out in turn; all others keep off it. A drone cornered by a leader takes the lead until it is out.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.space import NO_BOXES
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.path import NO_PATH, path_length
from rlss_hw.planner.pilot import Pilot

_INTERVAL = 0.19  # s between rulings
_STALL, _WANDERING = 1.5, 3.0  # s without progress, standing or moving, before a drone asks for right of way
_GIVE_UP = 6.0  # s without progress before a leader goes to the back of the queue
_PINNED = 3.0  # s for which a drone that had nowhere to go is not asked again
_PROGRESS = 0.08  # m
_HOME = 0.025  # m
# Gaps to a reserved way: nearer than the first a drone must leave, and others stay beyond the second.
_TRESPASS, _KEEP_OFF, _REFUGE = 0.015, 0.05, 0.06
_COMPANY = 0.4  # m; with nobody this near its way, a leader needs no right of way
_SLICE = 0.06  # m; how closely boxes follow a slanting way


class _Milestone(NamedTuple):
    """When a drone last made progress."""

    t: float
    position: Vec
    goal: Vec | None
    remaining: float

    def is_unbeaten_by(self, pilot: Pilot) -> bool:
        same_goal = self.goal and pilot.goal and math.dist(self.goal, pilot.goal) <= _PROGRESS
        return bool(same_goal) and pilot.remaining >= max(_HOME, self.remaining - _PROGRESS)


@dataclass(eq=False)
class _Leader:
    drone: int
    since: float
    way: Array = field(default_factory=lambda: NO_PATH)
    least: float = math.inf
    escape: Vec | None = None  # for a cornered drone, where it is getting out to


@dataclass(frozen=True, slots=True)
class Crowd:
    """Everything that claims space: first the drones, then moving obstacles."""

    boxes: Array  # (n, 6)
    positions: Array  # (n, 3)
    steerable: set[int]  # the drones that are being planned for
    hazards: Array  # (m, 6) where moving obstacles are heading
    lanes: Array  # (k, 6) where they would go after that


class RightOfWay:
    def __init__(self, pilots: list[Pilot]) -> None:
        self.detours: dict[int, Array] = {}
        self.reserved = NO_BOXES  # for the drones with no detour to keep off
        self._pilots = pilots
        self._halves = np.array([pilot.robot.half for pilot in pilots])
        self._milestones: dict[int, _Milestone] = {}
        self._queue: list[_Leader] = []
        self._pinned: dict[int, float] = {}
        self._ruled_at = -math.inf

    def note_progress(self, drone: int, position: Vec, now: float) -> None:
        pilot, last = self._pilots[drone], self._milestones.get(drone)
        stalled = False
        if last and drone not in self.detours and last.is_unbeaten_by(pilot):
            patience = _STALL if math.dist(position, last.position) < 2 * _PROGRESS else _WANDERING
            stalled = now - last.t > patience + 2 * _PROGRESS / pilot.robot.max_velocity
            if not stalled:
                return
        self._milestones[drone] = _Milestone(now, position, pilot.goal, pilot.remaining)
        if stalled and all(leader.drone != drone for leader in self._queue):
            self._queue.append(_Leader(drone, now))

    def is_due(self, now: float) -> bool:
        return bool(self._queue or len(self.reserved)) and now - self._ruled_at >= _INTERVAL

    def rule(self, now: float, crowd: Crowd) -> None:
        self._ruled_at = now
        yielding, self.detours, reserved = set(self.detours), {}, crowd.hazards
        self._pinned = {drone: until for drone, until in self._pinned.items() if until > now}
        if len(reserved):
            reserved = self._clear(now, crowd, None, reserved, NO_BOXES, yielding)
        for leader in list(self._queue):
            if not self._still_needs_way(leader, crowd):
                self._queue.remove(leader)
                continue
            if leader.drone in self.detours or not self._update_way(leader, crowd):
                leader.since, leader.least, leader.way = now, math.inf, NO_PATH
                continue
            way = _sweep(leader.way, self._halves[leader.drone])
            if len(reserved) and (_gaps(way, reserved) < 0).any():
                leader.since, leader.least = now, math.inf
                continue
            if self._has_finished(now, leader, way, crowd):
                self._queue.remove(leader)
                continue
            self.detours[leader.drone] = leader.way
            reserved = self._clear(now, crowd, leader, way, reserved, yielding)
        self.reserved = _padded(reserved, _KEEP_OFF)

    def _still_needs_way(self, leader: _Leader, crowd: Crowd) -> bool:
        goal = leader.escape or self._pilots[leader.drone].goal
        if leader.drone not in crowd.steerable or goal is None:
            return False
        return math.dist(goal, crowd.positions[leader.drone]) > (2 * _HOME if leader.escape else _HOME)

    def _update_way(self, leader: _Leader, crowd: Crowd) -> bool:
        pilot = self._pilots[leader.drone]
        navigator, start = pilot.navigator, as_vec(crowd.positions[leader.drone])
        goal = leader.escape or pilot.goal or start
        if not len(leader.way):
            solid, movable = self._divide(crowd, leader.drone, set())
            leader.way = navigator.find_way_through(start, goal, solid, movable)
        leader.way = navigator.advance(leader.way, start, goal)
        return len(leader.way) > 0

    def _has_finished(self, now: float, leader: _Leader, way: Array, crowd: Crowd) -> bool:
        remaining = path_length(leader.way)
        if remaining < leader.least - _PROGRESS:
            leader.least, leader.since = remaining, now
        company = _gaps(crowd.boxes, way).min(axis=1) < _COMPANY
        company[leader.drone] = False
        return now - leader.since > _GIVE_UP or not (company.any() or leader.escape)

    def _clear(
        self,
        now: float,
        crowd: Crowd,
        leader: _Leader | None,
        way: Array,
        reserved: Array,
        yielding: set[int],
    ) -> Array:
        """Send away whoever is on `way`, and whoever is in their way. Return all that is then reserved."""
        drones = len(self._pilots)
        bodies = np.hstack([crowd.positions[:drones] - self._halves, crowd.positions[:drones] + self._halves])
        pushes = deque([(way, {leader.drone} if leader else set())])
        reserved = np.concatenate([reserved, way])
        while pushes:
            way, pushers = pushes.popleft()
            gaps = _gaps(bodies, way).min(axis=1)
            for drone in np.flatnonzero(gaps < _KEEP_OFF).tolist():
                settled = drone in self.detours or drone in self._pinned or drone not in crowd.steerable
                if settled or (gaps[drone] > _TRESPASS and drone not in yielding):
                    continue
                path = self._find_refuge(crowd, drone, reserved, pushers)
                if len(path):
                    self.detours[drone] = path
                    way_out = _sweep(path, self._halves[drone])
                    pushes.append((way_out, pushers | {drone}))
                    reserved = np.concatenate([reserved, way_out])
                elif gaps[drone] <= _TRESPASS and leader:
                    self._corner(now, crowd, leader, drone, reserved, len(pushers) == 1)
        return reserved

    def _corner(
        self, now: float, crowd: Crowd, leader: _Leader, drone: int, reserved: Array, direct: bool
    ) -> None:
        """A drone has no refuge but past those who push it: let it out first, or push elsewhere."""
        path = self._find_refuge(crowd, drone, reserved, set()) if direct and not leader.escape else NO_PATH
        if not len(path):
            self._pinned[drone] = now + _PINNED
        elif not any(other.drone == drone and other.escape for other in self._queue):
            self._queue.insert(self._queue.index(leader), _Leader(drone, now, path, escape=as_vec(path[-1])))

    def _find_refuge(self, crowd: Crowd, drone: int, reserved: Array, pushers: set[int]) -> Array:
        solid, movable = self._divide(crowd, drone, pushers)
        start = as_vec(crowd.positions[drone])
        # Aside, not ahead: the nearest way off a walker's path leads on before them, until a wall ends it.
        for shun in [np.concatenate([reserved, crowd.lanes])] * bool(len(crowd.lanes)) + [reserved]:
            path = self._pilots[drone].navigator.find_refuge(start, _padded(shun, _REFUGE), solid, movable)
            if len(path):
                break
        return path

    def _divide(self, crowd: Crowd, drone: int, pushers: set[int]) -> tuple[Array, Array]:
        """The boxes of the others that cannot be asked to move, and of those that can."""
        movable = np.zeros(len(crowd.boxes), dtype=bool)
        movable[list(crowd.steerable - pushers - self._pinned.keys())] = True
        solid = ~movable
        solid[drone] = movable[drone] = False
        return crowd.boxes[solid], crowd.boxes[movable]


def _sweep(path: Array, half: Array) -> Array:
    """Boxes that cover a body's way along a path."""
    points = [path[:1]]
    for start, end in zip(path, path[1:] if len(path) > 1 else path):
        slices = max(1, math.ceil(sorted(np.abs(end - start))[1] / _SLICE))
        points.append(start + (end - start) * (np.arange(1, slices + 1) / slices)[:, None])
    along = np.concatenate(points)
    return np.hstack([np.minimum(along[:-1], along[1:]) - half, np.maximum(along[:-1], along[1:]) + half])


def _gaps(boxes: Array, others: Array) -> Array:
    return np.maximum(boxes[:, None, :3] - others[:, 3:], others[:, :3] - boxes[:, None, 3:]).max(axis=2)


def _padded(boxes: Array, padding: float) -> Array:
    return boxes + padding * np.array([-1, -1, -1, 1, 1, 1])
