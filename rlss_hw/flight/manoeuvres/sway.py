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
from rlss_hw.geometry.kernel import Array

_BEAT = 6.0  # s
_STILL = 0.15  # m that its setpoint may have moved
_SWAYS = np.concatenate([NUDGES * 2 / 3, NUDGES / 3])  # the first that has room
_BEATS_WITHOUT_ROOM = 4  # after which the operator is told


class Sway:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor) -> None:
        self.swaying: dict[Drone, Array | None] = {}  # with the point to come back to, once it has set off
        self._drones = [drone for drone in fleet.drones if fleet.config.has_one_marker(drone.config)]
        self._airspace, self._supervisor = airspace, supervisor
        self._still: dict[Drone, tuple[Array, float]] = {}  # where, and since when
        self._beat_at = -math.inf

    def step(self, now: float) -> None:
        is_beat = now - self._beat_at >= _BEAT
        self._beat_at = now if is_beat else self._beat_at
        for drone in self._drones:
            where, since = self._still.get(drone, (np.full(3, math.inf), now))
            if drone.state is not State.FLYING or math.dist(where, drone.legs.end) > _STILL:
                self._still[drone], since = (drone.legs.end, now), now
            if not self._is_free(drone) or now - self._beat_at > _BEAT / 2:
                self.swaying.pop(drone, None)
            elif is_beat and now - since > _BEAT / 2:
                self.swaying[drone] = None
            if drone in self.swaying and drone.legs.is_at_rest(now):
                self._move(drone, since, now)

    def _is_free(self, drone: Drone) -> bool:
        """Where anything is amiss, it needs its planner more."""
        is_well = drone.state is State.FLYING and not self._supervisor.hazards_of(drone)
        return is_well and not self._airspace.is_disturbed and not self._supervisor.ending

    def _move(self, drone: Drone, still_since: float, now: float) -> None:
        here, home = drone.legs.end, self.swaying.pop(drone)
        if home is None and any(not self._airspace.go_to(drone, here + sway, now) for sway in _SWAYS):
            self.swaying[drone], self._still[drone] = here, (here, now)
        elif home is None and now - still_since > _BEATS_WITHOUT_ROOM * _BEAT:
            self._supervisor.act(now, drone, Finding(Hazard.HEADING_UNCHECKED, detail="no room to sway"))
        elif (
            home is not None and not np.array_equal(here, home) and not self._airspace.go_to(drone, home, now)
        ):
            self.swaying[drone] = home
