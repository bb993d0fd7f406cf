"""From the controller's command to the rotors' force and torques."""

import math

import numpy as np

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.releases import DUTY, GRAMS
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.air import ground_effect
from rlss_hw.sim.physics.kernel import inner, kernel

FULL_COMMAND = 65535.0
STALL = 0.45  # V, below which the fitted curves mean nothing
CORNERS = ((1.0, -1.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0))
RPM = math.tau / 60  # rad/s

Wrench = tuple[float, float, float, float]  # thrust, then torques about x, y and z


@inner
def drive(state: s.Row, onboard: s.Row, command: Wrench, dt: float) -> Wrench:
    """Run the motors for `dt`. `command` is in motor command units, and the result in N and N m."""
    collective, roll, pitch, spin = command
    highest = -math.inf
    for x, y in CORNERS:
        highest = max(highest, (y * roll - x * pitch) / 2 + x * y * spin)
    collective = min(collective, FULL_COMMAND - highest)  # the firmware gives up thrust before attitude
    lift = ground_effect(state) * (1 - state[s.IN_WAKE])
    thrust = torque_x = torque_y = torque_z = 0.0
    for motor in range(4):
        x, y = CORNERS[motor]
        steady = steady_thrust(state, onboard, collective + (y * roll - x * pitch) / 2 + x * y * spin)
        wanted, speed = speed_for(state, min(steady, state[s.MAX_THRUST])), state[s.ROTORS + motor]
        lag = s.SPIN_UP if wanted > speed else s.SPIN_DOWN
        change = (wanted - speed) * (state[lag] + state[lag + 1] * (wanted + speed))
        state[s.ROTORS + motor] = speed = speed + change * dt
        health = state[s.STRENGTH + motor] * (1 - state[s.THRUST_LOSS + motor])
        force = (
            max(0.0, speed * (state[s.THRUST_BY_SPEED] + state[s.THRUST_BY_SPEED + 1] * speed))
            * health
            * lift
        )
        twist = speed * (state[s.TORQUE_BY_SPEED] + state[s.TORQUE_BY_SPEED + 1] * speed)
        thrust += force
        torque_x += force * (y * state[s.ARM] - state[s.CENTRE_OF_MASS + 1])
        torque_y -= force * (x * state[s.ARM] - state[s.CENTRE_OF_MASS])
        torque_z += x * y * health * (twist + state[s.ROTOR_INERTIA] * change * RPM)
    state[s.THRUST] = thrust
    return thrust, torque_x, torque_y, torque_z


@kernel
def speed_for(state: s.Row, thrust: float) -> float:
    if thrust <= 0:
        return 0.0
    linear, square = state[s.THRUST_BY_SPEED], state[s.THRUST_BY_SPEED + 1]
    return (math.sqrt(linear * linear + 4 * square * thrust) - linear) / (2 * square)


@kernel
def steady_thrust(state: s.Row, onboard: s.Row, command: float) -> float:
    """N from a motor that has spun up: the firmware picks its voltage, and the propeller does the rest."""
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
    volts, c = min(volts, supply), s.THRUST_BY_VOLTAGE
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
