"""The heading along a leg. It changes no claim, since the body box holds the drone at any."""

import math
from collections.abc import Callable

from firmware_bridge.trajectory import decode_leg, with_headings
from rlss_hw.flight.records.drone import Drone
from rlss_hw.geometry.kernel import Array

_SPIN_UP = 0.3  # s in which a turn may reach its limit
_SETTLING = 0.3  # s in which an error is made up
_STILL = 0.003  # rad/s; it rounds to nothing


def turned(drone: Drone, leg: bytes, start_at: float, wanted: Callable[[float], float | None]) -> bytes:
    """Return a leg's bytes with headings. Other bytes come back as they are, for the guard to refuse."""
    try:
        return with_headings(leg, _headings(drone, decode_leg(leg)[1], start_at, wanted))
    except (ValueError, TypeError):
        return leg


def _headings(
    drone: Drone, durations: Array, start_at: float, wanted: Callable[[float], float | None]
) -> list[float]:
    """The headings at a leg's start and at the end of each piece; between them it turns evenly.

    The rate is the wanted one plus the error over `_SETTLING`. It dies away along the braking tail.
    """
    heading, rate = drone.legs.heading(start_at)
    heading, limit, period = (
        math.remainder(heading, math.tau),
        drone.yaw_rate,
        drone.envelope.robot.settings.period,
    )
    target, ahead = (wanted(start_at), wanted(start_at + period)) if limit else (None, None)
    desired = 0.0
    if target is not None and ahead is not None:
        error, drift = (math.remainder(angle, math.tau) for angle in (target - heading, ahead - target))
        desired = drift / period + error / max(_SETTLING, 1.5 * period)
    most = limit * period / _SPIN_UP
    rate = min(max(desired, rate - most, -limit), rate + most, limit)
    headings = [heading]
    for k, duration in enumerate(durations.tolist()):
        headings.append(headings[-1] + rate * (abs(rate) > _STILL) * duration / 3**k)
    return headings
