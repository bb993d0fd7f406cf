"""Landing places. Every drone in the air holds one, and no two overlap."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rlss_hw.config.surfaces import TALLEST_STANCE
from rlss_hw.flight.airspace.world import World
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.legs import MILLIMETRES
from rlss_hw.flight.records.lifecycle import POWERED
from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.geometry.space import NO_BOXES
from rlss_hw.geometry.vector import ZERO, Vec

HEADROOM = 0.05  # m between a hovering drone's box and the ground
_OFFSETS = 0.1 * np.array(sorted(itertools.product(range(-40, 41), repeat=2), key=lambda xy: math.hypot(*xy)))


@dataclass(frozen=True, eq=False)
class Place:
    point: Array  # where its centre rests
    ground: float  # the height of what it rests on
    hover: Array  # the point above it at which a takeoff ends


class Places:
    def __init__(self, fleet: Fleet, world: World) -> None:
        self.homes: dict[Drone, Place] = {}
        self._held: dict[Drone, Place] = {}
        self._firm: set[Drone] = set()  # those that are on their way there
        self._fleet, self._world = fleet, world

    @property
    def held(self) -> dict[str, Array]:
        return {drone.name: place.point for drone, place in self._held.items() if drone.state in POWERED}

    def held_by(self, drone: Drone) -> Place | None:
        return self._held.get(drone)

    def where_it_stands(self, drone: Drone) -> Place:
        position = drone.pose.position.round(MILLIMETRES)
        return self._place(drone, position, self._world.ground_under(position, drone.envelope.half))

    def take_home(self, drone: Drone, place: Place) -> bool:
        """After a failed hop it may stand on part of a neighbour's."""
        if self.trade(drone, place):
            self.homes[drone] = place
            self._firm.discard(drone)
        return self.homes.get(drone) is place

    def below(self, drone: Drone, point: Array) -> Place | None:
        """None if an obstacle is in the way, or what is there is not known to bear it."""
        home, envelope, stance = self.homes.get(drone), drone.envelope, self._stance(drone)
        if home and math.dist(point[:2], home.point[:2]) <= envelope.tolerance / 2:
            ground, stance = home.ground, home.point[2] - home.ground
        else:
            ground = self._world.landing_ground(point, envelope.robot.margin)
        place = self._place(drone, np.array([point[0], point[1], ground + stance]), ground)
        return place if self.is_sound(drone, place) else None

    def clearance(self, drone: Drone) -> float:
        """How far it is above where it would come to rest."""
        position = drone.pose.position
        return float(position[2] - self._world.ground_under(position, ZERO) - self._stance(drone))

    def is_sound(self, drone: Drone, place: Place) -> bool:
        return self._world.is_column_free(place.hover, place.ground, drone.envelope.half)

    def near(
        self, drone: Drone, point: Array, avoid: Array = NO_BOXES, evicting: bool = True
    ) -> Iterator[Place]:
        """Places that it could have, nearest first, clear of the boxes in `avoid`."""
        envelope = drone.envelope
        known = [place.point[:2] for place in (*self.homes.values(), *self._held.values())]
        spots = np.concatenate([point[:2] + _OFFSETS, np.reshape(known, (-1, 2))])
        spots = spots[((envelope.low[:2] - 1e-3 <= spots) & (spots <= envelope.high[:2] + 1e-3)).all(axis=1)]
        boxes = np.concatenate([self._footprints(drone, only_firm=evicting)[1], avoid])
        spots = spots[_clear_of(spots, boxes, envelope.half)]
        for spot in spots[np.hypot(*(spots - point[:2]).T).argsort(kind="stable")]:
            if place := self.below(drone, np.append(spot, point[2])):
                yield place

    def is_wanted(self, drone: Drone, place: Place) -> bool:
        """By another drone, if only in reserve."""
        return bool(self._overlapping(drone, place, only_firm=False))

    def trade(self, drone: Drone, place: Place) -> bool:
        """Give it this place for good, if any that holds it in reserve can be found another."""
        if self._overlapping(drone, place, only_firm=True):
            return False
        before, self._held = self._held, self._held | {drone: place}
        for other in self._overlapping(drone, place, only_firm=False):
            if not self._rehouse(other):
                self._held = before
                return False
        self._firm.add(drone)
        return True

    def review(self) -> None:
        """Find another place for each drone whose own an obstacle or a fallen drone has taken."""
        for drone, place in list(self._held.items()):
            if drone.state in POWERED and not (
                self.is_sound(drone, place) and not self._overlapping(drone, place, False)
            ):
                self._rehouse(drone)

    def _stance(self, drone: Drone) -> float:
        """The height of its centre above what it stands on. More than a drone can have is a pad's."""
        home = self.homes.get(drone)
        stance = float(home.point[2] - home.ground) if home else drone.config.rest_height
        return stance if stance <= TALLEST_STANCE else 0.0

    def _rehouse(self, drone: Drone) -> bool:
        place = next(self.near(drone, self._held[drone].hover, evicting=False), None)
        if place:
            self._held[drone] = place
            self._firm.discard(drone)
        return place is not None

    def _overlapping(self, drone: Drone, place: Place, only_firm: bool) -> list[Drone]:
        others, boxes = self._footprints(drone, only_firm)
        low, high = place.point[:2] - drone.envelope.half[:2], place.point[:2] + drone.envelope.half[:2]
        hits = ((low < boxes[:, 3:5] - 1e-9) & (high > boxes[:, :2] + 1e-9)).all(axis=1)
        return [others[k] for k in np.flatnonzero(hits)]

    def _footprints(self, but: Drone, only_firm: bool) -> tuple[list[Drone], Array]:
        """Of the places that others hold, and of the drones that are on the ground."""
        others, centres = [], []
        for other in self._fleet.drones:
            place = self._held.get(other)
            if other is but or other.pose.seen_at == -math.inf:
                continue
            if other.state not in POWERED:
                at_its_place = (
                    place and np.abs(other.pose.position - place.point).max() <= other.envelope.tolerance
                )
                centres.append(place.point if place and at_its_place else other.pose.position)
            elif place and (not only_firm or self._outranks(other, but)):
                centres.append(place.point)
            else:
                continue
            others.append(other)
        points, halves = (
            np.reshape(centres, (-1, 3)),
            np.reshape([other.envelope.half for other in others], (-1, 3)),
        )
        return others, np.hstack([points - halves, points + halves])

    def _outranks(self, holder: Drone, other: Drone) -> bool:
        """A drone that is well below may take even a chosen place, or both could wait for ever."""
        return holder in self._firm and holder.legs.end[2] < other.legs.end[2] + other.envelope.half[2]

    def _place(self, drone: Drone, point: Array, ground: float) -> Place:
        envelope = drone.envelope
        lowest = self._world.lowest_flight(ground, envelope.half) + HEADROOM
        base = ground if point[2] - ground <= TALLEST_STANCE else point[2]  # on a pad that the config lacks
        height = max(base + self._fleet.config.mission.takeoff_height, lowest, envelope.low[2])
        return Place(
            point, ground, np.array([point[0], point[1], min(round(height, MILLIMETRES), envelope.high[2])])
        )


@kernel
def _clear_of(spots: Array, boxes: Array, half: Vec) -> Indices:
    """The spots at which a footprint meets none of the boxes."""
    clear, count = np.empty(len(spots), np.int64), 0
    for i in range(len(spots)):
        x, y, k = spots[i, 0], spots[i, 1], 0
        while k < len(boxes) and not (
            boxes[k, 0] - half[0] < x < boxes[k, 3] + half[0]
            and boxes[k, 1] - half[1] < y < boxes[k, 4] + half[1]
        ):
            k += 1
        if k == len(boxes):
            clear[count], count = i, count + 1
    return clear[:count]
