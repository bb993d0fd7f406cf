"""A small move after the hop, which proves that the drone goes the way it is told.

With positions as complex numbers, the controller asks for the acceleration

    u = r'' + kd (r' - x') + kp (r - x)

to follow the setpoint r, and a drone whose heading is off by ψ gets x'' = exp(iψ) u, a little late. So ψ is
the angle of the factor that fits the double integral of u to the measured x. Feedback cannot hide it.
"""

import cmath
import math

import numpy as np

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.manoeuvres.hops import NUDGES, Hop
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.geometry.kernel import Array
from rlss_hw.guard.commitments import Leg

_TRIES = 5
_PATIENCE = 5.0  # s for which it waits for room
_BEYOND_DOUBT = 1.3  # times the limit; less may have been a gust, and is tried again
_CALM = 0.3  # s without a gap before a move that is to count
_FEWEST_POSES = 8
_SAG = 0.05  # m
_KP, _KD, _KP_Z = 0.4, 0.2, 1.25  # Mellinger's gains, in N/m and N s/m
_TILT_LAG = 0.06  # s
_GRAVITY = 9.81  # m/s²


class HeadingCheck:
    def __init__(self, drone: Drone, hop: Hop, fleet: Fleet, airspace: Airspace) -> None:
        self.findings: list[Finding] = []
        self._drone, self._hop, self._airspace, self._safety = drone, hop, airspace, fleet.config.safety
        self._computer, self._has_one_marker = fleet.computer, fleet.config.has_one_marker(drone.config)
        self._share = 0.5 if self._has_one_marker else 1.0  # of a nudge; it may go any way at all
        self._tries, self._was_doubtful, self._is_settled = 0, False, not self._safety.hop_check
        self._disturbed_at = -math.inf  # by a gap in its poses or its link
        self._waiting_since = math.inf
        self._top: Array | None = None
        self._track: list[tuple[float, complex]] = []  # of the move that is being flown

    def is_done(self, now: float, may_move: bool) -> bool:
        drone, pose = self._drone, self._drone.pose
        if now - pose.seen_at > self._safety.pose_gap or now - drone.link.heard_at > self._safety.link_slow:
            self._disturbed_at = now
        if self._track and pose.seen_at > self._track[-1][0]:
            self._track.append((pose.seen_at, complex(*pose.position[:2])))
        if not drone.legs.is_at_rest(now):
            return False
        if self._top is None:
            self._top = drone.legs.end
            if (sag := self._top[2] - pose.position[2]) > _SAG and now - self._disturbed_at > _CALM:
                self.findings.append(Finding(Hazard.SAGGING, drone.vehicle.mass + _KP_Z * sag / _GRAVITY))
        if self._track:
            self._judge()
        if self.findings:
            return False
        if not may_move or now - self._disturbed_at < _CALM:
            self._waiting_since = math.inf
            return False
        self._waiting_since = min(self._waiting_since, now)
        is_hopeless = now - self._waiting_since > _PATIENCE
        is_aside = not np.array_equal(drone.legs.end, self._top)
        if is_aside and (self._hop.is_crowded or not self._is_settled) and not is_hopeless:
            self._airspace.go_to(drone, self._top, now)
            return False
        if not self._is_settled and (is_hopeless or self._tries >= _TRIES):
            self.give_up("no room to move" if is_hopeless else "its moves or its poses kept getting lost")
        if not self._is_settled:
            self._nudge(self._top, now)
        return self._is_settled

    def give_up(self, why: str) -> None:
        if not self._is_settled:
            self.findings.append(Finding(Hazard.HEADING_UNCHECKED, detail=why))
        self._is_settled = True

    def _nudge(self, top: Array, now: float) -> None:
        """Half a nudge will do for a drone that has waited."""
        smaller = NUDGES / 2 if now - self._waiting_since > _PATIENCE / 4 else ()
        for nudge in (self._hop.nudge, *NUDGES, *smaller):
            if self._airspace.go_to(self._drone, top + self._share * nudge, now):
                self._hop = self._hop._replace(
                    is_crowded=self._hop.is_crowded or nudge is not self._hop.nudge
                )
                self._tries, self._waiting_since = self._tries + 1, math.inf
                self._track = [(self._drone.pose.seen_at, complex(*self._drone.pose.position[:2]))]
                return

    def _judge(self) -> None:
        track, self._track, leg = self._track, [], self._drone.legs.confirmed
        # Only the move counts: over a long wait, a drift's double integral would swamp it.
        track = [(t, x) for t, x in track if t <= leg.at + leg.curve.duration / leg.rate + _TILT_LAG]
        if len(track) < _FEWEST_POSES or leg.at < track[0][0] or self._disturbed_at > track[0][0]:
            return
        if self._computer.overload():  # late poses would pass for a wrong heading
            return
        if self._has_one_marker:  # this fit omits its filter's two frames, so the relay judges the move
            self._is_settled = True
            return
        error, limit = abs(heading_error(leg, track, self._drone.vehicle.mass)), self._safety.heading_error
        if error > limit and (self._was_doubtful or error > _BEYOND_DOUBT * limit):
            self.findings.append(Finding(Hazard.WRONG_HEADING, math.degrees(error)))
        self._is_settled, self._was_doubtful = error <= limit, True


def heading_error(leg: Leg, track: list[tuple[float, complex]], mass: float) -> float:
    times, x = (np.array(column) for column in zip(*track))
    r = np.array([complex(*leg.state(t)[0, :2]) for t in times])

    def integral(values: Array) -> Array:
        return np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(times)))

    asked = r + integral(_KD / mass * (r - x) + integral(_KP / mass * (r - x)))
    t = times - times[0]
    terms = np.column_stack([np.interp(t - _TILT_LAG, t, asked), np.ones_like(t), t, t**2])
    return cmath.phase(np.linalg.lstsq(terms, x, rcond=None)[0][0])
