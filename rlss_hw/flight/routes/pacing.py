"""How fast timed routes that start together are flown.

All are slowed by one factor, if any asks too much of its vehicle. A gap or a sharp joint is slowed for only
where it is. Routes that keep clear of one another and of the obstacles are a *formation*: they share every
change of pace, and are slowed further where a drone follows another more closely than its leg is long.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rlss_hw.flight.routes.course import ACCELERATION_SHARE, Course
from rlss_hw.geometry.index import ShapeIndex, gaps
from rlss_hw.geometry.kernel import Array
from rlss_hw.planner.goal import STEP

_CATCH_UP = 0.3  # most by which a late route's clock runs fast
_LEG_TIME = 0.4  # s of flight that a claim covers beside its braking and a period: the head, and delays
_SHORTEST_BRAKING = 0.3  # s likewise
_LAG = 0.06  # m that a follower may hang back
_SLOWEST = 1 / 3  # of the pace; routes that would need less are no formation
_EVEN = 1.25  # a formation is slowed evenly if that takes at most this many times as long


@dataclass(frozen=True, slots=True)
class TimedRoute:
    """A course with the times at which its samples are flown."""

    course: Course
    times: Array
    headroom: float  # by how much its clock may run fast
    lateness: float  # s lost in getting up to speed, to be made up

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def sample(self, times: Array) -> Array:
        points, places = (
            self.course.points,
            np.interp(times, self.times, np.arange(len(self.times), dtype=float)),
        )
        before = np.minimum(places.astype(int), len(points) - 2)
        start = points[before]
        return start + (points[before + 1] - start) * (places - before)[:, None]


@dataclass(frozen=True, slots=True)
class Pacing:
    routes: list[TimedRoute]
    is_formation: bool
    factor: float  # how many times as long they take
    reason: str


def pace(courses: Sequence[Course], obstacles: ShapeIndex) -> Pacing:
    even = max(1.0, *(course.demand for course in courses))
    reasons = ["to stay within the vehicles' limits"] * (even > 1)
    steps = max(len(course.speeds) for course in courses)
    speeds = np.array([np.pad(course.speeds, (0, steps - len(course.speeds))) for course in courses])
    own = np.array([_own_pace(course, even, steps) for course in courses])
    spaced = _spaced_pace(courses, speeds / even) if len(courses) > 1 else np.zeros(1)
    is_formation = bool(spaced.min() >= _SLOWEST / even) and all(
        _is_clear(course, obstacles) for course in courses
    )
    if (own[:, 1:-1] < 0.99 / even).any():
        reasons.append("for gaps and sharp joints")
    if is_formation and spaced.min() < 1 / even:
        reasons.append("since the drones follow one another closely")
        if steps / spaced.min() <= _EVEN * (1 / np.minimum(spaced, 1 / even)).sum():
            spaced[:] = spaced.min()
    accelerations = np.array([ACCELERATION_SHARE * course.robot.max_acceleration for course in courses])
    # d(r²) ≤ 2·a·dt / v, from v·dr/dt ≤ a, where r is the pace and v and t are as given
    changes = 2 * STEP * accelerations[:, None] / np.maximum(speeds, 1e-3)
    if is_formation:
        own, changes = (
            np.tile(table.min(axis=0), (len(courses), 1)) for table in (np.minimum(own, spaced), changes / 2)
        )
    routes, longest = [], 0.0
    for course, rates, change in zip(courses, own, changes):
        times = np.append(0.0, np.cumsum(STEP / _eased(rates, change)))[: len(course.points)]
        times[-1] -= (times[-1] - times[-2]) * (len(course.speeds) - course.duration / STEP)
        headroom = 0.0 if is_formation else min(_CATCH_UP, even / max(course.demand, 1e-3) - 1)
        ramp = min(round(1 / STEP), len(times) - 1)
        lateness = max(0.0, float(times[ramp]) - ramp * STEP * even) if rates[0] < rates[ramp - 1] else 0.0
        routes.append(TimedRoute(course, times, headroom, lateness))
        longest = max(longest, float(times[-1]) - lateness * (headroom > 0))
    factor = longest / max(course.duration for course in courses)
    reason = " and ".join(reasons) or "to get up to speed and to stop"
    return Pacing(routes, is_formation, *((factor, reason) if factor > 1.005 else (1.0, "")))


def _own_pace(course: Course, even: float, steps: int) -> Array:
    """The share of the given speed at which each step can be flown."""
    rates = 1 / np.maximum(course.demands, even)
    for end in (0, -1):  # one that begins or ends too fast to steer on
        if course.speeds[end] * rates[end] > course.robot.max_velocity / 2:
            rates[end] = course.robot.max_velocity / 4 / course.speeds[end]
    return np.pad(rates, (0, steps - len(rates)), constant_values=1 / even)


def _eased(rates: Array, changes: Array) -> Array:
    """The fastest pace below `rates` whose square changes by no more than `changes` a step."""
    squares = rates**2
    for _ in range(2):
        allowed = np.cumsum(changes)
        squares, changes = (allowed + np.minimum.accumulate(squares - allowed))[::-1], changes[::-1]
    return np.sqrt(squares)


def _spaced_pace(courses: Sequence[Course], speeds: Array) -> Array:
    """For each step, the pace at which no leg reaches to where another drone is; 0 where two bodies meet."""
    steps = speeds.shape[1]
    points = np.array(
        [np.pad(c.points, ((0, steps + 1 - len(c.points)), (0, 0)), "edge")[:-1] for c in courses]
    )
    halves = np.array([course.robot.half for course in courses])
    braking = np.maximum(
        speeds / [[0.9 * course.robot.max_acceleration] for course in courses], _SHORTEST_BRAKING
    )
    reach = _LEG_TIME + braking + [[course.robot.settings.period] for course in courses]
    when = np.broadcast_to(STEP * np.arange(steps) / reach.max(), speeds.shape)
    events = np.concatenate([points / (2 * halves.max(axis=0)), when[..., None]], axis=2).reshape(-1, 4)
    pairs = KDTree(events).query_pairs(1.0, p=np.inf, output_type="ndarray")
    drones, places = np.divmod(pairs[pairs[:, 0] // steps != pairs[:, 1] // steps].T, steps)
    first, second = points[drones, places]
    apart = (np.abs(first - second) - halves[drones].sum(axis=0)).max(axis=1)
    # The one that comes later follows, and its leg must end short of where the other is.
    lead, now = STEP * np.abs(places[0] - places[1]), places.min(axis=0)
    follower = np.where(places[0] > places[1], drones[0], drones[1])
    rates = np.ones(steps)
    meets = apart < np.where(lead > 0, -_LAG, 0.0)
    np.minimum.at(rates, now[meets], (lead / reach[follower, now])[meets])
    return rates


def _is_clear(course: Course, obstacles: ShapeIndex) -> bool:
    halves = np.tile(course.robot.half, (len(course.points), 1))
    return not len(obstacles.table) or bool(gaps(obstacles, course.points, halves, 0.01).min() >= 0)
