"""A drone's heading offset and rest height, from its poses while it stands facing +x."""

import math
from dataclasses import dataclass

import numpy as np

from rlss_hw.calibrate.fit.track import Track
from rlss_hw.config.model.base import Point
from rlss_hw.errors import RefusedError
from rlss_hw.flight.preflight.checks import LEVEL
from rlss_hw.geometry.kernel import Array

_STEADY = 0.1  # rad
_FLOOR_SLACK = 0.03  # m; no floor is quite flat


@dataclass(frozen=True)
class Stance:
    yaw: float  # rad
    rest_height: float  # m
    swing: float  # rad, root mean square
    residual: float  # m, root mean square


def fit_stance(track: Track, body_offset: Point, floor: float, highest: float) -> Stance:
    """`track` is in the room's axes, and `highest` is the most that a rest height can be."""
    height = float(track.centre[2]) + body_offset[2] - floor
    if not -_FLOOR_SLACK <= height <= highest:
        raise RefusedError(
            f"{track.body} is {abs(height):.2f} m {'above' if height > 0 else 'below'} the floor. "
            "Stand it on the floor. If it is there, run `rlss-hw calibrate frame` and list that first."
        )
    track.require_still()
    mean = track.attitudes.mean()
    swings: Array = np.asarray((track.attitudes * mean.inv()).magnitude())
    if swings.max() > _STEADY:
        raise RefusedError(
            f"the attitude of {track.body} swung by {math.degrees(swings.max()):.0f}°. "
            "Let go of it. If it stood still, give it a less symmetric marker pattern."
        )
    if track.tilt > LEVEL:
        raise RefusedError(
            f"{track.body} leans {math.degrees(track.tilt):.0f}°. Stand it level and define its rigid body "
            "anew. If all drones lean, run `rlss-hw calibrate frame` and list that profile first."
        )
    nose = mean.apply([1, 0, 0])
    return Stance(
        yaw=math.atan2(nose[1], nose[0]),
        rest_height=max(0.0, height),
        swing=math.sqrt(np.mean(swings**2)),
        residual=math.sqrt(track.positions.var(axis=0).sum()),
    )
