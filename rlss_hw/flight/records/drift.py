"""How far a drone that gets no poses may be from its setpoint.

A filter with no drag terms takes drag for tilt. Once blind it keeps that error, and so the drone tends back
to the velocity v that it had, however it is told to brake. With drag k for each unit of mass,

    e' = k (v - e),  so that it has drifted  v (t - (1 - exp(-k t)) / k)  after t seconds.

Drag terms leave only a share of that. Sensor errors add an acceleration that may point anywhere.
"""

import math
from typing import NamedTuple

from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.geometry.kernel import Array

_DRAG = 0.5  # 1/s
# Shares of that drift: onward, and any way at all, as after a turn. By whether the filter has drag terms.
_ONWARD = {False: 1.0, True: 0.0}
_ANY_WAY = {False: 0.5, True: 0.35}
_UPWARD = 0.8  # of the drift in a hover; the accelerometer's own bias


class Drift(NamedTuple):
    onward: Array  # the likeliest displacement
    aside: float  # m round that, horizontally
    upward: float  # m up or down


def drift_of(drone: Drone, fleet: Fleet, blind_for: float) -> Drift:
    drag_terms = drone.envelope.drag_terms
    coasting = blind_for - (1 - math.exp(-_DRAG * blind_for)) / _DRAG
    hovering = fleet.config.safety.drift * blind_for**2 / 2
    onward = drone.pose.velocity * (1, 1, 0) * _ONWARD[drag_terms] * coasting
    aside = _ANY_WAY[drag_terms] * float(fleet.recent_speeds[drone.index]) * coasting
    return Drift(onward, hovering + aside, _UPWARD * hovering)
