"""`calibrate room`: a body is carried round the flying area, then round each obstacle."""

import math
from contextlib import closing
from functools import partial

import numpy as np

from rlss_hw.calibrate.cameras import Cameras
from rlss_hw.calibrate.dialogue import ask, insist, say
from rlss_hw.calibrate.fit import room as fit
from rlss_hw.calibrate.fit.track import Track, rounded
from rlss_hw.calibrate.job import Job
from rlss_hw.config import limits
from rlss_hw.config.model.profile import RoomProfile
from rlss_hw.config.model.world import Box, Obstacle
from rlss_hw.config.summary import spell_point
from rlss_hw.errors import InputError, RefusedError
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap.frame import Frame


def calibrate(job: Job, body: str | None, ceiling: float | None) -> None:
    if ceiling is not None and not job.floor + fit.LEAST_SIDE <= ceiling <= limits.COORDINATE:
        raise InputError(f"--ceiling: give it in metres, at least {fit.LEAST_SIDE:g} above the floor.")
    obstacles: dict[str, Obstacle] = {}
    with closing(Cameras(job.config)) as cameras:
        survey = _Survey(job, cameras, cameras.find(body))
        low, high, residual = insist(survey.area)
        top = insist(survey.ceiling) if ceiling is None else ceiling
        workspace = Box(min=rounded(np.append(low, job.floor), 3), max=rounded(np.append(high, top), 3))
        say(f"Workspace: {spell_point(workspace.min)} to {spell_point(workspace.max)}.")
        while name := ask("Type a name for the next obstacle, or just Enter if there is none"):
            if name in obstacles:
                say(f"There is an obstacle named {name} already. Choose another name.")
                continue
            try:
                obstacles[name], miss = insist(partial(survey.obstacle, name))
                residual = max(residual, miss)
            except RefusedError as error:
                say(f"{name} is NOT in the profile: {error}")
    say(f"\nObstacles: {', '.join(obstacles) or 'none'}.")
    say(f"Residual: {1000 * residual:.0f} mm between a walk and its shape, for the worst walk.")
    own = ["workspace"] if job.written.workspace else []
    own += [f"the obstacle {o.name}" for o in job.written.obstacles if o.name in obstacles]
    profile = RoomProfile(
        version=1, residual=round(residual, 4), workspace=workspace, obstacles=list(obstacles.values())
    )
    job.finish(profile, own)


class _Survey:
    def __init__(self, job: Job, cameras: Cameras, body: str) -> None:
        self._job, self._cameras, self._body = job, cameras, body
        self._positions(cameras.look())  # a wrong frame often shows before anyone has walked

    def area(self) -> tuple[Array, Array, float]:
        ask(f"Take {self._body} to the edge of the flying area, clear of walls and nets, and press Enter")
        return fit.fit_area(self._walk("Carry it once round the edge, back to here, and press Enter"))

    def ceiling(self) -> float:
        ask(f"Hold {self._body} as high as the drones may fly, and press Enter")
        top = float(np.median(self._positions(self._cameras.look())[:, 2]))
        if top - self._job.floor < fit.LEAST_SIDE:
            raise RefusedError(
                f"a ceiling at {top:.2f} m leaves no room to fly. Hold it higher, or give --ceiling."
            )
        return top

    def obstacle(self, name: str) -> tuple[Obstacle, float]:
        ask(f"Hold {self._body} beside {name}, level with its top if you can, and press Enter")
        walk = self._walk(f"Carry it closely round {name}, back to here, and press Enter")
        outline, residual = fit.fit_outline(walk)
        top = insist(partial(self._top, name, float(walk[:, 2].max())))
        x, y = np.ptp(outline, axis=0)
        say(f"{name}: {x:.2f} m by {y:.2f} m, from the floor up to {top:.2f} m.")
        return fit.prism(name, outline, self._job.floor, top), residual

    def _top(self, name: str, reached: float) -> float:
        floor = self._job.floor
        text = ask(
            f"Press Enter if {name} is at most {reached - floor:.2f} m tall, or type its height in metres"
        )
        try:
            height = float(text.removesuffix("m").replace(",", ".")) if text else reached - floor
        except ValueError:
            height = math.nan
        if not fit.LEAST_HEIGHT <= height <= limits.COORDINATE:
            raise RefusedError("that is no height. Type a number of metres, such as 1.2.")
        return floor + height

    def _walk(self, instruction: str) -> Array:
        return self._positions(self._cameras.follow(instruction))

    def _positions(self, frames: list[Frame]) -> Array:
        track = Track.of(self._body, frames).in_room(self._job.config.mocap.transform)
        return fit.clean_walk(track.positions, self._job.floor)
