"""Faults of a drone's airframe, battery and sensors, as changes to its row of the state."""

import math

from rlss_hw.config.model.simulation import Fault
from rlss_hw.sim.physics import state as s
from rlss_hw.sim.physics.battery import HOVER_SAG
from rlss_hw.sim.tracker.axes import multiply, quaternion

FAILING_FROM, FAILING_TO, FAILING_SAG = 3.85, 3.5, 0.6  # V at rest, V at rest, V less in a hover
FAILING_TIME = 2.0  # s
DIP = 0.8  # V
FLIP_RATE = 40.0  # rad/s


def begin(fault: Fault, row: s.Row) -> None:
    attitude = row[s.QUATERNION : s.QUATERNION + 4]
    if fault.kind == "turned":
        attitude[:] = quaternion((0, 0, fault.get("angle")))
    elif fault.kind == "misplaced":
        row[s.POSITION : s.POSITION + 2] += fault.get("offset")[:2]
    elif fault.kind == "tumble" and row[s.POSITION + 2] > row[s.FLOOR]:
        row[s.RATES] = FLIP_RATE
    elif fault.kind == "tumble":
        attitude[:] = multiply(attitude, quaternion((math.pi, 0, 0)))


def impair(fault: Fault, row: s.Row, age: float) -> None:
    """`age` is how long the fault has been active."""
    kind = fault.kind
    if kind == "battery_low":
        row[s.RESTING_VOLTAGE] = FAILING_FROM + (FAILING_TO - FAILING_FROM) * min(1.0, age / FAILING_TIME)
        row[s.VOLTAGE_SAG] = FAILING_SAG
    elif kind == "battery_weak":
        row[s.RESTING_VOLTAGE], row[s.VOLTAGE_SAG] = fault.get("voltage"), HOVER_SAG
    elif kind == "battery_dip":
        row[s.VOLTAGE_DIP] = DIP
    elif kind == "push":
        row[s.PUSHED], row[s.PUSH : s.PUSH + 3] = 1, fault.get("velocity")
    elif kind == "motor_failure":
        row[s.THRUST_LOSS] = fault.get("share")
    elif kind == "thrust_loss":
        row[s.THRUST_LOSS : s.THRUST_LOSS + 4] = fault.get("share")
    elif kind == "downwash":
        row[s.DOWNWASH] = fault.get("share")
    elif kind == "wrong_mass":
        row[s.MASS], row[s.MAX_THRUST] = fault.get("mass"), fault.get("max_lift") * s.GRAVITY / 4
    elif kind == "heading_drift":
        row[s.GYRO_DRIFT] = fault.get("rate")
    elif kind == "estimate_offset":
        row[s.ESTIMATE_OFFSET : s.ESTIMATE_OFFSET + 3] = fault.get("offset")
    elif kind == "estimate_slow":
        row[s.SETTLING_TIME] = fault.get("delay")
