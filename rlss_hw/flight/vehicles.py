"""A config's vehicles as the planner sees them, and the way that their legs travel."""

from firmware_bridge.trajectory import decode_leg, encode_leg
from rlss_hw.config.model import Config
from rlss_hw.config.model.fleet import Drone
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.vector import as_vec
from rlss_hw.planner.robot import Robot, Wire
from rlss_hw.planner.swarm import SwarmPlanner

_VERTICAL_ACCELERATION = 1.5  # m/s²; thrust lags, and a Crazyflie has little to spare


def _carry(curve: Curve) -> tuple[bytes, Curve]:
    data = encode_leg(curve.points, curve.durations)
    return data, Curve(*decode_leg(data))


RADIO = Wire(_carry, resolution=0.001)


def robot_of(config: Config, drone: Drone, drag_terms: bool = False) -> Robot:
    vehicle = config.vehicle_of(drone)
    return Robot(
        as_vec(vehicle.size),
        vehicle.max_velocity,
        vehicle.max_acceleration,
        config.margin_of(drone, drag_terms),
        vehicle.max_derivatives,
        config.planner_of(drone),
        vehicle.vertical_share or min(1.0, _VERTICAL_ACCELERATION / vehicle.max_acceleration),
    )


def planner_for(config: Config) -> SwarmPlanner:
    robots = [robot_of(config, drone) for drone in config.drones]
    return SwarmPlanner(robots, config.workspace.min, config.workspace.max, RADIO)
