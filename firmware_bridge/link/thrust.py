"""The thrust scale of a Brushless whose firmware does not make up for its battery's voltage."""

import math

from firmware_bridge.messages import Telemetry

FULL_COMMAND = 65535
NOMINAL_VOLTAGE = 3.7  # V in a hover
_GRAVITY = 9.81  # m/s²
_MOTOR = (-0.0140589, 0.0426527, 0.00183278, 0.00205770)  # thrust (N) in rising powers of its voltage
_SAG = 0.45  # V from rest to a hover
_SMOOTHING = 2.0  # s; manoeuvres move the voltage too
_WORTH_A_PACKET = 0.01  # relative change


def uncompensated_scale(mass: float, battery: float) -> float:
    """The `ctrlMel.massThrust` at which it hovers, where a command is a share of the battery's voltage."""
    weight, volts = mass * _GRAVITY, 2.0
    a, b, c, d = _MOTOR
    for _ in range(5):  # Newton's method
        volts -= (a + volts * (b + volts * (c + volts * d)) - weight / 4) / (
            b + volts * (2 * c + 3 * volts * d)
        )
    return FULL_COMMAND * volts / battery / weight


class BatteryFollower:
    def __init__(self, mass: float) -> None:
        self._mass = mass
        self._voltage = self._applied = NOMINAL_VOLTAGE
        self._at = -math.inf

    def new_scale(self, sample: Telemetry) -> float | None:
        """A scale to set, if the last one is out of date."""
        loaded = sample.battery - (0.0 if sample.flying else _SAG)
        if not 2.5 < loaded < 4.4:
            return None
        self._voltage += (loaded - self._voltage) * min(1.0, (sample.t - self._at) / _SMOOTHING)
        self._at = sample.t
        if abs(self._voltage / self._applied - 1) < _WORTH_A_PACKET:
            return None
        self._applied = self._voltage
        return uncompensated_scale(self._mass, self._voltage)
