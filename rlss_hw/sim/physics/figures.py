"""The airframes, as utiasDSL's `drone-models` identified them, and how single drones differ from those."""

from typing import NamedTuple

import numpy as np

from firmware_bridge.emulator import releases
from rlss_hw.sim.physics import state as s

# NanoBench's motor commands imply this much. The rest is assumed.
IMBALANCE = (33e-6, 98e-6)  # kg m: a centre of mass 0.8 to 2.4 mm off, on 41 g
MASS_SPREAD = 0.03  # at most, either way
MOTOR_SPREAD = 0.03
CHARGE = (0.7, 1.0)
RESISTANCE = (0.85, 1.15)


class Airframe(NamedTuple):
    inertia: tuple[float, float, float]  # kg m²
    arm: float  # m, along x or y
    drag: tuple[float, float, float]  # N per m/s, along its own axes
    thrust_by_voltage: releases.Cubic
    thrust_by_speed: tuple[float, float]  # N per rpm and rpm², like the next in N m
    torque_by_speed: tuple[float, float]
    spin_up: tuple[float, float]  # speed' = a (wanted - speed) + b (wanted² - speed²), like the next
    spin_down: tuple[float, float]
    rotor_inertia: float  # kg m²
    rotor_radius: float  # m


_CF21 = Airframe(
    (16.8e-6, 16.8e-6, 29.8e-6),
    0.03253,
    (0.01472, 0.01472, 0.01278),
    releases.LEGACY_PROPELLERS,
    (-5.382e-7, 2.4583e-10),
    (1.410e-9, 1.4593e-12),
    (7.356, 0.0),
    (0.0, 2.444e-4),
    34.5e-9,
    0.02355,
)
AIRFRAMES = {
    "cf21": _CF21,
    "cf21plus": _CF21._replace(
        drag=(0.01351, 0.01351, 0.01677),
        thrust_by_voltage=releases.PLUS_PROPELLERS,
        thrust_by_speed=(-3.620e-7, 1.6061e-10),
        torque_by_speed=(-2.267e-9, 1.1149e-12),
        spin_up=(5.173, 8.148e-5),
        spin_down=(0.0, 2.095e-4),
        rotor_inertia=27.0e-9,
    ),
    "cf21bl": Airframe(
        (25e-6, 28e-6, 49e-6),
        0.035355,
        (0.02149, 0.02149, 0.02360),
        releases.BRUSHLESS_PROPELLERS,
        (-3.133e-7, 4.4074e-10),
        (1.659e-9, 2.4693e-12),
        (13.996, 1.109e-4),
        (5.933, 3.195e-4),
        38.9e-9,
        0.0275,
    ),
}


def build(row: s.Row, airframe: str, mass: float, spread: float, random: np.random.Generator) -> None:
    """Fill in one drone. With a `spread` of 0 it is the airframe exactly, in balance and fully charged."""
    figures = np.hstack(AIRFRAMES[airframe])
    row[s.INERTIA : s.INERTIA + len(figures)] = figures
    offset, way = spread * random.uniform(*IMBALANCE) / mass, random.uniform(0, 2 * np.pi)
    row[s.CENTRE_OF_MASS : s.CENTRE_OF_MASS + 2] = offset * np.cos(way), offset * np.sin(way)
    row[s.MASS] = mass * (1 + spread * MASS_SPREAD * random.uniform(-1, 1))
    row[s.STRENGTH : s.STRENGTH + 4] = 1 + spread * MOTOR_SPREAD * random.uniform(-1, 1, 4)
    row[s.CHARGE] = 1 + spread * (random.uniform(*CHARGE) - 1)
    row[s.RESISTANCE] = 1 + spread * (random.uniform(*RESISTANCE) - 1)
    row[s.MAX_THRUST] = np.inf
