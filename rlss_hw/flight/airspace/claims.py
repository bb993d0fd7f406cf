"""Each drone's claim, with what the world adds to it.

The ledger holds what a drone has been told. To that come where it was measured, where it may have drifted to
with no poses, and where it would fall.
"""

import math

import numpy as np

from rlss_hw.flight.records.drift import drift_of
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, State
from rlss_hw.geometry.shapes import Shape

_GRAVITY = 9.81  # m/s²
_ARMS_LENGTH = 0.2  # m round a drone in someone's hand
_DRIFTING = POWERED | {State.FALLING, State.DOWN}


class Claims:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._room, self._safety = fleet, fleet.ledger.room, fleet.config.safety

    def of(self, drone: Drone, now: float) -> Shape:
        """Return a drone's claim, whose last point is the measured position."""
        path, half = self._fleet.ledger.points_of(drone, now), drone.envelope.half
        measured = drone.pose.position[None]
        if not self.is_in_doubt(drone, now):
            return Shape(np.concatenate([path, measured if drone.state in POWERED else path]), half)
        if drone.state is State.CARRIED:
            return Shape(
                np.concatenate([path, path]),
                (half[0] + _ARMS_LENGTH, half[1] + _ARMS_LENGTH, half[2] + _ARMS_LENGTH / 2),
            )
        points = [path] if drone.state is State.DOWN else [path, measured]
        if drone.state is State.FALLING:
            fall = math.sqrt(2 * max(0.0, measured[0, 2] - self._room.floor) / _GRAVITY)
            points.append(measured + drone.pose.velocity * fall)
        if self.may_come_down(drone, now):
            points.append(np.concatenate(points) * (1, 1, 0) + (0, 0, self._room.floor))
        onward, aside, upward = drift_of(drone, self._fleet, self.blind_for(drone, now))
        hull = np.concatenate(points)
        upward *= drone.state is not State.DOWN
        return Shape(
            np.concatenate([hull, hull + onward, points[0][:1] if drone.state is State.DOWN else measured]),
            (half[0] + aside, half[1] + aside, half[2] + upward),
        )

    def everything(self, now: float) -> list[Shape]:
        """The drones' claims, then the moving obstacles'."""
        moving = [self._room.claim_of(solid, now) for solid in self._room.obstacles.moving]
        return [self.of(drone, now) for drone in self._fleet.drones] + moving

    def is_in_doubt(self, drone: Drone, now: float) -> bool:
        """Whether it may be somewhere that its path and its measured position do not cover."""
        return drone.state in (State.FALLING, State.CARRIED) or self.blind_for(drone, now) > 0

    def blind_for(self, drone: Drone, now: float) -> float:
        """For how long it has flown with no poses, or had when its motors stopped. 0 for an ordinary gap."""
        if drone.state not in _DRIFTING:
            return 0.0
        until = min(now, drone.legs.stopped_at)
        unseen, unheard = until - drone.pose.seen_at, until - drone.link.heard_at
        is_deaf = unheard > self._safety.link_slow and drone.state in POWERED
        return max(unseen if self._safety.pose_gap < unseen < math.inf else 0.0, unheard if is_deaf else 0.0)

    def may_come_down(self, drone: Drone, now: float) -> bool:
        """Whether it is falling, or is about to be landed or cut for being blind."""
        is_lost = drone.state in POWERED and self.blind_for(drone, now) > self._safety.pose_lost / 2
        return is_lost or drone.state is State.FALLING
