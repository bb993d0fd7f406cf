"""Claims: the space that each drone may still use."""

import math

import numpy as np

from rlss_hw.config.model.safety import Safety
from rlss_hw.flight.drone import POWERED, Drone, State
from rlss_hw.flight.world import World
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape

_GRAVITY = 9.81  # m/s²
_MOST_DOUBT = 1.0  # m
_ARMS_LENGTH = 0.2  # m round a drone in someone's hand
_NOWHERE = np.array([[0.0, 0.0, -1000.0]])  # for a drone that is not in the room
_ABOVE_FLOOR = 0.02  # m; maps often hold the floor itself


class Claims:
    def __init__(self, drones: list[Drone], world: World, safety: Safety) -> None:
        self._drones, self._world, self._safety = drones, world, safety

    def everything(self, now: float) -> list[Shape]:
        """The drones' claims, then the moving obstacles'."""
        return [self.of(drone, now) for drone in self._drones] + self._world.moving_claims(now)

    def of(self, drone: Drone, now: float, with_doubt: bool = True) -> Shape:
        """The hull of what is left of its legs and its measured position, swept by body, margin and doubt."""
        measured, state = drone.position[None], drone.state
        if drone.seen_at == -math.inf:
            return Shape(
                np.array([drone.config.start], float) if drone.config.start else _NOWHERE, drone.half
            )
        if state in POWERED:
            points = drone.legs.points(now)
            if state is State.LANDING or self.may_come_down(drone, now):
                points.append(self._on_floor(drone, drone.legs.confirmed.curve.end))
        elif state is State.FALLING:
            fall = math.sqrt(2 * max(0.0, drone.position[2] - drone.rest_z) / _GRAVITY)
            thrown = drone.position + drone.velocity * fall
            points = [
                measured,
                thrown[None],
                self._on_floor(drone, drone.position),
                self._on_floor(drone, thrown),
            ]
        elif state is State.DOWN and drone.seen_at < drone.since - self._safety.pose_gap:
            measured = self._on_floor(drone, drone.legs.confirmed.curve.end)
            points = [measured]
        else:
            points = [measured]
        x, y, z = drone.half
        doubt = self._doubt(drone, now) if with_doubt else 0.0
        half = (x + doubt, y + doubt, z + doubt / 2 * (state is not State.DOWN))
        return Shape(np.concatenate([*points, measured]), half)

    def may_come_down(self, drone: Drone, now: float) -> bool:
        """Whether it is about to fall or descend blind, whatever is below."""
        lost = (
            now - drone.seen_at > self._safety.pose_lost / 2 or now - drone.heard_at > self._safety.link_slow
        )
        return drone.state is State.FALLING or (drone.state in POWERED and lost)

    def has_room(self, drone: Drone, wanted: Shape, now: float, with_doubt: bool = True) -> bool:
        """Whether it may claim `wanted` as well, without a planner."""
        others = [self.of(other, now, with_doubt) for other in self._drones if other is not drone]
        index = ShapeIndex.of(others + self._world.moving_claims(now))
        return index.distance(wanted, 1.0) > 0 and self._world.is_free(wanted, 1e-4)

    def column(self, drone: Drone, top: Array) -> Shape:
        """The space between the floor and a drone at `top`."""
        low, high = top - drone.half, top + drone.half
        low[2] = self._world.floor + _ABOVE_FLOOR
        return Shape.box(low, high)

    def _doubt(self, drone: Drone, now: float) -> float:
        if drone.state is State.CARRIED:
            return _ARMS_LENGTH
        if drone.state in POWERED or drone.state is State.FALLING:
            blind = max(
                now - drone.seen_at - self._safety.pose_gap, now - drone.heard_at - self._safety.link_slow
            )
        else:
            blind = drone.since - drone.seen_at if drone.state is State.DOWN else 0.0
        return min(_MOST_DOUBT, self._safety.drift * blind**2 / 2) if blind > 0 else 0.0

    @staticmethod
    def _on_floor(drone: Drone, point: Array) -> Array:
        return np.array([[point[0], point[1], drone.rest_z]])
