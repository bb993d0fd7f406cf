"""Compiles or loads every kernel before a flight, so that none is first called in the air."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.flight.airspace import timing
from rlss_hw.flight.airspace.paths import Paths
from rlss_hw.flight.relay.relay import Relay
from rlss_hw.flight.safety.contacts import Contacts
from rlss_hw.flight.station import Station
from rlss_hw.flight.vehicles import RADIO
from rlss_hw.geometry.index import ShapeIndex, gaps
from rlss_hw.geometry.kernel import CACHE
from rlss_hw.geometry.separation import distance
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.mocap.frame import Frame
from rlss_hw.planner.coordination.evasion import NO_FORECAST
from rlss_hw.planner.coordination.joint import plan_jointly
from rlss_hw.planner.coordination.router import Router
from rlss_hw.planner.coordination.schedule import Schedule, in_the_way
from rlss_hw.planner.problem import leg_constraints
from rlss_hw.planner.robot import Robot
from rlss_hw.planner.settings import PlannerSettings
from rlss_hw.planner.swarm import Desire, Snapshot, SwarmPlanner, Task
from rlss_hw.planner.terrain import Terrain
from rlss_hw.run.background import in_background

_PROGRESS_INTERVAL = 10  # s
_POSTS = [Shape.cylinder((0, 0, 0), 0.2, 2), Shape.cylinder((0.3, 0.7, 0), 0.2, 2)]


@contextlib.contextmanager
def announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """If the kernels are not in the cache, explain the wait for as long as the block lasts."""
    if any(CACHE.glob(f"*/problem.{leg_constraints.__name__}*.nbc")):
        yield
        return

    def report(done: threading.Event) -> None:
        for elapsed in itertools.count(_PROGRESS_INTERVAL, _PROGRESS_INTERVAL):
            if done.wait(_PROGRESS_INTERVAL):
                return
            say(f"Still compiling, {elapsed} s.")

    say("Compiling the kernels, once. This takes about a minute.")
    with in_background("progress", report):
        yield


def warm_up_planner(config: Config) -> None:
    """Plan round posts and a drone, and search in every way, which between them call every kernel."""
    solver = "osqp" if any(config.planner_of(drone).solver == "osqp" for drone in config.drones) else "daqp"
    robot = Robot((0.2, 0.2, 0.4), 1.0, 2.5, settings=PlannerSettings(pieces=1, solver=solver))
    planner = SwarmPlanner([robot, robot], (-2, -2, 0), (2, 2, 2), RADIO)
    starts, goal = np.array([[-1.5, 0.0, 1.0], [-1.0, 0.0, 1.0]]), np.array([[1.0, 0.0, 1.0]])
    claims, still = [Shape(start[None], robot.half) for start in starts], np.zeros((2, 3))
    task = Task(0, np.vstack([starts[0], still]), Desire(goal))
    for steerable, obstacles in (((), _POSTS), ((0, 1), None)):
        planner.plan(Snapshot(0, 0.0, claims, still, np.zeros(2), steerable, [task], NO_FORECAST, obstacles))
    schedule, guide = Schedule(np.array([robot.half] * 2)), np.array([starts[0], (-1.5, 1.0, 1.0)])
    for drone, start in enumerate(starts):
        schedule.rest_at(drone, as_vec(start))
    list(plan_jointly(schedule, Router(schedule, planner.pilots), {0: guide}, 0, np.random.default_rng(0)))
    in_the_way(schedule.table, 0, np.zeros((1, 4)), 0.0)
    terrain = Terrain(planner.pilots[0].navigator.space)
    list(terrain.cells.find_way(as_vec(starts[0]), as_vec(starts[1])))
    planner.pilots[0].navigator.has_room_at(as_vec(terrain.portals.sum(axis=0)))


def warm_up_station(station: Station) -> None:
    spare, relay = Station(station.config, station.options), Relay(station.config, station.options)
    for t in 0.0, 0.01:  # markers are placed in the first frame, and followed in the second
        relay.take([Frame(t, ("",), np.zeros((1, 3)), np.zeros((1, 4)), markers=1e3 * np.eye(3))], t)
    spare.step(0.0, [*relay.sightings()])
    drone, airspace = spare.drones[0], spare.airspace
    airspace.update(0.0, set())
    airspace.on_segment(drone, drone.envelope.low, drone.envelope.low, 0.0)
    Paths(1).crossed_by(_POSTS[0], 0)
    next(airspace.places.near(drone, drone.envelope.high), None)
    drone.legs.points(0.0)
    drone.legs.error(drone.pose.position, 0.0)
    timing.takeoff_time(drone, 1.0)
    list(Contacts(spare.fleet, airspace).seen(0.0))
    gaps(ShapeIndex.of(_POSTS), np.zeros((1, 3)), np.ones((1, 3)), 1.0)
    distance(*_POSTS)
