"""Flies a test pattern by setting goals, as a script would, and notes how well the drone follows."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from rlss_hw.calibrate.fit.margin import Sample
from rlss_hw.calibrate.fit.pattern import Move
from rlss_hw.flight.messages import Input, Operator, Order, Phase, SetRoute, Tick
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.station import Station
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import as_vec

_THERE = 0.05  # m between the setpoint and a goal
_MOST_SAMPLES = 500_000
_STRAYED = (
    "the test, since the drone left its margin. Weigh it and set `mass`, lower its limits, "
    "or give a wider --margin"
)


class PatternPilot:
    """An observer of a one-drone flight. It gives no order but the last, so the operator's always stand."""

    def __init__(self, station: Station, put: Callable[[Input], None], moves: Sequence[Move]) -> None:
        self.samples: deque[Sample] = deque(maxlen=_MOST_SAMPLES)
        self.is_done = False
        self._station, self._put, self._moves = station, put, iter(moves)
        self._move: Move | None = None
        self._since = 0.0

    def observe(self, tick: Tick) -> None:
        (drone,) = self._station.drones
        if self.is_done or self._station.phase is not Phase.MISSION or drone.state is not State.FLYING:
            return
        setpoint, velocity, acceleration = drone.legs.state(tick.t)[:3]
        if self._move and (not self.samples or drone.pose.seen_at > self.samples[-1].t):
            error = drone.legs.error(
                drone.pose.position, drone.pose.seen_at
            )  # what the supervisor holds to the margin
            share = (1, 1, drone.envelope.robot.vertical_share)
            speed, push = (float(np.linalg.norm(v / share)) for v in (velocity, acceleration))
            self.samples.append(Sample(drone.pose.seen_at, self._move.run, error, speed, push))
            if error > drone.envelope.tolerance:  # flying on at its limits, it might reach a wall
                self._end(Order.LAND, _STRAYED)
                return
        if self._move is None or self._is_over(self._move, setpoint, tick.t):
            self._move, self._since = next(self._moves, None), tick.t
            if self._move:
                self._put(SetRoute(drone.name, [as_vec(self._move.goal)], []))
            else:
                self._end(Order.FINISH, "the end of the pattern")

    def sample(self, t: float, positions: Array) -> None:
        """A lab has no true positions, so the measured ones serve in simulation too."""

    def _end(self, order: Order, source: str) -> None:
        self.is_done = True
        self._put(Operator(order, source))

    def _is_over(self, move: Move, setpoint: Array, now: float) -> bool:
        return now - self._since >= move.lasts or math.dist(setpoint, move.goal) <= max(move.until, _THERE)
