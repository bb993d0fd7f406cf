"""A small move now and then, which keeps the heading of a hovering drone with one marker from drifting.

Its filter learns its heading only while it accelerates sideways. All such drones sway on one beat, so that
between beats they are all at their goals at once.
"""

import math

import numpy as np

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.manoeuvres.hops import NUDGES
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor

_BEAT = 6.0  # s
_STILL = 0.15  # m that its setpoint may have moved
_SWAYS = np.concatenate([NUDGES * 2 / 3, NUDGES / 3])  # the first that has room
_BEATS_WITHOUT_ROOM = 4  # after which the operator is told


class Sway:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor) -> None:
        self._drones = [drone for drone in fleet.drones if fleet.config.has_one_marker(drone.config)]
        self._airspace, self._supervisor = airspace, supervisor
        self._beat_at = -math.inf

    def step(self, now: float) -> None:
        is_beat = now - self._beat_at >= _BEAT
        self._beat_at = now if is_beat else self._beat_at
        for drone in self._drones:
            swaying, here = drone.swaying, drone.legs.end
            has_moved = swaying.still_at is None or math.dist(swaying.still_at, here) > _STILL
            if drone.state is not State.FLYING or has_moved:
                swaying.still_at, swaying.still_since = here, now
            if not self._is_free(drone) or now - self._beat_at > _BEAT / 2:
                swaying.is_due = False
            elif is_beat and now - swaying.still_since > _BEAT / 2:
                swaying.is_due, swaying.back_to = True, None
            if swaying.is_due and drone.legs.is_at_rest(now):
                swaying.is_due = self._move(drone, now)

    def _is_free(self, drone: Drone) -> bool:
        """Where anything is amiss, a drone needs its planner more."""
        is_well = drone.state is State.FLYING and not drone.hazards
        return is_well and not self._airspace.is_disturbed and not self._supervisor.ending

    def _move(self, drone: Drone, now: float) -> bool:
        """Send a drone out, or back again. Return whether it moves."""
        swaying, here = drone.swaying, drone.legs.end
        if swaying.back_to is not None:
            is_back = np.array_equal(here, swaying.back_to)
            return not is_back and bool(self._airspace.go_to(drone, swaying.back_to, now))
        if any(self._airspace.go_to(drone, here + sway, now) for sway in _SWAYS):
            swaying.back_to, swaying.still_at, swaying.still_since = here, here, now
            return True
        if now - swaying.still_since > _BEATS_WITHOUT_ROOM * _BEAT:
            self._supervisor.act(now, drone, Finding(Hazard.HEADING_UNCHECKED, detail="no room to sway"))
        return False
