"""From a motor command to thrust: the firmware's idea of the voltage needed, then the real propeller."""

import math

import numpy as np

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.releases import DUTY, GRAMS
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.kernel import kernel

FULL_COMMAND = 65535.0
STALL = 0.45  # V, below which the fitted curves mean nothing


@kernel
def steady_thrust(state: s.Row, onboard: s.Row, command: float) -> float:
    """N from one motor, once it has spun up."""
    share, supply = command / FULL_COMMAND, onboard[b.BATTERY] / state[s.CELLS]
    if not share > 0:
        return 0.0
    if onboard[b.THRUST_UNIT] == DUTY:
        volts = share * supply
    elif onboard[b.THRUST_UNIT] == GRAMS:
        volts = 60 * share * (0.088 - 0.0006239 * 60 * share)
    elif share * onboard[b.MOST_THRUST] < onboard[b.LEAST_THRUST]:
        return 0.0
    else:
        volts = _voltage_for(onboard, share * onboard[b.MOST_THRUST])
    volts, c = min(volts, supply), s.THRUST_CURVE
    if volts < STALL:
        return 0.0
    return max(0.0, state[c] + volts * (state[c + 1] + volts * (state[c + 2] + volts * state[c + 3])))


@kernel
def _voltage_for(onboard: s.Row, thrust: float) -> float:
    """The one real root of the firmware's cubic, by Cardano's formula."""
    c, lead = b.THRUST_CURVE, onboard[b.THRUST_CURVE + 3]
    shift, linear, constant = onboard[c + 2] / (3 * lead), onboard[c + 1] / lead, (onboard[c] - thrust) / lead
    p, q = linear / 3 - shift * shift, shift * (linear / 2 - shift * shift) - constant / 2
    u = np.cbrt(q + math.sqrt(q * q + p * p * p))
    return u - p / u - shift
