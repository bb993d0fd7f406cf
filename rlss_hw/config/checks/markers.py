"""What tracking by unlabelled markers needs."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.base import Point
from rlss_hw.config.model.lab import WITH_CLOUD
from rlss_hw.config.problems import Finding

_FARTHEST = 0.5  # m from the drone's centre
_NEAREST = 0.01  # m between two markers
_THINNEST = 0.005  # m from the line through the others


def marker_problems(config: Config) -> Iterator[Finding]:
    for name, vehicle in config.vehicles.items():
        if problem := pattern_problem(vehicle.markers):
            yield ("vehicles", name, "markers"), problem
    if config.mocap.tracking != "markers":
        return
    if config.mocap.type not in (None, *WITH_CLOUD):
        fix = "Use optitrack, qualisys or vicon, or remove `tracking`."
        yield ("mocap", "tracking"), f"`type: {config.mocap.type}` gives no unlabelled markers. {fix}"
    if not any(config.vehicle_of(drone).markers for drone in config.drones):
        fix = f"Add `markers: [[0, 0, 0.02]]` under `vehicles.{config.drones[0].vehicle}`."
        yield ("mocap", "tracking"), f"no drone's vehicle says where its markers sit. {fix}"
    if not config.safety.hop_check:
        yield ("safety", "hop_check"), "only the hop proves which unlabelled marker is whose. Remove this."
    for index, drone in enumerate(config.drones):
        if config.markers_of(drone) and drone.start is None:
            fix = "Add `start: [x, y, 0]`; it need not be exact."
            yield ("drones", index, "start"), f"the markers of {drone.name} are looked for there. {fix}"


def pattern_problem(markers: Sequence[Point]) -> str | None:
    if any(math.hypot(*marker) > _FARTHEST for marker in markers):
        return f"a marker is over {_FARTHEST:g} m from the drone's centre. Write them in metres."
    if any(math.dist(a, b) < _NEAREST for a, b in itertools.combinations(markers, 2)):
        return f"two markers are less than {_NEAREST:g} m apart, which no camera tells apart. Keep one."
    if len(markers) > 1 and np.linalg.svd(markers - np.mean(markers, axis=0))[1][1] < _THINNEST:
        return "markers on one line give no attitude. List one marker, or three or more off a line."
    return None
