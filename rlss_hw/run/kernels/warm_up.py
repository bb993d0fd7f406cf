"""Compiles or loads every kernel before a flight, so that none is first called in the air."""

from typing import Literal

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.flight.airspace import timing
from rlss_hw.flight.messages import Options
from rlss_hw.flight.relay.relay import Relay
from rlss_hw.flight.safety.contacts import Contacts
from rlss_hw.flight.station import Station
from rlss_hw.flight.vehicles import RADIO
from rlss_hw.geometry.index import ShapeIndex, gaps
from rlss_hw.geometry.separation import distance, penetration
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.mocap.frame import Frame
from rlss_hw.planner.coordination.evasion import NO_FORECAST
from rlss_hw.planner.coordination.joint import plan_jointly
from rlss_hw.planner.coordination.router import Router
from rlss_hw.planner.coordination.schedule import in_the_way
from rlss_hw.planner.optimiser import Aim
from rlss_hw.planner.planes import IS_CLAIM
from rlss_hw.planner.robot import Robot
from rlss_hw.planner.settings import PlannerSettings
from rlss_hw.planner.swarm import Desire, Snapshot, SwarmPlanner, Task
from rlss_hw.planner.terrain import Terrain
from rlss_hw.sim.lab import SimulatedLab

_POSTS = [Shape.cylinder((0, 0, 0), 0.2, 2), Shape.cylinder((0.3, 0.7, 0), 0.2, 2)]


_STARTS, _GOAL = np.array([[-1.5, 0.0, 1.0], [-1.0, 0.0, 1.0]]), (1.0, 0.0, 1.0)
_STATE = np.vstack([_STARTS[0], np.zeros((2, 3))])


def _two_drones(solver: Literal["daqp", "osqp"] = "daqp") -> SwarmPlanner:
    robot = Robot((0.2, 0.2, 0.4), 1.0, 2.5, settings=PlannerSettings(pieces=1, solver=solver))
    planner = SwarmPlanner([robot, robot], (-2, -2, 0), (2, 2, 2), RADIO)
    planner.set_obstacles(_POSTS)
    return planner


def plan_alone(solver: Literal["daqp", "osqp"] = "daqp") -> None:
    """Round posts and a drone."""
    planner = _two_drones(solver)
    claims = [Shape(start[None], planner.pilots[0].robot.half) for start in _STARTS]
    task = Task(0, _STATE, Desire(np.array([_GOAL])))
    planner.plan(Snapshot(0, 0.0, claims, np.zeros((2, 3)), np.zeros(2), (), [task], NO_FORECAST))


def optimise() -> None:
    """The last stage of `plan_alone`, which another process can compile meanwhile."""
    pilot, aim = _two_drones().pilots[0], Aim(_STARTS[[0, 0]], np.empty(0), (0.0, 0.0))
    pilot.optimiser.optimise(pilot.navigator.space, np.zeros((1, IS_CLAIM + 1)), _STATE, aim)


def take_turns() -> None:
    coordinator = _two_drones().coordinator
    coordinator.begin_round(0.0, dict(enumerate(_STARTS)), {}, NO_FORECAST)
    coordinator.note(0, _STATE, [_GOAL])
    coordinator.take_turns()
    coordinator.improve()
    coordinator.path_for(0)
    in_the_way(coordinator.schedule.table, 0, np.zeros((1, 4)), 0.0)


def search_as_last_resort() -> None:
    planner = _two_drones()
    navigator, schedule = planner.pilots[0].navigator, planner.coordinator.schedule
    terrain = Terrain(navigator.space)
    list(terrain.cells.find_way(as_vec(_STARTS[0]), as_vec(_STARTS[1])))
    navigator.has_room_at(as_vec(terrain.portals.sum(axis=0)))
    planner.coordinator.begin_round(0.0, dict(enumerate(_STARTS)), {}, NO_FORECAST)
    guide = np.array([_STARTS[0], (-1.5, 1.0, 1.0)])
    list(plan_jointly(schedule, Router(schedule, planner.pilots), {0: guide}, 0, np.random.default_rng(0)))


def warm_up_planner(config: Config) -> None:
    plan_alone(
        "osqp" if any(config.planner_of(drone).solver == "osqp" for drone in config.drones) else "daqp"
    )
    take_turns()
    search_as_last_resort()


def _one_drone() -> Config:
    room, drone = {"min": (-1, -1, 0), "max": (1, 1, 1)}, {"name": "cf1", "start": (0, 0, 0)}
    return Config.model_validate({"version": 1, "workspace": room, "drones": [drone]})


def simulate() -> None:
    SimulatedLab(_one_drone(), 0).advance(0.01)


def supervise() -> None:
    warm_up_station(Station(_one_drone(), Options()))


def warm_up_station(station: Station) -> None:
    spare, relay = Station(station.config, station.options), Relay(station.config, station.options)
    for t in 0.0, 0.01:  # markers are placed in the first frame, and followed in the second
        relay.take([Frame(t, ("",), np.zeros((1, 3)), np.zeros((1, 4)), markers=1e3 * np.eye(3))], t)
    spare.step(0.0, [*relay.sightings()])
    drone, airspace = spare.drones[0], spare.airspace
    airspace.update(0.0)
    airspace.in_the_way(drone, drone.envelope.low, drone.envelope.low, 0.0)
    drone.legs.confirmed.curve.peak(1)
    penetration(*_POSTS)
    next(airspace.places.near(drone, drone.envelope.high), None)
    drone.legs.points(0.0)
    drone.legs.error(drone.pose.position, 0.0)
    timing.takeoff_time(drone, 1.0)
    list(Contacts(spare.fleet, airspace).seen(0.0))
    gaps(ShapeIndex.of(_POSTS), np.zeros((1, 3)), np.ones((1, 3)), 1.0)
    distance(*_POSTS)


# In an order in which two processes seldom need the same kernel at once
PARTS = (plan_alone, optimise, simulate, take_turns, supervise, search_as_last_resort)
