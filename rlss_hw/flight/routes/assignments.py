"""Makes a drone's next errand out of what it has been asked."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from rlss_hw.config.model.fleet import BezierPiece
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.messages import Assignment, Move, Setpoint, SetRoute
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.routes.course import Course
from rlss_hw.flight.routes.errands import Errand, Route, Waypoints
from rlss_hw.flight.routes.stream import Stream
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import TIGHT
from rlss_hw.geometry.vector import Vec, as_vec

_NUDGE = 0.7  # of the tolerance, by which a point may be moved out of a margin
_MOST_NUDGED = 200  # waypoints; a tick must stay short
_MOST_LAG = 0.15  # m by which a streamed velocity may carry its goal away from the drone
_DIRECTIONS = np.array([d for d in itertools.product((-1, 0, 1), repeat=3) if any(d)], dtype=float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)


class Assigner:
    def __init__(self, airspace: Airspace, tolerance: float) -> None:
        self._airspace, self._tolerance = airspace, tolerance

    def errand(self, drone: Drone, asked: Assignment, last: Errand | None, now: float) -> Errand:
        match asked:
            case Move() if drone.state is not State.FLYING:  # it can only be a goal for later
                goal = (
                    np.add(asked.goal, last.goal if last else drone.legs.end)
                    if asked.relative
                    else asked.goal
                )
                inside = np.clip(goal, drone.envelope.low, drone.envelope.high)
                return self._goal(drone, as_vec(inside), asked.yaw, None, now)
            case Move():
                return Route(course_of(drone, [_move(drone, asked, last, now)]), None)
            case Setpoint():
                return _streamed(drone, asked, last, now)
            case SetRoute(waypoints=[goal]):
                return self._goal(drone, goal, asked.yaws[0] if asked.yaws else None, last, now)
            case SetRoute(waypoints=[], bezier=[_, *_]):
                return self.route(drone, course_of(drone, asked.bezier))
        return self.waypoints(drone, asked.waypoints, asked.yaws)

    def route(self, drone: Drone, course: Course) -> Route:
        return Route(course, self.waypoints(drone, [as_vec(course.points[0])], ()))

    def waypoints(self, drone: Drone, points: Sequence[Vec], yaws: Sequence[float]) -> Waypoints:
        """With no points, it hovers above its start."""
        envelope, home = drone.envelope, self._airspace.places.home_of(drone)
        here = np.clip(home.hover if home else drone.legs.end, envelope.low, envelope.high)
        asked = _levelled(drone, np.array(points or [as_vec(here)], float))
        free = np.clip(asked, envelope.low, envelope.high)
        for k in {*range(min(len(free), _MOST_NUDGED)), len(free) - 1}:
            free[k] = self._nudged(drone, free[k])
        return Waypoints(drone.legs.end, free, asked[-1], yaws, envelope.robot, self._tolerance)

    def _nudged(self, drone: Drone, point: Array) -> Array:
        """Return `point`, moved a little if the drone's margin would not fit there."""
        envelope, most = drone.envelope, _NUDGE * self._tolerance
        for radius in (0.0, most / 3, 2 * most / 3, most):
            for moved in np.clip(
                point + radius * _DIRECTIONS[: 26 if radius else 1], envelope.low, envelope.high
            ):
                if self._airspace.room.is_free(Shape(moved[None], envelope.half), 2 * TIGHT):
                    return moved
        return point

    def _goal(self, drone: Drone, goal: Vec, yaw: float | None, last: Errand | None, now: float) -> Errand:
        """Goals that come in quick succession are one that moves."""
        still = self.waypoints(drone, [goal], ())
        stream = last if isinstance(last, Stream) else Stream(still.goal, yaw, now)
        stream.follow(still.goal, yaw, now, drone.envelope.robot.max_velocity)
        stream.nudge = still.points[0] - still.goal
        return stream


def course_of(drone: Drone, pieces: Sequence[BezierPiece]) -> Course:
    return Course(pieces, drone.envelope, drone.yaw_rate)


def _levelled(drone: Drone, points: Array) -> Array:
    if (height := drone.envelope.robot.settings.fixed_height) is not None:
        points[..., 2] = height
    return points


def _move(drone: Drone, move: Move, last: Errand | None, now: float) -> BezierPiece:
    """The firmware's go-to: degree 7, from the present state to rest, turning the short way."""
    position, velocity, _ = drone.legs.state(now)
    heading, base = drone.legs.heading(now)[0], position
    is_moving = isinstance(last, Stream) and last.velocity.any()
    if last and last.is_through and not is_moving:  # so that relative moves add up exactly
        base = last.goal
    goal = as_vec(move.goal + base if move.relative else np.array(move.goal))
    way = [as_vec(position + k * velocity * min(move.duration, 1.0) / 7) for k in range(4)]
    if move.yaw is None:
        return BezierPiece(duration=move.duration, points=[*way, *[goal] * 4])
    turn = math.remainder(move.yaw if move.relative else move.yaw - heading, math.tau)
    return BezierPiece(
        duration=move.duration, points=[*way, *[goal] * 4], yaw=[heading] * 4 + [heading + turn] * 4
    )


def _streamed(drone: Drone, setpoint: Setpoint, last: Errand | None, now: float) -> Stream:
    here, heading = drone.legs.state(now)[0], drone.legs.heading(now)[0]
    stream = last if isinstance(last, Stream) and last.is_live(now) else Stream(here, heading, now)
    if setpoint.position is not None:
        goal = _levelled(drone, np.array(setpoint.position))
        stream.follow(goal, setpoint.yaw, now, drone.envelope.robot.max_velocity)
    elif setpoint.velocity is not None:
        lag = stream.goal + stream.velocity * (now - stream.at) - here
        stream.yaw = stream.heading(now) if setpoint.yaw is None else setpoint.yaw
        stream.goal, stream.at = here + lag * min(1.0, _MOST_LAG / max(math.hypot(*lag), 1e-9)), now
    else:
        stream.at = -math.inf
        stream.notice(here, now)
        return stream
    if setpoint.velocity is not None:
        stream.velocity, stream.acceleration = np.array(setpoint.velocity), np.array(setpoint.acceleration)
        stream.yaw_rate = setpoint.yaw_rate
    return stream
