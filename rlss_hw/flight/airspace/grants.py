"""The flight logic's way to the guard: it builds each motion, and queues those that are granted."""

import numpy as np

from firmware_bridge.messages import FlyLeg, GoTo, Land, Motion, TakeOff
from rlss_hw.flight.airspace import timing
from rlss_hw.flight.airspace.claims import Claims
from rlss_hw.flight.airspace.forecast import Forecast, meets
from rlss_hw.flight.airspace.places import Places
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.separation import distance
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.guard.overlaps import obstruction
from rlss_hw.guard.rules import Grant, Refusal, Waiver, admit
from rlss_hw.planner.coordination.evasion import NO_FORECAST, imminent


class Airspace:
    def __init__(self, fleet: Fleet) -> None:
        self.ledger = fleet.ledger
        self.room = fleet.ledger.room
        self.claims = Claims(fleet)
        self.places = Places(fleet)
        self.forecast = Forecast(self.room)
        self.expected = NO_FORECAST  # the forecast's boxes, as of the last update
        self.updated_at = 0.0
        self._drones = fleet.drones
        self._commands: list[Motion] = []

    def update(self, now: float) -> None:
        """Take in what the world has done."""
        self.updated_at = now
        self.forecast.remember_velocities(now)
        self.expected = self.forecast.boxes(now)
        self.ledger.refresh(now)
        doubtful = [d for d in self._drones if d.has_strayed or self.claims.is_in_doubt(d, now)]
        self.ledger.uncertain = {drone.name: self.claims.of(drone, now) for drone in doubtful}

    @property
    def is_disturbed(self) -> bool:
        """Whether hovering drones may have to make way for something."""
        is_way_wanted = any(drone.departure.wants_way for drone in self._drones)
        return bool(self.ledger.uncertain or self.room.obstacles.moving or is_way_wanted)

    def is_threatened(self, drone: Drone, now: float) -> bool:
        """Return whether a moving obstacle reaches into the drone's claim, or soon will."""
        if not self.room.obstacles.moving:
            return False
        claim = self.ledger.claim_of(drone, now)
        return bool(self.moving_obstacle_in(claim, now)) or meets(claim.bounds(), imminent(self.expected))

    def moving_obstacle_in(self, shape: Shape, now: float) -> str | None:
        """Return the name of a moving obstacle, other than a pad, whose claim reaches into a shape."""
        moving = (solid for solid in self.room.obstacles.moving if not self.room.is_pad(solid))
        return next((s.name for s in moving if distance(shape, self.room.claim_of(s, now)) < 0), None)

    def is_crossed(self, drone: Drone, ends: Array, within: float, now: float) -> bool:
        """Return whether a moving obstacle is between two points, (2, 3), or will be `within` seconds."""
        if not self.room.obstacles.moving:
            return False
        if self.moving_obstacle_in(Shape(ends, as_vec(np.divide(drone.vehicle.size, 2))), now):
            return True
        return meets(Shape(ends, drone.envelope.half).bounds(), self.expected[self.expected[:, 6] <= within])

    def in_the_way(
        self, drone: Drone, start: Array, end: Array, now: float, ground: float | None = None
    ) -> str:
        """Return the name of what would forbid a straight move or, with `ground`, a descent."""
        is_blind = self.claims.blind_for(drone, now) > 0
        return (
            obstruction(self.ledger, drone, start[None], np.array([start, end]), now, ground, is_blind) or ""
        )

    def take_commands(self) -> list[Motion]:
        commands, self._commands = self._commands, []
        return commands

    def take_off(self, drone: Drone, height: float, now: float) -> Grant | Refusal:
        self.places.take_home(drone)
        duration = timing.takeoff_time(drone, height - drone.pose.position[2])
        return self._propose(TakeOff(drone.name, drone.legs.count + 1, height, duration), now)

    def fly_leg(self, drone: Drone, data: bytes, start_at: float, now: float) -> Grant | Refusal:
        return self._propose(FlyLeg(drone.name, drone.legs.count + 1, data, start_at), now)

    def go_to(
        self,
        drone: Drone,
        point: Array,
        now: float,
        waiver: Waiver | None = None,
        duration: float | None = None,
    ) -> Grant | Refusal:
        """Propose the firmware's own move, which is straight if the drone is at rest."""
        duration = duration or timing.move_time(drone, point - drone.legs.end)
        move = GoTo(drone.name, drone.legs.count + 1, as_vec(point), duration, drone.legs.last_heading)
        return self._propose(move, now, waiver)

    def land(self, drone: Drone, height: float, now: float, waiver: Waiver | None = None) -> Grant | Refusal:
        drop = np.array([height - drone.legs.end[2]])
        duration = (
            timing.blind_descent_time(drop) if waiver is Waiver.BLIND else timing.move_time(drone, drop)
        )
        return self._propose(Land(drone.name, drone.legs.count + 1, height, duration), now, waiver)

    def _propose(self, motion: Motion, now: float, waiver: Waiver | None = None) -> Grant | Refusal:
        verdict = admit(self.ledger, motion, now, waiver)
        if isinstance(verdict, Grant):
            self._commands.append(motion)
        return verdict
