"""The mission: each drone's route, holds, and when all have arrived."""

import math
from collections.abc import Sequence

import numpy as np

from rlss_hw.config.model.fleet import BezierPiece
from rlss_hw.flight.drone import Drone, State
from rlss_hw.flight.hazards import Finding, Hazard
from rlss_hw.flight.picture import Picture
from rlss_hw.flight.route import Progress, TimedRoute
from rlss_hw.flight.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec, as_vec

_SPARE_TIME = 120.0  # s
_GATHERING = 20.0  # s for which timed routes wait to start together
_SURE = 0.9  # of the tolerance, since poses are noisy and late
_TAKING_PART = (State.FLYING, State.CARRIED)


class Mission:
    def __init__(self, picture: Picture, supervisor: Supervisor) -> None:
        self._config, self._drones, self._world = picture.config, picture.drones, picture.world
        self._supervisor = supervisor
        self._tolerance = _SURE * picture.config.mission.goal_tolerance
        # Made now, since a long route would hold up a tick in the air.
        self._routes = {d.index: _timed(d, d.config.bezier) for d in self._drones if d.config.bezier}
        self._goals: dict[int, Array] = {}  # as asked for; a drone's own may be nudged out of a margin

    def begin(self, now: float) -> None:
        for drone in self._drones:
            if drone.state in _TAKING_PART and drone.progress is None:
                self._assign(drone, drone.config.stops, self._routes.get(drone.index), now)

    @property
    def timeout(self) -> float:
        longest = max((d.progress.expected_duration for d in self._drones if d.progress), default=0.0)
        terms = self._config.mission
        return terms.timeout or _SPARE_TIME + len(self._drones) + max(2 * longest, terms.min_duration)

    def set_route(
        self, drone: Drone, waypoints: Sequence[Vec], bezier: Sequence[BezierPiece], now: float
    ) -> None:
        self._assign(drone, waypoints, _timed(drone, bezier) if bezier and not waypoints else None, now)

    def _assign(self, drone: Drone, waypoints: Sequence[Vec], route: TimedRoute | None, now: float) -> None:
        if route and route.slowdown > 1:
            self._supervisor.act(now, drone, Finding(Hazard.ROUTE_SLOWED, route.slowdown))
        here = np.clip(drone.position if drone.parked is None else drone.parked, drone.low, drone.high)
        asked = route.points[:1] if route else np.array(waypoints or [as_vec(here)], float)
        if drone.low[2] == drone.high[2]:
            asked[:, 2] = drone.low[2]
        free = asked.copy()
        free[0], free[-1] = self._nudged(drone, asked[0]), self._nudged(drone, asked[-1])
        drone.progress, drone.unreachable = Progress(free, route, drone.robot), ""
        self._goals[drone.index] = route.points[-1] if route else asked[-1]
        if not route and (miss := math.dist(free[-1], asked[-1])) > self._tolerance:
            detail = f"its margin must stay inside the workspace, which keeps it {miss:.2f} m away"
            self._supervisor.act(now, drone, Finding(Hazard.UNREACHABLE, detail=detail))

    def _nudged(self, drone: Drone, point: Array) -> Array:
        return self._world.free_point_near(point, drone.half, drone.low, drone.high, 0.7 * self._tolerance)

    def step(self, now: float) -> None:
        flying = [(d, d.progress) for d in self._drones if d.state in _TAKING_PART and d.progress]
        for drone, progress in flying:
            if self._supervisor.ending or self._supervisor.is_held(drone):
                drone.parked = drone.legs.confirmed.curve.end if drone.parked is None else drone.parked
                progress.pause(now)
            else:
                drone.parked = None
                if progress.notice(drone.position, self._tolerance, now):
                    progress.waypoints[progress.visited] = self._nudged(
                        drone, progress.waypoints[progress.visited]
                    )
        waiting = [progress for _, progress in flying if progress.waiting_since is not None]
        gathered = not any(progress.is_approaching for _, progress in flying)
        for progress in waiting:
            if gathered or now - (progress.waiting_since or 0) > _GATHERING:
                progress.start_route(now)

    def has_arrived(self, drone: Drone) -> bool:
        through = drone.state in _TAKING_PART and drone.progress is not None and drone.progress.is_through
        return drone.has_finished or (
            through and math.dist(drone.position, self._goals[drone.index]) <= self._tolerance
        )

    def complete(self, elapsed: float) -> bool:
        """With nobody under way: end the mission, unless it is too early or someone is held."""
        flying = [drone for drone in self._drones if drone.state in _TAKING_PART]
        if elapsed < self._config.mission.min_duration or any(map(self._supervisor.is_held, flying)):
            return False
        for drone in flying:
            drone.has_finished = True
        return True

    def under_way(self) -> list[Drone]:
        return [
            drone for drone in self._drones if drone.state in _TAKING_PART and not self.has_arrived(drone)
        ]


def _timed(drone: Drone, pieces: Sequence[BezierPiece]) -> TimedRoute:
    return TimedRoute(pieces, drone.robot, drone.low, drone.high)
