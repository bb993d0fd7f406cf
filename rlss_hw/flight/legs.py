"""The station's books on one drone's legs: what it is flying, and what else it might be."""

import math
from dataclasses import dataclass

import numpy as np

from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.vector import between, dot, row, sub

_SETPOINT_HOLD = 0.02  # s; the firmware holds a setpoint for 10 ms, and its clock is coarse
_POSE_DELAY = 0.03  # s by which a pose may trail the setpoint


@dataclass(slots=True)
class Leg:
    curve: Curve
    at: float  # when it starts, as far as is known
    latest: float = math.inf  # when it has started for certain, if it ever does
    rate: float = 1.0  # of the clock that plays it

    def state(self, t: float) -> Array:
        return self.curve.state((t - self.at) * self.rate)

    def surely_played(self, now: float) -> float:
        """A slow clock is unsteady too, so it is taken to lose twice what it was seen to."""
        return (now - self.latest - _SETPOINT_HOLD) * self.rate**2

    def is_over(self, now: float) -> bool:
        return self.surely_played(now) >= self.curve.duration


class LegBook:
    def __init__(self) -> None:
        self.unconfirmed: dict[int, Leg] = {}
        self.clock_rate = 1.0
        self.count = 0  # legs ever sent, and so the newest one's number
        self.rest_at(np.zeros(3))

    def rest_at(self, point: Array) -> None:
        self.confirmed = self._previous = Leg(Curve(np.array([[point]]), np.ones(1)), -math.inf, -math.inf)
        self.unconfirmed.clear()

    def send(self, curve: Curve, start_at: float) -> int:
        self.count += 1
        self.unconfirmed[self.count] = Leg(curve, start_at, rate=self.clock_rate)
        return self.count

    def confirm(self, number: int, at: float, latest: float) -> bool:
        """A leg has started, and so has replaced all older ones. False if that is no news."""
        if number not in self.unconfirmed:
            return False
        self._previous, self.confirmed = (
            self.confirmed,
            Leg(self.unconfirmed[number].curve, at, latest, self.clock_rate),
        )
        self.unconfirmed = {n: leg for n, leg in self.unconfirmed.items() if n > number}
        return True

    def drop(self, number: int) -> None:
        self.unconfirmed.pop(number, None)

    def doubt(self, number: int, latest: float) -> None:
        if number in self.unconfirmed:
            self.unconfirmed[number].latest = latest

    def resolve(self, setpoint: Array, taken_at: float) -> None:
        """Once every candidate has run out, the drone's own setpoint tells which one it flew."""
        legs = [self.confirmed, *self.unconfirmed.values()]
        if self.unconfirmed and all(leg.is_over(taken_at) for leg in legs):
            self.rest_at(min((leg.curve.end for leg in legs), key=lambda end: math.dist(end, setpoint)))

    def is_at_rest(self, now: float) -> bool:
        return not self.unconfirmed and self.confirmed.is_over(now)

    def state(self, t: float) -> Array:
        return self.confirmed.state(t)

    def points(self, now: float) -> list[Array]:
        """The control points left on the confirmed leg, and all of those whose start is unconfirmed."""
        left = self.confirmed.curve.remaining(self.confirmed.surely_played(now))
        return [left, *(leg.curve.remaining(0.0) for leg in self.unconfirmed.values())]

    def error(self, position: Array, t: float) -> float:
        """The most, along any axis, that a position measured at `t` is from where the drone should be."""
        earlier = self.confirmed if t - _POSE_DELAY >= self.confirmed.at else self._previous
        start = earlier.state(t - _POSE_DELAY)
        error = _offset(start, self.state(t), position)
        for leg in self.unconfirmed.values():
            if t > leg.at:
                since = t - min(leg.latest, t) - _POSE_DELAY
                error = min(error, _offset(leg.curve.state(since * leg.rate), leg.state(t), position))
        return error


@kernel
def _offset(start: Array, end: Array, position: Array) -> float:
    a, b, p = row(start, 0), row(end, 0), (position[0], position[1], position[2])
    share = dot(sub(p, a), sub(b, a)) / (dot(sub(b, a), sub(b, a)) + 1e-12)
    miss = sub(p, between(a, b, min(1.0, max(0.0, share))))
    return max(abs(miss[0]), abs(miss[1]), abs(miss[2]))
