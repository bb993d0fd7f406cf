"""Commitments: what each drone may still do, given the commands that went out and the reports that came back.

A command is *unconfirmed* until the link reports that it started or was dropped. Meanwhile the drone may be
flying either that command or the last confirmed one.
"""

import math
from dataclasses import dataclass

import numpy as np

from firmware_bridge import messages as link
from firmware_bridge.trajectory import decode_leg, headings_of
from rlss_hw.geometry.bezier import Curve, halved
from rlss_hw.geometry.kernel import Array

MILLIMETRES = 3  # decimals of a leg's points; a move ends on them, so that a leg can begin exactly there
_SETPOINT_HOLD = 0.02  # s; the firmware holds a setpoint for 10 ms, and its clock is coarse
_TELEMETRY_WAIT = 1.0  # s; a reported setpoint is a better witness than a measured position
_SAME, _DIFFERENT = 0.003, 0.008  # m between a reported setpoint and a leg
_WINDOW_STEP, _LONGEST_WINDOW = 0.004, 64  # s, and samples, over the times at which a leg may have started


@dataclass(slots=True)
class Leg:
    curve: Curve
    at: float  # when it starts, as far as is known
    latest: float = math.inf  # when it has started for certain, if it ever does
    rate: float = 1.0  # of the clock that plays it
    lands: bool = False
    headings: tuple[float, ...] = (0.0,)  # at its start and at the end of each piece, or one for all

    def heading(self, t: float) -> tuple[float, float]:
        """Return the heading (rad) at `t`, and its rate (rad/s)."""
        played = max(0.0, (t - self.at) * self.rate)
        for before, after, duration in zip(self.headings, self.headings[1:], self.curve.durations.tolist()):
            if played < duration:
                return before + (after - before) * played / duration, (after - before) / duration
            played -= duration
        return self.headings[-1], 0.0

    def state(self, t: float) -> Array:
        return self.curve.state((t - self.at) * self.rate)

    def surely_played(self, now: float) -> float:
        """Return how much (s) of the leg has been played for certain.

        A slow clock is unsteady too. So one that was seen to run at 0.9 is trusted only to run at 0.81.
        """
        return (now - self.latest - _SETPOINT_HOLD) * self.rate**2

    def is_over(self, now: float) -> bool:
        return self.surely_played(now) >= self.curve.duration

    def nearest(self, point: Array, t: float) -> tuple[float, float]:
        """How near to `point` the likeliest of its possible starting times puts it, and that time."""
        if self.is_over(t):
            return float(np.abs(self.curve.end - point).max()), self.at
        first, last = self.at - _SETPOINT_HOLD, max(self.at, min(self.latest, t)) + _SETPOINT_HOLD
        starts = np.linspace(
            first, last, min(_LONGEST_WINDOW, 2 + int((last - first) / _WINDOW_STEP))
        ).tolist()
        return min(
            (float(np.abs(self.curve.state((t - at) * self.rate)[0] - point).max()), at) for at in starts
        )


class Commitment:
    """The motions that one drone is flying, or may be flying."""

    def __init__(self) -> None:
        self.unconfirmed: dict[int, Leg] = {}
        self.count = 0  # the newest leg's number
        self.started_at = -math.inf  # when a start was last confirmed
        self.stopped_at = math.inf  # when its motors were told to stop
        self.is_flying = False  # from a takeoff command until its motors are told to stop
        self.problem = ""  # why the last leg did not start, if it did not
        self.drops = self.drops_in_a_row = 0
        self._rate = 1.0
        self.rest_at(np.zeros(3))

    @property
    def end(self) -> Array:
        return self.confirmed.curve.end

    @property
    def last_heading(self) -> float:
        return math.remainder(self.confirmed.headings[-1], math.tau)

    def heading(self, t: float) -> tuple[float, float]:
        return (self.confirmed if t >= self.confirmed.at else self._previous).heading(t)

    @property
    def descent(self) -> Leg | None:
        """The landing that it flies, or may be flying."""
        return next((leg for leg in (self.confirmed, *self.unconfirmed.values()) if leg.lands), None)

    def rest_at(self, point: Array) -> None:
        self.confirmed = self._previous = Leg(Curve(np.array([[point]]), np.ones(1)), -math.inf, -math.inf)
        self.unconfirmed.clear()

    def hover_at(self, point: Array) -> None:
        """Begin with a drone that is in the air already."""
        self.rest_at(point)
        self.is_flying = True

    def path_of(self, motion: link.Motion, position: Array, now: float) -> Curve:
        """What the firmware will make of a command, for a drone that is measured at `position`."""
        if isinstance(motion, link.FlyLeg):
            return Curve(*decode_leg(motion.data))
        if isinstance(motion, link.GoTo):
            # Degree 7 from the present state, with no jerk at either end.
            (p, v, a), duration = self.state(now), motion.duration
            v, a = v * duration / 7, a * duration**2 / 42
            points = [p, p + v, p + 2 * v + a, p + 3 * v + 3 * a, *[motion.point] * 4]
            move = Curve(np.array([points], dtype=float), np.array([duration]))
            # Out of a motion, these points would claim far more room than the move takes.
            return move if self.is_at_rest(now) else halved(halved(move))
        start = position.round(MILLIMETRES) if isinstance(motion, link.TakeOff) else self.end
        return Curve.rest_to_rest(start, np.array([start[0], start[1], motion.height]), motion.duration)

    def send(self, motion: link.Motion, path: Curve, now: float) -> None:
        if isinstance(motion, link.TakeOff):
            self.rest_at(path.points[0, 0])
            self.stopped_at = math.inf
        self.is_flying = self.stopped_at == math.inf
        at = motion.start_at if isinstance(motion, link.FlyLeg) else now
        self.count = motion.leg
        heading = motion.yaw if isinstance(motion, link.GoTo) else self.last_heading  # 0 on the floor
        headings = headings_of(motion.data) if isinstance(motion, link.FlyLeg) else (heading,)
        self.unconfirmed[motion.leg] = Leg(
            path, at, math.inf, self._rate, isinstance(motion, link.Land), headings
        )

    def stop(self, now: float) -> None:
        self.stopped_at = min(self.stopped_at, now)
        self.is_flying = False
        self.confirmed = next((leg for leg in self.unconfirmed.values() if leg.lands), self.confirmed)
        self.unconfirmed.clear()

    def take(self, report: link.Report, now: float) -> None:
        match report:
            case link.LegStarted():
                self._confirm(report.leg, report.at, report.latest, now)
            case link.LegDropped():
                self._drop(report.leg, report.reason)
            case link.LegInDoubt() if report.leg in self.unconfirmed:
                self.unconfirmed[report.leg].latest = report.latest
                self.problem = "its start was not confirmed"
            case link.Telemetry():
                self._rate = report.clock_rate
                if self.unconfirmed and any(report.setpoint):  # an idle firmware reports zeros
                    self._ask_setpoint(np.array(report.setpoint), report.t - report.age, now)

    def take_position(self, position: Array, seen_at: float, now: float) -> None:
        """With no telemetry, let the tracker tell which leg was flown, once all of them are long over."""
        legs = [self.confirmed, *self.unconfirmed.values()]
        if self.unconfirmed and all(leg.is_over(seen_at - _TELEMETRY_WAIT) for leg in legs):
            self._ask_setpoint(position, seen_at, now)

    def is_at_rest(self, now: float) -> bool:
        return not self.unconfirmed and self.confirmed.is_over(now)

    def state(self, t: float) -> Array:
        return (self.confirmed if t >= self.confirmed.at else self._previous).state(t)

    def points(self, now: float) -> Array:
        """The control points left on the confirmed leg, and all of those whose start is unconfirmed."""
        left = self.confirmed.curve.remaining(self.confirmed.surely_played(now))
        if not self.unconfirmed:
            return left
        return np.concatenate([left, *(leg.curve.remaining(0.0) for leg in self.unconfirmed.values())])

    def setpoints(self, t: float) -> list[Array]:
        """One for each leg that may be playing."""
        return [self.state(t)[0], *(leg.state(t)[0] for leg in self.unconfirmed.values() if t > leg.at)]

    def error(self, position: Array, t: float) -> float:
        """The most, along any axis, that a drone is from its setpoint. No lag is forgiven."""
        x, y, z = position.tolist()
        return min(
            max(abs(x - p[0]), abs(y - p[1]), abs(z - p[2]))
            for p in map(np.ndarray.tolist, self.setpoints(t))
        )

    def _confirm(self, number: int, at: float, latest: float, now: float) -> None:
        """A leg that has started has replaced all older ones."""
        if leg := self.unconfirmed.get(number):
            self._previous, self.confirmed = (
                self.confirmed,
                Leg(leg.curve, at, latest, self._rate, leg.lands, leg.headings),
            )
            self.unconfirmed = {n: leg for n, leg in self.unconfirmed.items() if n > number}
            self.started_at, self.problem, self.drops_in_a_row = now, "", 0

    def _drop(self, number: int, reason: str) -> None:
        if self.unconfirmed.pop(number, None):
            self.problem = reason
            self.drops += 1
            self.drops_in_a_row += 1

    def _ask_setpoint(self, setpoint: Array, taken: float, now: float) -> None:
        """Once a leg in doubt can no longer start, the drone's own setpoint tells whether it did."""
        number, leg = next(iter(self.unconfirmed.items()))
        if taken < leg.latest + _SETPOINT_HOLD:
            return
        off_old_leg, _ = self.confirmed.nearest(setpoint, taken)
        off_new_leg, at = leg.nearest(setpoint, taken)
        if leg.is_over(taken) and self.confirmed.is_over(taken):
            has_started = off_new_leg < off_old_leg
        elif min(off_old_leg, off_new_leg) < _SAME and max(off_old_leg, off_new_leg) > _DIFFERENT:
            has_started = off_new_leg < _SAME
        else:
            return  # the two legs are still too alike to tell
        if has_started:
            self._confirm(number, min(max(at, leg.at), leg.latest), leg.latest, now)
        else:
            self._drop(number, "its start never came")
