"""What drones stand on: the floor, a map's own floor, and pads or tables."""

from typing import NamedTuple

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.model.world import Obstacle

STANDING_SLACK = 0.03  # m by which a drone may seem to stand inside what bears it
MAP_FLOOR = 0.15  # m; a map's cells that end below this are its floor
TALLEST_STANCE = 0.15  # m from a surface to the centre of a drone on it


class Pad(NamedTuple):
    low: tuple[float, float]
    high: tuple[float, float]
    top: float


def is_map_floor(obstacle: Obstacle, top: float, floor: float) -> bool:
    return obstacle.voxels is not None and top <= floor + MAP_FLOOR


def pad_of(obstacle: Obstacle) -> Pad | None:
    if box := obstacle.box:
        return Pad(box.min[:2], box.max[:2], box.max[2])
    if cylinder := obstacle.cylinder:
        (x, y, z), radius = cylinder.base, cylinder.radius
        return Pad((x - radius, y - radius), (x + radius, y + radius), z + cylinder.height)
    return None


def pad_under(config: Config, drone: Drone) -> Obstacle | None:
    """The obstacle that a drone's `start`, or its `rest_height`, puts it on."""
    if drone.start is None:
        return None
    xy, z = np.array(drone.start[:2]), max(drone.start[2], config.workspace.min[2] + drone.rest_height)
    for obstacle in config.obstacles:
        pad = None if obstacle.body else pad_of(obstacle)
        if (
            pad
            and ((pad.low <= xy) & (xy <= pad.high)).all()
            and -STANDING_SLACK <= z - pad.top <= TALLEST_STANCE
        ):
            return obstacle
    return None


def resting_height(config: Config, drone: Drone) -> float:
    """Of its centre, at its start."""
    obstacle = pad_under(config, drone)
    pad = obstacle and pad_of(obstacle)
    return max(config.workspace.min[2] + drone.rest_height, pad.top if pad else -np.inf)


def ground_at_start(config: Config, drone: Drone) -> float:
    """The height of what it stands on. A `rest_height` that no drone has by itself tells of a pad."""
    obstacle = pad_under(config, drone)
    if pad := obstacle and pad_of(obstacle):
        return pad.top
    return config.workspace.min[2] + (drone.rest_height if drone.rest_height > TALLEST_STANCE else 0.0)
