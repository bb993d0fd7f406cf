"""`calibrate body`: all drones stand on the floor, facing +x."""

import math
from contextlib import closing

from rlss_hw.calibrate.cameras import Cameras
from rlss_hw.calibrate.dialogue import ask, say
from rlss_hw.calibrate.fit.body import Stance, fit_stance
from rlss_hw.calibrate.fit.track import Track, poses_of
from rlss_hw.calibrate.job import Job
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.profile import BodyFit, BodyProfile
from rlss_hw.errors import RefusedError
from rlss_hw.mocap.frame import Frame

_WATCH = 2.0  # s; long enough to catch an attitude that flips now and then
_KEYS = ("body_yaw", "rest_height")


def calibrate(job: Job, skip_missing: bool) -> None:
    with closing(Cameras(job.config)) as cameras:
        drones = drones_in_view(job, cameras.look(), skip_missing)
        ask("Stand every drone on the floor with its front towards +x, step back, and press Enter")
        frames = cameras.look(_WATCH)
    stances = _fit_all(job, drones, frames)
    width = max(len("body"), *map(len, stances))
    say(f"\n{'body':<{width}}  heading offset  rest height")
    for body, stance in stances.items():
        say(f"{body:<{width}}  {math.degrees(stance.yaw):13.1f}°  {1000 * stance.rest_height:8.0f} mm")
    residual, swing = max(s.residual for s in stances.values()), max(s.swing for s in stances.values())
    say(f"Residual: {1000 * residual:.1f} mm and {math.degrees(swing):.2f}°, for the least steady body.")
    bodies = {
        body: BodyFit(body_yaw=round(stance.yaw, 4) + 0.0, rest_height=round(stance.rest_height, 4))
        for body, stance in stances.items()
    }
    own = [
        f"{key} of {drone.name}"
        for drone in job.written.drones
        for key in _KEYS
        if key in drone.model_fields_set and drone.body_name in bodies
    ]
    job.finish(BodyProfile(version=1, residual=round(residual, 5), bodies=bodies), own)


def drones_in_view(job: Job, frames: list[Frame], skip_missing: bool) -> list[Drone]:
    real = [drone for drone in job.config.drones if not drone.virtual]
    seen = [drone for drone in real if len(poses_of(drone.body_name, frames))]
    missing = ", ".join(drone.body_name for drone in real if drone not in seen)
    if not seen or (missing and not skip_missing):
        raise RefusedError(
            f"the tracker does not see {missing or 'any real drone'}; it streams "
            f"{', '.join(frames[-1].names) or 'no bodies'}. Put each drone in view and check its `body`"
            f"{', or add --skip-missing' if seen else ''}."
        )
    if missing:
        say(f"Left out, since the tracker does not see them: {missing}.")
    return seen


def _fit_all(job: Job, drones: list[Drone], frames: list[Frame]) -> dict[str, Stance]:
    """Every drone's trouble is told at once."""
    stances, troubles = {}, []
    for drone in drones:
        try:
            track = Track.of(drone.body_name, frames).in_room(job.config.mocap.transform)
            highest = job.config.safety.floor_tolerance
            stances[drone.body_name] = fit_stance(track, drone.body_offset, job.floor, highest)
        except RefusedError as error:
            troubles.append(str(error))
    if troubles:
        raise RefusedError("\n".join(troubles))
    return stances
