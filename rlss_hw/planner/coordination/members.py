"""The drones in the schedule: where each is, where it wants to go, and which of that it has a path for."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import ZERO, Vec, as_vec
from rlss_hw.planner.coordination.schedule import SPACING, Schedule
from rlss_hw.planner.pilot import Pilot

SIGHT = 2.5  # s of flight that a drone is handed at a time
_DRIFT, _SAME = 0.25, 0.002  # m by which a goal must move to be followed: from afar, and from near
_APART = 0.01  # m between a body at its aim and what keeps it from its goal


class Stop(NamedTuple):
    goal: Vec
    aim: Vec  # the goal, or beside it if that is taken
    blocker: int  # the claim that has taken it, or -1


@dataclass(eq=False)
class Member:
    drone: int
    pilot: Pilot
    position: Vec
    moved_at: float
    velocity: Vec = ZERO
    goals: list[Vec] = field(default_factory=list)  # to pass in order; the last is stayed at
    stops: list[Stop] = field(default_factory=list)  # those of them that its itinerary leads to
    refuge: Vec | None = None  # from a moving obstacle; it stands in for the goals
    delay: float = 0.0  # s, as last found
    due: float = 0.0  # when it may next have a turn
    tries: int = 0  # for a better path, since it last found one
    repairs: int = 0  # tries for any path, since the first failed
    is_stuck: bool = False  # by itself it has found no path

    def forget_path(self) -> None:
        self.stops, self.delay, self.tries, self.is_stuck, self.due = [], 0.0, 0, False, 0.0
        self.repairs = 0

    def lacks_path(self, ahead: Array) -> bool:
        if not self.stops:
            return bool(self.goals)
        is_near_end = len(ahead) * SPACING < SIGHT * self.pilot.optimiser.speed
        moved = max(math.dist(goal, stop.goal) for goal, stop in zip(self.goals, self.stops))
        if moved > (_SAME if is_near_end else _DRIFT) or len(self.stops) > len(self.goals):
            return True
        is_unfinished = len(self.stops) < len(self.goals) or self.stops[-1].blocker >= 0
        return (is_near_end and is_unfinished) or self._has_missed_waypoint(ahead)

    def next_goal(self, ahead: Array) -> Vec:
        """The first that it has no path to. Stops that are out of date are dropped."""
        is_current = [stop.goal for stop in self.stops] == self.goals[: len(self.stops)]
        if not is_current or len(self.stops) == len(self.goals) or self._has_missed_waypoint(ahead):
            self.stops = []
        return self.goals[len(self.stops)]

    def _has_missed_waypoint(self, ahead: Array) -> bool:
        """Whether it has flown past one, too far off for that to count."""
        if len(self.stops) < 2 or (np.abs(ahead[:, :3] - self.stops[0].aim).max(axis=1) < _SAME).any():
            return False
        speed = math.hypot(*self.velocity)
        return math.dist(self.position, self.stops[0].aim) > _DRIFT + 0.3 * speed or len(ahead) == 1


def stop_for(me: Member, goal: Vec, taken: dict[int, Array], schedule: Schedule) -> Stop:
    """At the goal or, if that is in one of the `taken` boxes, at the nearest point outside them."""
    half, boxes = schedule.table.halves[me.drone], np.array(list(taken.values())).reshape(-1, 6)
    low, high = boxes[:, :3] - half, boxes[:, 3:] + half
    inside = np.flatnonzero(((low < goal) & (goal < high)).all(axis=1))
    if not len(inside):
        return Stop(goal, goal, -1)
    lines = [np.unique([goal[k], *(low[inside, k] - _APART), *(high[inside, k] + _APART)]) for k in range(3)]
    spots = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 3)
    costs = np.linalg.norm(spots - goal, axis=1) + 0.01 * np.linalg.norm(spots - me.position, axis=1)
    free = (
        spot
        for spot in spots[np.argsort(costs, kind="stable")]
        if not ((low < spot) & (spot < high)).all(axis=1).any()
        and me.pilot.navigator.has_room_at(as_vec(spot))
    )
    return Stop(goal, as_vec(next(free, schedule.ahead_of(me.drone)[-1])), list(taken)[inside[0]])
