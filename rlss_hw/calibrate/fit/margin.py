"""The tracking margin, from a drone's errors while it flew the test pattern."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rlss_hw.calibrate.fit.pattern import DIRECTIONS
from rlss_hw.errors import RefusedError

SAFETY_FACTOR = 1.25  # lost legs in a crowd brake harder and more often than any pattern
ALLOWANCE = 0.04  # m, for drones that are less well balanced than this one, and for downwash
SHORTEST_FLIGHT = 10.0  # s
TOP_SPEED_SHARE = 0.85  # of the limit, on the fastest run
RUN_SPEED_SHARE = 0.5  # on every run


class Sample(NamedTuple):
    t: float
    run: str
    error: float  # m, along the worst axis
    speed: float  # m/s as commanded, z scaled up by its share of the limits
    acceleration: float  # m/s², likewise


class Peaks(NamedTuple):
    error: float
    speed: float
    acceleration: float


@dataclass(frozen=True)
class MarginFit:
    margin: float
    worst: float
    residual: float  # the RMS error
    runs: dict[str, Peaks]


def fit_margin(samples: Sequence[Sample], max_velocity: float) -> MarginFit:
    flown = samples[-1].t - samples[0].t if samples else 0.0
    if flown < SHORTEST_FLIGHT or DIRECTIONS.keys() - {sample.run for sample in samples}:
        raise RefusedError(f"the flight was too short, at {flown:.0f} s. Let it fly the whole pattern.")
    runs = {run: Peaks(*np.max([s[2:] for s in samples if s.run == run], axis=0)) for run in DIRECTIONS}
    speeds = [peaks.speed for peaks in runs.values()]
    if max(speeds) < TOP_SPEED_SHARE * max_velocity or min(speeds) < RUN_SPEED_SHARE * max_velocity:
        raise RefusedError(
            f"the runs reached only {min(speeds):.2f} to {max(speeds):.2f} m/s, which says too little about "
            f"the limit of {max_velocity:g} m/s. Give it more room, or lower the vehicle's max_velocity."
        )
    errors = np.array([sample.error for sample in samples])
    worst = float(errors.max())
    margin = math.ceil(round(1000 * (SAFETY_FACTOR * worst + ALLOWANCE), 6)) / 1000
    return MarginFit(margin, worst, math.sqrt(np.mean(errors**2)), runs)
