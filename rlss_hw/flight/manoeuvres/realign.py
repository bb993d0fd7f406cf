"""Puts down a drone with one marker whose heading is wrong, and tells it the right one.

Only a reset gives its filter a heading, and that is safe only on the floor.
"""

import math

import numpy as np

from firmware_bridge.messages import MotorsOff, ResetEstimator
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.lifecycle import Trigger
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.rotation import heading

_TOUCHDOWN = 0.06  # m
_SETTLING = 0.5  # s on the floor before the reset, and again after it
_PATIENCE = 3.0  # s for which it waits for the way down
_AGREEMENT, _SAME_HEADING = 0.03, 0.1  # m, rad


class Realignment:
    def __init__(self, drone: Drone, error: float, airspace: Airspace, supervisor: Supervisor) -> None:
        self.error = error  # rad from the heading that it believes to the true one
        self._drone, self._airspace, self._supervisor = drone, airspace, supervisor
        self._heading: float | None = None
        self._waiting_since = self._reset_at = math.inf

    def put_down(self, now: float) -> bool:
        """Whether it is on the floor, with its motors off."""
        drone, legs = self._drone, self._drone.legs
        if not legs.is_at_rest(now):
            return False
        if legs.descent and drone.pose.position[2] - legs.end[2] < _TOUCHDOWN:
            self._supervisor.send(now, MotorsOff(drone.name))
            drone.lifecycle.fire(Trigger.STAYED_DOWN, now)
            return True
        self._waiting_since = min(self._waiting_since, now)
        place = self._airspace.places.held_by(drone)
        if place is None or now - self._waiting_since > 2 * _PATIENCE:
            self._supervisor.act(now, drone, Finding(Hazard.HEADING_LOST, abs(math.degrees(self.error))))
        elif not legs.descent and self._airspace.land(drone, now):
            above = np.append(place.point[:2], legs.end[2])
            if not np.array_equal(above, legs.end):
                self._airspace.go_to(drone, above, now)
        return False

    def tell_heading(self, now: float) -> bool:
        """Whether its estimate has the new heading, and has settled where the drone stands."""
        drone, sample = self._drone, self._drone.link.telemetry
        if sample is None or drone.link.sampled_at < drone.lifecycle.since + _SETTLING:
            return False
        believed = heading(np.array(sample.attitude))
        if self._heading is None:
            self._heading = math.remainder(believed + self.error, math.tau)
            self._reset(now)
            if self.error:
                news = f"it faces {math.degrees(self._heading):.0f}°, and takes off again knowing that"
                self._supervisor.tell(now, drone, "heading_found", news)
        if drone.link.sampled_at < self._reset_at + _SETTLING:
            return False
        if abs(math.remainder(believed - self._heading, math.tau)) > _SAME_HEADING:
            self._reset(now)
            return False
        return math.dist(sample.estimate, drone.pose.position) < _AGREEMENT

    def _reset(self, now: float) -> None:
        self._reset_at = now
        self._supervisor.send(now, ResetEstimator(self._drone.name, self._heading))
