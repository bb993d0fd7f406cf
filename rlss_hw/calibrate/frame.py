"""`calibrate frame`: a body is put on marks, then lifted."""

import math
from collections.abc import Sequence
from contextlib import closing

import numpy as np
from scipy.spatial.transform import Rotation

from rlss_hw.calibrate.cameras import Cameras
from rlss_hw.calibrate.dialogue import ask, insist, say
from rlss_hw.calibrate.fit.frame import UNITS, FrameFit, check_marks, fit_frame
from rlss_hw.calibrate.fit.track import Track
from rlss_hw.calibrate.job import Job
from rlss_hw.config.model.base import Point
from rlss_hw.config.model.profile import FrameProfile
from rlss_hw.config.summary import spell_point

SQUARE = ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0))  # m


def calibrate(job: Job, body: str | None, points: Sequence[Point], height: float | None) -> None:
    marks = list(points) or [(x, y, job.floor) for x, y in SQUARE]
    check_marks(np.array(marks))
    with closing(Cameras(job.config)) as cameras:
        body = cameras.find(body)
        say(f"Mark these points, in metres: {', '.join(map(spell_point, marks))}.")
        say("They define the room's axes: seen from above, +y is to the left of +x.")
        tracks = [
            _measure(cameras, body, f"Stand {body} on mark {number}, {spell_point(mark)}, and press Enter")
            for number, mark in enumerate(marks, 1)
        ]
        lifted = _measure(cameras, body, f"Hold {body} about knee-high over that mark, and press Enter")
    drone = next((drone for drone in job.config.drones if drone.body_name == body), None)
    if height is None:
        height = drone.rest_height - drone.body_offset[2] if drone else 0.0
    fit = fit_frame(np.add(marks, (0, 0, height)), tracks, lifted, is_level=drone is not None)
    _report(fit)
    own = "transform" in job.written.mocap.model_fields_set
    job.finish(
        FrameProfile(version=1, residual=round(fit.residual, 5), transform=fit.transform),
        ["mocap.transform"] if own else [],
    )


def _measure(cameras: Cameras, body: str, instruction: str) -> Track:
    def step() -> Track:
        ask(instruction)
        return Track.of(body, cameras.look())

    return insist(step)


def _report(fit: FrameFit) -> None:
    transform = fit.transform
    units = UNITS.get(transform.scale, f"units of {transform.scale:g} m")
    turn = math.degrees(Rotation.from_rotvec(transform.rotation).magnitude())
    say(f"\nThe tracker streams {transform.up.upper()} up, in {units}, turned by {turn:.1f}°.")
    say(f"Its origin is at {spell_point(transform.offset)} in the room.")
    if transform.scale not in UNITS:
        say("Warning: that is no usual unit. Measure the marks again before you rely on it.")
    misses = ", ".join(f"{1000 * miss:.1f}" for miss in fit.misses)
    say(f"Residual: {1000 * fit.residual:.1f} mm (by mark: {misses}).")
