"""What the air does near the floor and below another drone."""

import math

from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.kernel import inner

ROTOR_HEIGHT = 0.03  # m above where it stands
# A round jet slows as one over the distance. This one presses a 34 g drone down by 10 g at 0.2 m, and 4 g at
# 0.5 m.
JET = 1.54  # m²/s
JET_THRUST = 0.334  # N
JET_CORE = 0.18  # m, over which it does not slow
JET_WIDTH, JET_SPREAD = 0.06, 0.08  # m to where it has half its speed; m more for each m
FAULTY_WAKE_RADIUS, FAULTY_WAKE_DEPTH = 0.15, 0.6  # m


@inner
def ground_effect(state: s.Row) -> float:
    """Cheeseman and Bennett's 1 / (1 - (R / 4z)²), for one rotor with the area of all four."""
    height = max(0.0, state[s.POSITION + 2] - state[s.FLOOR]) + ROTOR_HEIGHT
    return 1 / (1 - (2 * state[s.ROTOR_RADIUS] / (4 * height)) ** 2)


@inner
def feel_wakes(states: s.State, i: int) -> None:
    state = states[i]
    state[s.DOWNDRAUGHT] = state[s.IN_WAKE] = 0.0
    for j in range(states.shape[0]):
        depth = states[j, s.POSITION + 2] - state[s.POSITION + 2]
        if depth <= 0 or states[j, s.THRUST] <= 0:
            continue
        dx, dy = states[j, s.POSITION] - state[s.POSITION], states[j, s.POSITION + 1] - state[s.POSITION + 1]
        aside = (dx * dx + dy * dy) / (JET_WIDTH + JET_SPREAD * depth) ** 2
        if aside < 16:
            centre = JET * math.sqrt(states[j, s.THRUST] / JET_THRUST) / max(depth, JET_CORE)
            state[s.DOWNDRAUGHT] = math.hypot(state[s.DOWNDRAUGHT], centre * 0.5**aside)  # momenta add up
        if depth < FAULTY_WAKE_DEPTH and dx * dx + dy * dy < FAULTY_WAKE_RADIUS**2:
            state[s.IN_WAKE] = state[s.DOWNWASH]
