"""Watches a drone come down: to its touchdown, or to the end of a fall."""

import math

import numpy as np

from firmware_bridge.messages import Arm, MotorsOff
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import State, Trigger
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.guard.commitments import MILLIMETRES
from rlss_hw.guard.ledger import Place
from rlss_hw.guard.overlaps import TOUCH

_TOUCHDOWN = 0.06  # m above its place
_STILL = 0.05  # m/s
_TOUCHDOWN_PATIENCE = 1.5  # s after the end of the descent
_COMMITTED = 0.15  # m; from lower than this a descent is not stopped, and a fall is no crash
_FALL_TIME = 0.8  # s; long enough to fall 3 m
_BRAKING_TIMES = (0.4, 0.6, 0.8, 1.1, 1.5)  # s; the first that the drone's limits allow is taken


class Descent:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor) -> None:
        self._safety = fleet.config.safety
        self._airspace = airspace
        self._supervisor = supervisor

    def step(self, drone: Drone, now: float) -> Trigger | None:
        if drone.state is State.FALLING:
            return self._watch_fall(drone, now)
        supervisor, descent = self._supervisor, drone.legs.descent
        if descent is None:  # the command never arrived
            return Trigger.DESCENT_STOPPED
        height = drone.pose.position[2] - descent.curve.end[2]
        overdue = descent.surely_played(now) - descent.curve.duration
        unseen = now - drone.pose.seen_at
        is_forced = drone.approach is not None and drone.approach.is_forced
        # A forced descent may end early, on whatever was in its way.
        is_held_up = is_forced and descent is drone.legs.confirmed
        is_held_up &= drone.pose.position[2] - descent.state(now)[0, 2] > 2 * _TOUCHDOWN
        is_down = is_held_up or (height < _TOUCHDOWN and overdue > 0)
        if unseen > self._safety.pose_gap:
            if overdue > (0 if unseen > self._safety.pose_lost else _TOUCHDOWN_PATIENCE):
                supervisor.send(now, MotorsOff(drone.name))
                supervisor.tell(now, drone, "down", "it has landed unseen, and its motors are off")
                return Trigger.CAME_TO_REST
        elif is_down and math.hypot(*drone.pose.velocity) < _STILL:
            supervisor.send(now, MotorsOff(drone.name))
            if drone.lifecycle.is_retired or not drone.link.locks_if_disarmed:  # it may take off again
                supervisor.send(now, Arm(drone.name, False))
            supervisor.tell(now, drone, "landed", "touchdown confirmed")
            drone.approach = None
            return Trigger.TOUCHED_DOWN
        elif overdue > _TOUCHDOWN_PATIENCE:
            supervisor.act(now, drone, Finding(Hazard.NO_TOUCHDOWN, height))
        elif height > _COMMITTED and overdue < 0 and not (is_forced or drone.legs.unconfirmed):
            return self._stop_if_blocked(drone, -overdue, now)
        return None

    def _stop_if_blocked(self, drone: Drone, time_left: float, now: float) -> Trigger | None:
        place = self._airspace.ledger.place_of(drone)
        if place is None or not (why := self._trouble_below(drone, place, time_left, now)):
            return None
        if not self._brake(drone, now):
            return None
        self._supervisor.act(now, drone, Finding(Hazard.DESCENT_STOPPED, detail=why))
        if drone.approach:
            drone.approach.place = None
        return Trigger.DESCENT_STOPPED

    def _brake(self, drone: Drone, now: float) -> bool:
        """Bring a descent to rest short of the ground, if there is room for that. Return whether so."""
        position, velocity, acceleration = drone.legs.state(now)
        for duration in _BRAKING_TIMES:
            stop = position + velocity * duration / 2 + acceleration * duration**2 / 10
            if stop[2] < drone.legs.end[2] + 2 * _TOUCHDOWN:
                break
            if self._airspace.go_to(drone, stop.round(MILLIMETRES), now, duration=duration):
                return True
        return False

    def _trouble_below(self, drone: Drone, place: Place, time_left: float, now: float) -> str:
        airspace, here = self._airspace, drone.legs.state(now)[0]
        if np.abs(place.point - drone.legs.end).max() > TOUCH or not airspace.ledger.has_ground(place):
            return "its place is gone"
        if airspace.is_crossed(drone, np.array([here, place.point]), time_left, now):
            return "a moving obstacle is at its place or heading for it"
        blocker = airspace.in_the_way(drone, here, place.point, now, place.ground)
        return f"{blocker} came below it" if blocker else ""

    def _watch_fall(self, drone: Drone, now: float) -> Trigger | None:
        health = drone.health
        if health.fell_from is None:
            health.fell_from = self._airspace.places.clearance(drone)
        is_still = math.hypot(*drone.pose.velocity) < _STILL or now - drone.pose.seen_at > _FALL_TIME
        if now - drone.lifecycle.since <= _FALL_TIME or not is_still:
            return None
        if health.fell_from > _COMMITTED:
            self._supervisor.act(now, drone, Finding(Hazard.CRASH, health.fell_from))
        self._airspace.places.review()
        return Trigger.CAME_TO_REST
