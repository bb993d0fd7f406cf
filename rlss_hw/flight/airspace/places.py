"""Finds landing places and books them in the ledger. Every drone in the air holds one, and no two overlap."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rlss_hw.config.surfaces import TALLEST_STANCE
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED
from rlss_hw.geometry.index import gaps
from rlss_hw.geometry.kernel import Array, Indices, kernel
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.space import NO_BOXES
from rlss_hw.geometry.vector import ZERO, Vec
from rlss_hw.guard.commitments import MILLIMETRES
from rlss_hw.guard.ledger import Booking, Place
from rlss_hw.guard.room import GROUND_SLACK

HEADROOM = 0.05  # m between a hovering drone's box and the ground
_BATCH = 200  # spots that are sifted at once
_OFFSETS = 0.1 * np.array(sorted(itertools.product(range(-40, 41), repeat=2), key=lambda xy: math.hypot(*xy)))


class Places:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._ledger = fleet.ledger
        self._room = fleet.ledger.room

    def home_of(self, drone: Drone) -> Place | None:
        booking = self._ledger.bookings.get(drone.name)
        return booking.home if booking else None

    def where_it_stands(self, drone: Drone) -> Place:
        position = drone.pose.position.round(MILLIMETRES)
        return self._place(drone, position, self._room.ground_under(position, drone.envelope.half))

    def take_home(self, drone: Drone) -> None:
        """Book the spot that a drone stands on or, if that is partly a neighbour's, the nearest free one."""
        home = self.where_it_stands(drone)
        candidates = itertools.chain([home], self.near(drone, home.hover, evicting=False))
        if place := next((place for place in candidates if self.trade(drone, place)), None):
            self._ledger.apply_and_share(Booking(drone.name, place, home))

    def below(self, drone: Drone, point: Array) -> Place | None:
        """Return the place under a point, unless an obstacle is in the way or may not bear a drone."""
        home, envelope = self.home_of(drone), drone.envelope
        is_over_home = home and math.dist(point[:2], home.point[:2]) <= envelope.tolerance / 2
        if home and is_over_home and self._ledger.has_ground(home):
            place = self._place(drone, np.append(point[:2], home.point[2]), home.ground)
        else:
            ground = self._room.landing_ground(point, envelope.robot.margin)
            place = self._place(drone, np.append(point[:2], ground + self.stance(drone)), ground)
        return place if self.is_sound(drone, place) else None

    def clearance(self, drone: Drone) -> float:
        """Return how far (m) a drone is above where it would come to rest."""
        position = drone.pose.position
        return float(position[2] - self._room.ground_under(position, ZERO) - self.stance(drone))

    def stance(self, drone: Drone) -> float:
        """Return the height (m) of a drone's centre above what it stands on."""
        home = self.home_of(drone)
        stance = float(home.point[2] - home.ground) if home else drone.config.rest_height
        return stance if stance <= TALLEST_STANCE else 0.0  # more than a drone can have is a pad's

    def is_sound(self, drone: Drone, place: Place) -> bool:
        is_free = self._room.is_column_free(place.hover, place.ground, drone.envelope.half)
        return is_free and self._ledger.has_ground(place)

    def near(
        self, drone: Drone, point: Array, avoid: Array = NO_BOXES, evicting: bool = True
    ) -> Iterator[Place]:
        """Yield places that a drone could have, nearest first, clear of the (n, 6) boxes in `avoid`."""
        envelope = drone.envelope
        known = [place.point[:2] for b in self._ledger.bookings.values() for place in (b.home, b.place)]
        spots = np.concatenate([point[:2] + _OFFSETS, np.reshape(known, (-1, 2))])
        spots = spots[((envelope.low[:2] - 1e-3 <= spots) & (spots <= envelope.high[:2] + 1e-3)).all(axis=1)]
        boxes = np.concatenate([self._footprints(drone, only_chosen=evicting)[1], avoid])
        spots = spots[_clear_of(spots, boxes, envelope.half)]
        spots = spots[np.hypot(*(spots - point[:2]).T).argsort(kind="stable")]
        for first in range(0, len(spots), _BATCH):
            for spot in self._uncovered(drone, spots[first : first + _BATCH]):
                if place := self.below(drone, np.append(spot, point[2])):
                    yield place

    def _uncovered(self, drone: Drone, spots: Array) -> Array:
        """Return the (n, 2) spots that have free floor or may have a pad, far sooner than `below` could."""
        room, half, home = self._room, drone.envelope.half, self.home_of(drone)
        centres = np.column_stack([spots, np.full(len(spots), room.floor + GROUND_SLACK + half[2] / 2)])
        halves = np.tile((half[0], half[1], half[2] / 2), (len(spots), 1))
        is_possible = gaps(room.obstacles.index_above_floor, centres, halves, 0.01) > 0
        pads = [room.shape_of(solid).bounds() for solid in room.obstacles.surfaces]
        if home:
            pads.append(Shape(home.point[None], half).bounds())
        for pad in pads:
            is_possible |= ((pad[:2] <= spots) & (spots <= pad[3:5])).all(axis=1)
        return spots[is_possible]

    def is_wanted(self, drone: Drone, place: Place) -> bool:
        """Return whether another drone holds part of a place, if only in reserve."""
        return bool(self._overlapping(drone, place, only_chosen=False))

    def trade(self, drone: Drone, place: Place) -> bool:
        """Give a drone this place, if all that hold it in reserve can be found another. Return whether so."""
        if self._overlapping(drone, place, only_chosen=True):
            return False
        ledger, before = self._ledger, dict(self._ledger.bookings)
        ledger.apply(Booking(drone.name, place, self.home_of(drone) or place, is_chosen=True))
        evicted = self._overlapping(drone, place, only_chosen=False)
        if not all(map(self._find_another, evicted)):
            ledger.bookings = before
            return False
        for changed in drone, *evicted:
            ledger.apply_and_share(ledger.bookings[changed.name])
        return True

    def review(self) -> None:
        """Find another place for each drone whose own has gone, or is under an obstacle or a fallen drone."""
        for drone in self._fleet.drones:
            place = self._ledger.place_of(drone)
            if place is None or drone.state not in POWERED:
                continue
            is_lost = not self.is_sound(drone, place) or self.is_wanted(drone, place)
            if is_lost and self._find_another(drone):
                self._ledger.apply_and_share(self._ledger.bookings[drone.name])

    def _find_another(self, drone: Drone) -> bool:
        booking = self._ledger.bookings[drone.name]
        place = next(self.near(drone, booking.place.hover, evicting=False), None)
        if place:
            self._ledger.apply(replace(booking, place=place, is_chosen=False))
        return place is not None

    def _overlapping(self, drone: Drone, place: Place, only_chosen: bool) -> list[Drone]:
        others, boxes = self._footprints(drone, only_chosen)
        low, high = place.point[:2] - drone.envelope.half[:2], place.point[:2] + drone.envelope.half[:2]
        hits = ((low < boxes[:, 3:5] - 1e-9) & (high > boxes[:, :2] + 1e-9)).all(axis=1)
        return [others[k] for k in np.flatnonzero(hits)]

    def _footprints(self, but: Drone, only_chosen: bool) -> tuple[list[Drone], Array]:
        """Return the other drones that hold a place or stand on the ground, and their (n, 6) boxes there."""
        others, centres = [], []
        for other in self._fleet.drones:
            booking = self._ledger.bookings.get(other.name)
            if other is but or other.pose.seen_at == -math.inf:
                continue
            if other.state not in POWERED:
                centres.append(self._ledger.standing_point(other))
            elif booking and (not only_chosen or (booking.is_chosen and not _is_well_below(but, other))):
                centres.append(booking.place.point)
            else:
                continue
            others.append(other)
        points = np.reshape(centres, (-1, 3))
        halves = np.reshape([other.envelope.half for other in others], (-1, 3))
        return others, np.hstack([points - halves, points + halves])

    def _place(self, drone: Drone, point: Array, ground: float) -> Place:
        envelope = drone.envelope
        lowest = max(ground, self._room.obstacles.floor_top) + envelope.half[2] + HEADROOM
        base = ground if point[2] - ground <= TALLEST_STANCE else point[2]  # on a pad that the config lacks
        height = max(base + self._fleet.config.mission.takeoff_height, lowest, envelope.low[2])
        return Place(point, ground, np.append(point[:2], min(round(height, MILLIMETRES), envelope.high[2])))


def _is_well_below(drone: Drone, other: Drone) -> bool:
    """Such a drone may take even a place that the other has chosen, or both could wait for ever."""
    return bool(drone.legs.end[2] + drone.envelope.half[2] <= other.legs.end[2])


@kernel
def _clear_of(spots: Array, boxes: Array, half: Vec) -> Indices:
    """Return the rows of the spots at which a footprint meets none of the boxes."""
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
