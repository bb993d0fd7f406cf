"""Times the tracker against the first drone that lifts off."""

import math

import numpy as np

from firmware_bridge.messages import SampleFast, Telemetry
from rlss_hw.flight.records.drone import Drone
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap import tracks
from rlss_hw.mocap.latency import measure_latency

_WINDOW = 1.2  # s from the takeoff command
_RESOLUTION = 0.02  # s; less than this cannot be told from none, and does no harm
_TRIES = 5


class Stopwatch:
    def __init__(self, is_needed: bool) -> None:
        self.is_done = not is_needed  # once it has been tried, with a result or without
        self._tries_left = _TRIES * is_needed
        self._drone, self._ends_at = -1, math.inf
        self._felt: list[tuple[float, float]] = []
        self._seen: list[tuple[float, float]] = []

    def start(self, drone: Drone, now: float) -> list[SampleFast]:
        if self._drone >= 0 or not self._tries_left:
            return []
        self._drone, self._ends_at, self._felt, self._seen = drone.index, now + _WINDOW, [], []
        self._tries_left -= 1
        return [SampleFast(drone.name, _WINDOW)]

    def feel(self, drone: int, sample: Telemetry) -> None:
        if drone == self._drone:
            self._felt.append((sample.t - sample.age, sample.lift))

    def see(self, table: Array) -> None:
        if self._drone >= 0:
            self._seen.append(
                (table.item(self._drone, tracks.TAKEN_AT), table.item(self._drone, tracks.MEASURED + 2))
            )

    def read(self, now: float) -> float | None:
        """The latency that the frames' stamps do not show, at the moment that it becomes known."""
        if now < self._ends_at:
            return None
        self._drone, self._ends_at, self.is_done = -1, math.inf, True
        latency = measure_latency(np.array(self._felt), np.array(self._seen))
        if latency is None:
            return None
        self._tries_left = 0
        return latency if latency >= _RESOLUTION else 0.0
