"""What there is to draw of a config, in the log's own terms."""

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.config.shapes import shapes_of
from rlss_hw.geometry.bezier import bernstein
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.record.log.stored import Craft, Point, Scene, Solid

_ROUTE_POINTS = 400  # about as many are drawn of a curved route


def scene_of(config: Config) -> Scene:
    fixed = [shape for obstacle in config.obstacles if not obstacle.body for shape in shapes_of(obstacle)]
    drones = [_craft(config, drone) for drone in config.drones]
    return Scene(config.workspace.min, config.workspace.max, drones, [solid_of(shape) for shape in fixed])


def solid_of(shape: Shape) -> Solid:
    return Solid(shape.points.tolist(), as_vec(np.array(shape.half)), as_vec(np.array(shape.radii)))


def _craft(config: Config, drone: Drone) -> Craft:
    vehicle = config.vehicle_of(drone)
    return Craft(
        drone.name,
        vehicle.size,
        vehicle.max_velocity,
        config.margin_of(drone),
        vehicle.battery_land,
        drone.start,
        _route(drone),
    )


def _route(drone: Drone) -> list[Point]:
    if not drone.bezier:
        return drone.stops
    shares = np.linspace(0, 1, max(1, _ROUTE_POINTS // len(drone.bezier)), endpoint=False)
    pieces = [bernstein(len(piece.points) - 1, shares) @ np.array(piece.points) for piece in drone.bezier]
    return np.vstack([*pieces, drone.bezier[-1].points[-1]]).round(4).tolist()
