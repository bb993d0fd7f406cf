"""A battery that drains and sags with thrust."""

from firmware_bridge.emulator import board as b
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.kernel import kernel

FULL, EMPTY = 4.15, 3.45  # V of a cell at rest
HOVER_SAG = 0.45  # V
HOVER_TIME = 420.0  # s on one charge
LOWEST = 2.5  # V


@kernel
def drain(state: s.Row, onboard: s.Row, load: float, duration: float) -> None:
    """`load` is 1 in a hover."""
    state[s.CHARGE] -= load * duration / HOVER_TIME
    resting, sag = EMPTY + (FULL - EMPTY) * state[s.CHARGE], HOVER_SAG * state[s.RESISTANCE]
    if state[s.RESTING_VOLTAGE] > 0:
        resting, sag = state[s.RESTING_VOLTAGE], state[s.VOLTAGE_SAG]
    onboard[b.BATTERY] = state[s.CELLS] * max(LOWEST, resting - sag * load - state[s.VOLTAGE_DIP])
