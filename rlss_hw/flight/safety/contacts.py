"""Contacts, as far as the tracker can show them, and where it cannot, whether one was possible."""

from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.airspace.grants import AN_OBSTACLE, Airspace
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, RESTING, State
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.geometry.index import gaps
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.separation import distance
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec

_NOISE = 0.005  # m; boxes that are measured this near may have touched
_MOVING = POWERED | {State.FALLING}


class Contacts:
    """Each is found once for a drone and what it touched."""

    def __init__(self, fleet: Fleet, airspace: Airspace) -> None:
        self._fleet, self._airspace, self._world = fleet, airspace, airspace.world
        slack = [[min(_NOISE, drone.envelope.robot.margin / 2)] for drone in fleet.drones]
        self._halves = np.array([drone.vehicle.size for drone in fleet.drones]) / 2 + slack
        self._engulfed: set[Drone] = set()
        self._version = self._world.version
        self._known: set[tuple[Drone, str, Hazard]] = set()

    def seen(self, now: float) -> Iterator[tuple[Drone, Finding]]:
        """Cheap enough for every frame."""
        drones, positions = self._fleet.drones, self._fleet.positions.copy()
        for first, second in _overlapping(positions, self._halves):
            pair = drones[first], drones[second]
            if all(self._is_located(drone, now) for drone in pair):
                for drone, other in pair, pair[::-1]:
                    if drone.state in _MOVING:
                        yield from self._once(drone, other.name, Hazard.CONTACT)
        for name, index, offset in self._world.solids():
            inside = {
                drones[k] for k in np.flatnonzero(gaps(index, positions - offset, self._halves, _NOISE) < 0)
            }
            if name is None:
                inside = self._struck(inside)
            for drone in sorted(inside, key=lambda drone: drone.index):
                if self._is_located(drone, now):
                    yield from self._once(drone, name or AN_OBSTACLE, Hazard.CONTACT)

    def _struck(self, inside: set[Drone]) -> set[Drone]:
        """Not those that a script has put a new obstacle round, which only have to leave it."""
        self._engulfed = inside if self._version != self._world.version else self._engulfed & inside
        self._version = self._world.version
        return {
            drone for drone in inside - self._engulfed if drone.state in _MOVING and not self._is_borne(drone)
        }

    def unseen(self, now: float) -> Iterator[tuple[Drone, Finding]]:
        claims, drones = self._airspace.claims, self._fleet.drones
        lost = self._fleet.config.safety.pose_lost
        for drone in (d for d in drones if now - d.pose.seen_at > lost and claims.blind_for(d, now)):
            claim = claims.of(drone, now)
            near = [(other.name, self._whereabouts(other, now)) for other in drones if other is not drone]
            touched = [
                name for name, shape in near + self._world.moving_shapes() if distance(claim, shape) < 0
            ]
            touched += [AN_OBSTACLE] * (self._world.above_floor.distance(claim, _NOISE) < 0)
            if touched:
                yield from self._once(drone, touched[0], Hazard.POSSIBLE_CONTACT)

    def _whereabouts(self, drone: Drone, now: float) -> Shape:
        if self._is_located(drone, now):
            return Shape(drone.pose.position[None].copy(), as_vec(self._halves[drone.index]))
        return self._airspace.claims.of(drone, now)

    def _is_located(self, drone: Drone, now: float) -> bool:
        age = now - drone.pose.seen_at
        is_standing = drone.state in RESTING and age < np.inf
        return is_standing or age <= self._fleet.config.safety.pose_gap

    def _is_borne(self, drone: Drone) -> bool:
        """Whether all that its box reaches is the pad that it leaves or lands on."""
        place, half = self._airspace.places.held_by(drone), as_vec(self._halves[drone.index])
        is_over_pad = (
            place is not None and drone.state is not State.FALLING and drone.state is not State.FLYING
        )
        return bool(
            is_over_pad and place and self._world.is_column_free(drone.pose.position, place.ground, half)
        )

    def _once(self, drone: Drone, touched: str, hazard: Hazard) -> Iterator[tuple[Drone, Finding]]:
        if (drone, touched, hazard) not in self._known:
            self._known.add((drone, touched, hazard))
            yield drone, Finding(hazard, detail=touched)


@kernel
def _overlapping(positions: Array, halves: Array) -> list[tuple[int, int]]:
    pairs = []
    for i in range(len(positions)):
        for j in range(i):
            axis = 0
            while (
                axis < 3 and abs(positions[i, axis] - positions[j, axis]) < halves[i, axis] + halves[j, axis]
            ):
                axis += 1
            if axis == 3:
                pairs.append((i, j))
    return pairs
