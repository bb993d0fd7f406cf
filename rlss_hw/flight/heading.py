"""A small move after the hop, which proves that the drone goes the way it is told."""

import math

import numpy as np

from rlss_hw.flight import moves
from rlss_hw.flight.drone import Drone
from rlss_hw.flight.hazards import Finding, Hazard
from rlss_hw.flight.picture import Picture
from rlss_hw.flight.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array

_NUDGE = 0.15  # m
_WAYS = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], dtype=float)
_TRIES = 5
_BEYOND_DOUBT = 1.3  # times the limit; less may have been a gust, and is tried again
_CALM = 0.3  # s without a gap before a move that is to count
_FEWEST_POSES = 8
_SAG = 0.05  # m
_MELLINGER_STIFFNESS = 1.25 / 9.81  # kg of extra weight for each metre of sag


class HeadingCheck:
    def __init__(self, drone: Drone, picture: Picture, supervisor: Supervisor) -> None:
        self._drone, self._claims, self._supervisor = drone, picture.claims, supervisor
        self._safety = picture.config.safety
        self._tries, self._was_doubtful = 0, False
        self._disturbed_at = -math.inf  # by a gap in its poses or its link
        self._way: Array | None = None  # of the move that is being flown
        self._track: list[tuple[float, float, float]] = []
        self._last_way = -_WAYS[0]

    def is_done(self, now: float, may_move: bool) -> bool:
        drone = self._drone
        if now - drone.seen_at > self._safety.pose_gap / 2 or now - drone.heard_at > self._safety.link_slow:
            self._disturbed_at = now
        if self._way is not None and drone.seen_at > self._track[-1][0]:
            self._track.append((drone.seen_at, drone.position[0], drone.position[1]))
        if not drone.legs.is_at_rest(now):
            return False
        if self._way is not None:
            error, self._way = self._error(self._way), None
            if error is not None and error <= self._safety.heading_error:
                return True
            if error is not None and (
                self._was_doubtful or error > _BEYOND_DOUBT * self._safety.heading_error
            ):
                self._supervisor.act(now, drone, Finding(Hazard.WRONG_HEADING, math.degrees(error)))
                return True
            self._was_doubtful |= error is not None
        if not self._safety.hop_check:
            return True
        if not may_move or now - drone.seen_at > self._safety.pose_gap:
            return False
        if self._tries < _TRIES and self._nudge(now):
            return False
        why = "no room to move" if self._tries < _TRIES else "its legs or its poses kept getting lost"
        self._supervisor.act(now, drone, Finding(Hazard.HEADING_UNCHECKED, detail=why))
        return True

    def _nudge(self, now: float) -> bool:
        drone = self._drone
        start = drone.legs.confirmed.curve.end
        if (sag := start[2] - drone.position[2]) > _SAG and not self._tries:
            mass = drone.vehicle.mass + _MELLINGER_STIFFNESS * sag
            self._supervisor.act(now, drone, Finding(Hazard.SAGGING, mass))
        for way in (-self._last_way, *_WAYS):
            curve = moves.sidestep(drone, start + _NUDGE * way)
            inside = ((drone.low <= curve.end) & (curve.end <= drone.high))[:2].all()
            if inside and self._claims.has_room(drone, moves.swept(drone, curve), now):
                self._tries, self._way, self._last_way = self._tries + 1, way, way
                self._track = [(now, drone.position[0], drone.position[1])]
                self._supervisor.commands.append(moves.fly(drone, curve, now))
                return True
        return False

    def _error(self, way: Array) -> float | None:
        """A wrong heading turns the drone's first push, before feedback can hide it. None if unseen."""
        leg, track = self._drone.legs.confirmed, np.array(self._track)
        if leg.at < track[0, 0] or self._disturbed_at > track[0, 0] - _CALM:
            return None
        times = track[:, 0] - leg.at
        early = times < 1.2 * leg.curve.durations[0]
        if early.sum() < _FEWEST_POSES:
            return None
        terms = np.column_stack([np.ones_like(times), times, np.maximum(times, 0) ** 3])[early]
        x, y = np.linalg.lstsq(terms, track[early, 1:], rcond=None)[0][2]
        return abs(math.atan2(way[0] * y - way[1] * x, way[0] * x + way[1] * y))
