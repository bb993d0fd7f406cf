"""Takeoff: a low hop, one drone at a time, which proves that each body belongs to its radio."""

import math
from dataclasses import dataclass

from firmware_bridge.messages import Arm, MotorsOff, TakeOff
from rlss_hw.flight import moves
from rlss_hw.flight.drone import Drone, State
from rlss_hw.flight.hazards import Finding, Hazard
from rlss_hw.flight.heading import HeadingCheck
from rlss_hw.flight.picture import Picture
from rlss_hw.flight.supervisor import Supervisor
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array

ARMING_TIME = 4.0  # s
_RISEN = 0.02  # m
# How high the setpoint may get with no climb seen: when the body is hidden, and when it is in plain view.
_UNSEEN_CLIMB, _UNANSWERED_CLIMB = 0.08, 0.16  # m
_ARM_INTERVAL = 0.5  # s
_SETTLING = 1.0  # s on the floor before a hop is tried again
_PATIENCE = 4.0  # s for which a drone may be hidden, or something may stand over it
_RESTING = (State.GROUNDED, State.LANDED, State.ABSENT)
_OMINOUS = (Hazard.WRONG_BODY, Hazard.NO_CLIMB, Hazard.RUNAWAY, Hazard.TUMBLE)  # the fault may be the lab's


@dataclass
class _Hop:
    curve: Curve
    heights: Array  # of all bodies, when it began
    heading: HeadingCheck


class Takeoff:
    def __init__(self, picture: Picture, supervisor: Supervisor) -> None:
        self._picture, self._supervisor = picture, supervisor
        self._safety, self._drones = picture.config.safety, picture.drones
        self._hops: dict[int, _Hop] = {}
        self._due_since: dict[int, float] = {}
        self._armed_at: dict[int, float] = {}
        self._quiet_until = -math.inf

    def arm(self, drone: Drone, now: float) -> bool:
        """Ask a drone to arm if it needs that, and say whether it can fly."""
        if drone.telemetry and drone.telemetry.can_fly:
            return True
        if now - self._armed_at.get(drone.index, -math.inf) >= _ARM_INTERVAL:
            self._armed_at[drone.index] = now
            self._supervisor.commands.append(Arm(drone.name, True))
        return False

    def step(self, now: float, may_claim: bool, held: bool) -> None:
        for drone in (drone for drone in self._drones if drone.state is State.TAKING_OFF):
            hop = self._hops[drone.index]
            if not drone.has_risen:
                self._watch_climb(drone, hop, now)
            elif hop.heading.is_done(now, may_claim and not held) and drone.state is State.TAKING_OFF:
                drone.hover_at(hop.curve.end, now)
        crashed = next((drone for drone in self._drones if drone.ended_by in _OMINOUS), None)
        if crashed and not self._supervisor.ending:
            self._supervisor.act(now, None, Finding(Hazard.HOP_FAILED, detail=crashed.name))
        unproven = any(drone.state is State.TAKING_OFF and not drone.has_risen for drone in self._drones)
        if held:
            self._due_since.clear()
        elif may_claim and now >= self._quiet_until and not (unproven and self._safety.hop_check):
            waiting = [drone for drone in self._drones if drone.state is State.GROUNDED]
            for drone in waiting[:1] if self._safety.hop_check else waiting:
                self._launch(drone, now)

    def _launch(self, drone: Drone, now: float) -> None:
        claims, supervisor = self._picture.claims, self._supervisor
        waited = now - self._due_since.setdefault(drone.index, now)
        curve = moves.vertical(drone, drone.position.copy(), drone.hover_z)
        seen = now - drone.seen_at <= self._safety.pose_gap
        if not (seen and claims.has_room(drone, claims.column(drone, curve.end), now)):
            if waited > _PATIENCE:
                why = (
                    "something is in its way; clear the space" if seen else "it is hidden; check its markers"
                )
                supervisor.act(now, drone, Finding(Hazard.NO_TAKEOFF, detail=why))
        elif drone.telemetry and drone.telemetry.battery < drone.vehicle.battery_land:
            supervisor.act(now, drone, Finding(Hazard.BATTERY_LOW, drone.telemetry.battery))
        elif waited > _PATIENCE + 2 * ARMING_TIME:
            why = f"{drone.upload_problem or 'it does not arm'}; check its link, battery and console"
            supervisor.act(now, drone, Finding(Hazard.NO_TAKEOFF, detail=why))
        elif now - drone.sampled_at < 2 * self._safety.link_slow and self.arm(drone, now):
            heights = self._picture.tracking.positions[:, 2].copy()
            self._hops[drone.index] = _Hop(curve, heights, HeadingCheck(drone, self._picture, supervisor))
            drone.legs.rest_at(drone.position.copy())
            supervisor.commands.append(
                TakeOff(drone.name, drone.legs.send(curve, now), drone.hover_z, curve.duration)
            )
            drone.enter(State.TAKING_OFF, now)

    def _watch_climb(self, drone: Drone, hop: _Hop, now: float) -> None:
        """A drone that gets another body's poses climbs without end, so nothing may interrupt this watch."""
        legs, supervisor, sample = drone.legs, self._supervisor, drone.telemetry
        resting = (d for d in self._drones if d.state in _RESTING)
        stand_in = next((d for d in resting if d.position[2] > hop.heights[d.index] + _RISEN), None)
        started = legs.confirmed.at >= drone.since
        lifted_at = legs.confirmed.at if started else drone.since
        climb = hop.curve.state((now - lifted_at) * legs.clock_rate)[0, 2] - drone.rest_z
        idle = sample and not sample.flying
        if drone.position[2] > drone.rest_z + _RISEN and climb > _RISEN / 4:
            drone.has_risen = True
            self._obey_any_landing(drone, now)
        elif stand_in:
            supervisor.act(now, drone, Finding(Hazard.WRONG_BODY, detail=stand_in.config.body_name))
        elif not started and all(
            idle and drone.sampled_at > leg.latest + _ARM_INTERVAL for leg in legs.unconfirmed.values()
        ):
            self._back_to_the_floor(drone, now)  # refused, or it never got there
        elif now - drone.seen_at > self._safety.pose_gap / 2:
            if climb > _UNSEEN_CLIMB:
                supervisor.commands.append(MotorsOff(drone.name))
                supervisor.tell(now, drone, "hop_aborted", "the tracker lost it as it lifted off")
                self._quiet_until = now + _SETTLING
                self._back_to_the_floor(drone, now)
        elif climb > _UNANSWERED_CLIMB if started else now - drone.since > self._safety.link_dead:
            supervisor.act(now, drone, Finding(Hazard.NO_CLIMB, climb))

    def _back_to_the_floor(self, drone: Drone, now: float) -> None:
        drone.legs.rest_at(drone.position.copy())
        drone.enter(State.GROUNDED, now)
        self._obey_any_landing(drone, now)

    def _obey_any_landing(self, drone: Drone, now: float) -> None:
        if drone.ended_by or self._supervisor.ending:
            drone.enter(State.RETURNING if drone.has_risen else State.LANDED, now)
