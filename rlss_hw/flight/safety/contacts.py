"""Contacts, as far as the tracker can show them, and where it cannot, whether one was possible."""

import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, RESTING, State
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.geometry.index import gaps
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.separation import distance
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.guard.room import GROUND_SLACK, Obstacles, Solid

_NOISE = 0.005  # m; boxes that are measured this near may have touched
_MOVING = POWERED | {State.FALLING}


class Contacts:
    """Each contact is found once for a drone and what it touched."""

    def __init__(self, fleet: Fleet, airspace: Airspace) -> None:
        self._fleet, self._airspace, self._room = fleet, airspace, airspace.room
        slack = [[min(_NOISE, drone.envelope.robot.margin / 2)] for drone in fleet.drones]
        self._halves = np.array([drone.vehicle.size for drone in fleet.drones]) / 2 + slack
        self._obstacles = self._room.obstacles  # as of the last frame
        self._known: set[tuple[Drone, str, Hazard]] = set()

    def seen(self, now: float) -> Iterator[tuple[Drone, Finding]]:
        """Yield the contacts that the tracker shows. This is cheap enough for every frame."""
        drones, positions = self._fleet.drones, self._fleet.positions.copy()
        for first, second in _overlapping(positions, self._halves):
            pair = drones[first], drones[second]
            if all(self._is_located(drone, now) for drone in pair):
                for drone, other in pair, pair[::-1]:
                    if drone.state in _MOVING:
                        yield from self._once(drone, other.name, Hazard.CONTACT)
        before, self._obstacles = self._obstacles, self._room.obstacles
        for drone, solid in self._in_obstacles(positions):
            if not self._is_located(drone, now) or self._is_borne(drone, solid):
                continue
            if before is not self._obstacles and _has_appeared(solid, drone, before):
                drone.health.engulfed_by.add(solid)
                yield drone, Finding(Hazard.ENGULFED, detail=solid.name)
            if solid not in drone.health.engulfed_by:
                yield from self._once(drone, solid.name, Hazard.CONTACT)

    def _in_obstacles(self, positions: Array) -> Iterator[tuple[Drone, Solid]]:
        drones, obstacles = self._fleet.drones, self._obstacles
        if obstacles.above_floor:
            index = obstacles.index_above_floor
            for drone, gap in zip(drones, gaps(index, positions, self._halves, 2 * _NOISE).tolist()):
                if gap > _NOISE:
                    drone.health.engulfed_by.clear()  # it has left, so to come back would be a contact
                elif gap < 0 and drone.state in _MOVING:
                    yield from (
                        (drone, obstacles.above_floor[k]) for k in index.overlapping(self._box(drone))
                    )
        for solid in obstacles.moving:
            relative = positions - self._room.pose_of(solid).position
            yield from (
                (drones[k], solid)
                for k in np.flatnonzero(gaps(solid.index, relative, self._halves, _NOISE) < 0)
            )

    def unseen(self, now: float) -> Iterator[tuple[Drone, Finding]]:
        """Yield the contacts that a drone with no poses may have had."""
        claims, drones, obstacles = self._airspace.claims, self._fleet.drones, self._room.obstacles
        lost = self._fleet.config.safety.pose_lost
        for drone in (d for d in drones if now - d.pose.seen_at > lost and claims.blind_for(d, now)):
            claim = claims.of(drone, now)
            near = [(other.name, self._whereabouts(other, now)) for other in drones if other is not drone]
            near += [(solid.name, self._room.shape_of(solid)) for solid in obstacles.moving]
            touched = [name for name, shape in near if distance(claim, shape) < 0]
            touched += [obstacles.above_floor[k].name for k in obstacles.index_above_floor.overlapping(claim)]
            if touched:
                yield from self._once(drone, touched[0], Hazard.POSSIBLE_CONTACT)

    def _box(self, drone: Drone) -> Shape:
        return Shape(drone.pose.position[None].copy(), as_vec(self._halves[drone.index]))

    def _whereabouts(self, drone: Drone, now: float) -> Shape:
        return self._box(drone) if self._is_located(drone, now) else self._airspace.claims.of(drone, now)

    def _is_located(self, drone: Drone, now: float) -> bool:
        age = now - drone.pose.seen_at
        is_standing = drone.state in RESTING and age < np.inf
        return is_standing or age <= self._fleet.config.safety.pose_gap

    def _is_borne(self, drone: Drone, solid: Solid) -> bool:
        """Return whether a solid is only the pad that a drone stands on, leaves or lands on."""
        position, home = drone.pose.position, self._airspace.places.home_of(drone)
        if drone.state is State.FALLING or self._room.top_of(solid) > position[2] + GROUND_SLACK:
            return False
        is_over_home = home is not None and math.dist(home.point[:2], position[:2]) < drone.envelope.half[0]
        is_its_pad = home is not None and is_over_home and self._room.top_of(solid) <= home.ground
        return is_its_pad or (solid.is_surface and drone.state is not State.FLYING)

    def _once(self, drone: Drone, touched: str, hazard: Hazard) -> Iterator[tuple[Drone, Finding]]:
        if (drone, touched, hazard) not in self._known:
            self._known.add((drone, touched, hazard))
            yield drone, Finding(hazard, detail=touched)


def _has_appeared(solid: Solid, drone: Drone, before: Obstacles) -> bool:
    """Return whether a script has put a new obstacle round a drone, and has not moved one onto it.

    An obstacle has moved if its name was known, or if one was within the drone's margin just before.
    """
    margin = Shape(drone.pose.position[None].copy(), drone.envelope.half)
    is_known = any(other.name == solid.name for other in before.fixed)
    return not (solid.body or is_known or before.index_above_floor.overlapping(margin))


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
