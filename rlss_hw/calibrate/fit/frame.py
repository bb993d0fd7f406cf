"""The similarity transform that takes a body's measured positions onto known marks."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from rlss_hw.calibrate.fit.track import Track, rounded
from rlss_hw.config.model.lab import Transform
from rlss_hw.errors import InputError, RefusedError
from rlss_hw.flight.preflight.checks import LEVEL
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap.transform import RoomTransform

UNITS = {1.0: "metres", 0.01: "centimetres", 0.001: "millimetres"}
LEAST_SPACING = 0.3  # m between marks, and across the line that fits them best
LEAST_LIFT = 0.15  # m
WORST_RESIDUAL = 0.02  # m
_UNIT_SLACK = 0.02  # a scale this near a unit is that unit: a tracker measures better than a tape
_SAME_PLACE = 20  # standard deviations of noise
_AXES: tuple[Literal["x", "y", "z"], ...] = ("x", "y", "z")
_MIRRORED = (
    "the tracker is mirrored (left-handed), which no turn can undo. Switch off the inverted axis in its "
    "streaming settings. If there is none, the marks are mirrored: seen from above, +y is to the left of +x."
)


@dataclass(frozen=True)
class FrameFit:
    transform: Transform
    misses: Array  # m, a mark each

    @property
    def residual(self) -> float:
        return _rms(self.misses)


def check_marks(marks: Array) -> None:
    """Refuse marks that could not fix a frame, however well they were measured."""
    if len(marks) < 3:
        raise InputError("--point: a frame needs three marks or more. Give the option once for each.")
    for (i, a), (j, b) in itertools.combinations(enumerate(marks, 1), 2):
        if math.dist(a, b) < LEAST_SPACING:
            raise InputError(
                f"--point: marks {i} and {j} are the same, or nearly. "
                f"Put them {LEAST_SPACING:g} m apart or more."
            )
    if _width(marks[:, :2]) < LEAST_SPACING:
        raise InputError(
            "--point: seen from above the marks lie on one line, which leaves the turn about it open. "
            f"Put one at least {LEAST_SPACING:g} m to the side."
        )


def fit_frame(marks: Array, tracks: Sequence[Track], lifted: Track, is_level: bool) -> FrameFit:
    """`tracks` are on the marks and `lifted` is above the last. `is_level`: the body is a standing drone.

    Marks in one plane fit a mirrored tracker perfectly, upside down. Only the lift tells the two apart.
    """
    seen = np.array([track.centre for track in tracks])
    _require_spread(seen, marks, float(np.median([track.noise for track in tracks])))
    turn, scale, offset, misses = _align(seen, marks)
    for number, track in enumerate(tracks, 1):
        track.in_room(Transform(scale=scale)).require_still(f" on mark {number}")
    if _rms(misses) > WORST_RESIDUAL:
        if _rms(_align(-seen, marks)[3]) <= WORST_RESIDUAL:
            raise RefusedError(_MIRRORED)
        raise RefusedError(
            f"the positions miss the marks by {1000 * _rms(misses):.0f} mm. "
            "Measure the marks again, diagonals too, and visit them in the order asked for."
        )
    rise = scale * turn.apply(lifted.centre - seen[-1])[2]
    if rise < -LEAST_LIFT:
        raise RefusedError(_MIRRORED)
    if rise < LEAST_LIFT:
        raise RefusedError(
            f"{lifted.body} was not lifted, so up cannot be told from down. Hold it knee-high or higher."
        )
    return FrameFit(_as_transform(turn, scale, offset, tracks[0] if is_level else None), misses)


def _require_spread(seen: Array, marks: Array, noise: float) -> None:
    per_metre = math.sqrt(seen.var(axis=0).sum() / marks.var(axis=0).sum())  # in the tracker's units
    for (i, a), (j, b) in itertools.combinations(enumerate(seen, 1), 2):
        if math.dist(a, b) <= max(_SAME_PLACE * noise, per_metre * LEAST_SPACING / 3):
            raise RefusedError(
                f"the body was in the same place for marks {i} and {j}. "
                "Move it before you press Enter, and check that --body names the one that you carry."
            )
    if _width(seen) < per_metre * LEAST_SPACING / 3:
        raise RefusedError(
            "the body's positions lie on one line, but the marks do not. Put it on each mark as asked."
        )


def _align(seen: Array, marks: Array) -> tuple[Rotation, float, Array, Array]:
    """Least squares over turn, scale and offset; then how far each mark is missed."""
    source, target = seen - seen.mean(axis=0), marks - marks.mean(axis=0)
    with warnings.catch_warnings(action="ignore"):  # an ambiguous turn shows in the misses
        turn = Rotation.align_vectors(target, source)[0]
    scale = math.sqrt((target**2).sum() / (source**2).sum())
    scale = next((unit for unit in UNITS if abs(scale / unit - 1) < _UNIT_SLACK), scale)
    offset = marks.mean(axis=0) - scale * turn.apply(seen.mean(axis=0))
    return turn, scale, offset, np.linalg.norm(scale * turn.apply(source) - target, axis=1)


def _as_transform(turn: Rotation, scale: float, offset: Array, drone: Track | None) -> Transform:
    """Any `up` gives the same positions. It also names a body's own vertical, so it decides attitudes."""

    def with_up(up: Literal["x", "y", "z"]) -> Transform:
        rest = turn * Rotation.from_quat(RoomTransform.of(Transform(up=up)).upright).inv()
        return Transform(
            up=up, scale=float(f"{scale:.6g}"), rotation=rounded(rest.as_rotvec(), 5), offset=rounded(offset)
        )

    if drone is None:
        vertical = turn.as_matrix()[2]
        if vertical.max() < -vertical.min():
            raise RefusedError("the tracker's vertical axis points down. Have it stream Z up or Y up.")
        return with_up(_AXES[vertical.argmax()])
    best = min(map(with_up, _AXES), key=lambda transform: drone.in_room(transform).tilt)
    if (tilt := drone.in_room(best).tilt) > LEVEL:
        raise RefusedError(
            f"{drone.body} leans {math.degrees(tilt):.0f}° while it stands on a mark. Have the tracker "
            "stream Z up or Y up, and define the rigid body anew with the drone standing level."
        )
    return best


def _width(points: Array) -> float:
    """Extent across the line that fits best."""
    centred = points - points.mean(axis=0)
    return float(np.ptp(centred @ np.linalg.svd(centred)[2][1]))


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2))
