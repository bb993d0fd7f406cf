"""The ledger: the one record of the space that each drone may use, and of where each may land.

The relay keeps a copy for the day that it has to take over. It sees the same commands and reports, and is
sent every other change.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from firmware_bridge.messages import Motion
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import ZERO
from rlss_hw.guard.drone import Guarded
from rlss_hw.guard.room import GROUND_SLACK, Room, Solid

_NOWHERE = (0.0, 0.0, -1000.0)  # for a drone that is not in the room


@dataclass(frozen=True, eq=False)
class Place:
    """A spot on which one drone can stand."""

    point: Array  # where its centre rests
    ground: float  # the height of what it rests on
    hover: Array  # the point above it at which a takeoff ends


@dataclass(frozen=True)
class Booking:
    """The places of one drone."""

    drone: str
    place: Place  # where it may land
    home: Place  # where it last took off
    is_chosen: bool = False  # it is on its way there; otherwise it only keeps the place in reserve


@dataclass(frozen=True)
class ObstacleChange:
    name: str
    solids: list[Solid]  # none, for an obstacle that is removed


Change = Booking | ObstacleChange


class Ledger:
    def __init__(self, drones: Sequence[Guarded], room: Room, pose_gap: float) -> None:
        self.drones = drones
        self.by_name = {drone.name: drone for drone in drones}
        self.room = room
        self.bookings: dict[str, Booking] = {}
        self.uncertain: dict[str, Shape] = {}  # the claims of drones that may not be on their paths
        self._pose_gap = pose_gap  # s without a pose, after which a drone is unseen
        self._bounds = np.zeros((len(drones), 6))  # of the paths, which only shrink between grants
        self._changes: list[Change] = []

    def apply(self, change: Change) -> None:
        """Apply a change to this copy alone."""
        if isinstance(change, Booking):
            self.bookings[change.drone] = change
        else:
            self.room.set_obstacles({change.name: change.solids})

    def apply_and_share(self, change: Change) -> None:
        """Apply a change, and keep it to be sent to the relay's copy."""
        self.apply(change)
        self._changes.append(change)

    def take_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

    def commit(self, drone: Guarded, motion: Motion, path: Curve, now: float) -> None:
        """Add a granted motion to what a drone may do."""
        drone.legs.send(motion, path, now)
        self._bounds[drone.index] = self.claim_of(drone, now).bounds()

    def refresh(self, now: float) -> None:
        """Catch up with the drones that have flown on, or have been moved by hand."""
        for drone in self.drones:
            self._bounds[drone.index] = self.claim_of(drone, now).bounds()

    def place_of(self, drone: Guarded) -> Place | None:
        booking = self.bookings.get(drone.name)
        return booking.place if booking else None

    def has_ground(self, place: Place) -> bool:
        """Return whether the pad or the table that a place lies on is still there."""
        is_on_floor = place.ground <= self.room.floor + GROUND_SLACK
        return is_on_floor or abs(self.room.ground_under(place.point, ZERO) - place.ground) <= GROUND_SLACK

    def points_of(self, drone: Guarded, now: float) -> Array:
        """Return (n, 3) points whose hull holds every setpoint that the drone may still have."""
        return drone.legs.points(now) if drone.legs.is_flying else self.standing_point(drone)[None]

    def standing_point(self, drone: Guarded) -> Array:
        """Return where a drone whose motors are off is taken to be."""
        legs, pose = drone.legs, drone.pose
        if pose.seen_at == -math.inf:
            return np.array(drone.start or _NOWHERE, dtype=float)
        if pose.seen_at + self._pose_gap < legs.stopped_at < math.inf:  # it came down unseen
            return np.append(legs.end[:2], self.room.ground_under(legs.end, drone.limits.half))
        if legs.confirmed.lands and np.abs(pose.position - legs.end).max() <= drone.limits.margin / 2:
            return legs.end  # its neighbours' places were measured against this point
        return pose.position.copy()

    def claim_of(self, drone: Guarded, now: float) -> Shape:
        """Return the hull of the drone's points, swept by its body box and its margin."""
        return Shape(self.points_of(drone, now), drone.limits.half)

    def claims_near(self, drone: Guarded, box: Array, now: float) -> Iterator[tuple[str, Shape]]:
        """Yield the names and claims of the other drones that may reach into a box of two corners, (6,)."""
        is_near = (box[:3] < self._bounds[:, 3:]) & (box[3:] > self._bounds[:, :3])
        for other in (self.drones[k] for k in np.flatnonzero(is_near.all(axis=1)).tolist()):
            if other is not drone:
                yield other.name, self.claim_of(other, now)
