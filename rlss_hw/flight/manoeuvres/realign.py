"""Tells a drone with one marker which way it faces, after it has landed with a wrong heading.

Only a reset gives its filter a heading, and that is safe only on the floor.
"""

import math

import numpy as np

from firmware_bridge.messages import ResetEstimator
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.rotation import heading

_SETTLING = 0.5  # s on the floor before the reset, and again after it
_AGREEMENT = 0.03  # m
_SAME_HEADING = 0.1  # rad


class Realignment:
    def __init__(self, drone: Drone, supervisor: Supervisor) -> None:
        self.error = 0.0  # rad from the heading that it believes to the true one
        self._drone, self._supervisor = drone, supervisor
        self._heading: float | None = None
        self._reset_at = math.inf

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
