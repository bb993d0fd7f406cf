"""Takeoff: a low hop, one drone at a time, which proves that each body is its radio's and moves as told."""

import math
from dataclasses import dataclass, field

import numpy as np

from firmware_bridge.messages import Arm, TakeOff
from rlss_hw.flight import moves
from rlss_hw.flight.drone import Drone, State
from rlss_hw.flight.hazards import Finding, Hazard
from rlss_hw.flight.picture import Picture
from rlss_hw.flight.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array

ARMING_TIME = 4.0  # s
_RISEN = 0.02  # m
_ARM_INTERVAL = 0.5  # s
_ROOM_PATIENCE = 4.0  # s for which a drone may be hidden, or something may stand over it
_NUDGE = 0.15  # m
_NUDGE_WAYS = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], dtype=float)
_NUDGE_TRIES = 3
_OMINOUS = (Hazard.WRONG_BODY, Hazard.RUNAWAY, Hazard.TUMBLE)  # the fault may be the lab's
_SAG = 0.05  # m
_MELLINGER_STIFFNESS = 1.25 / 9.81  # kg of extra weight for each metre of sag


@dataclass
class _Hop:
    asked_at: float
    origin: Array
    up_by: float = math.inf
    risen: bool = False
    nudges: int = 0
    nudge: Array | None = None  # its direction
    track: list[tuple[float, Array]] = field(default_factory=list)


class Takeoff:
    def __init__(self, picture: Picture, supervisor: Supervisor) -> None:
        self._safety, self._drones, self._claims = picture.config.safety, picture.drones, picture.claims
        self._supervisor = supervisor
        self._hops: dict[int, _Hop] = {}
        self._armed_at: dict[int, float] = {}

    def arm(self, drone: Drone, now: float) -> bool:
        """Ask a drone to arm if it needs that, and say whether it can fly."""
        if drone.telemetry and drone.telemetry.can_fly:
            return True
        if now - self._armed_at.get(drone.index, -math.inf) >= _ARM_INTERVAL:
            self._armed_at[drone.index] = now
            self._supervisor.commands.append(Arm(drone.name, True))
        return False

    def step(self, now: float, may_claim: bool, may_launch: bool) -> None:
        crashed = next((drone for drone in self._drones if drone.ended_by in _OMINOUS), None)
        if crashed and not self._supervisor.ending:
            self._supervisor.act(now, None, Finding(Hazard.HOP_FAILED, detail=crashed.name))
        waiting = [drone for drone in self._drones if drone.state is State.GROUNDED]
        unproven = False
        for drone in self._drones:
            if drone.state is State.TAKING_OFF:
                hop = self._hops[drone.index]
                if hop.risen:
                    self._finish(drone, hop, now, may_claim)
                else:
                    self._watch_climb(drone, hop, waiting, now)
                    unproven |= not hop.risen
        if may_claim and may_launch and not (unproven and self._safety.hop_check):
            for drone in waiting[:1] if self._safety.hop_check else waiting:
                if drone.state is State.GROUNDED:
                    self._launch(drone, now)

    def _launch(self, drone: Drone, now: float) -> None:
        hop = self._hops.setdefault(drone.index, _Hop(now, drone.position.copy()))
        curve = moves.vertical(drone, drone.position.copy(), drone.hover_z)
        seen = now - drone.seen_at <= self._safety.pose_gap
        if not (seen and self._claims.has_room(drone, self._claims.column(drone, curve.end), now)):
            if now - hop.asked_at > _ROOM_PATIENCE:
                self._give_up(drone, "something is in its way" if seen else "the tracker has lost it", now)
        elif drone.telemetry and drone.telemetry.battery < drone.vehicle.battery_land:
            self._supervisor.act(now, drone, Finding(Hazard.BATTERY_LOW, drone.telemetry.battery))
        elif now - hop.asked_at > ARMING_TIME + _ROOM_PATIENCE:
            self._give_up(drone, drone.upload_problem or "it does not arm", now)
        elif now - drone.heard_at < self._safety.link_slow and self.arm(drone, now):
            drone.legs.rest_at(drone.position.copy())
            number, hop.up_by = drone.legs.send(curve, now), now + curve.duration + _ARM_INTERVAL
            self._supervisor.commands.append(TakeOff(drone.name, number, drone.hover_z, curve.duration))
            drone.enter(State.TAKING_OFF, now)

    def _give_up(self, drone: Drone, why: str, now: float) -> None:
        self._supervisor.act(now, drone, Finding(Hazard.NO_CLIMB, detail=why))

    def _watch_climb(self, drone: Drone, hop: _Hop, waiting: list[Drone], now: float) -> None:
        legs = drone.legs
        stand_in = next((other for other in waiting if other.position[2] > other.rest_z + _RISEN), None)
        if drone.position[2] > drone.rest_z + _RISEN:
            hop.risen = True
        elif stand_in:
            self._supervisor.act(now, drone, Finding(Hazard.WRONG_BODY, detail=stand_in.config.body_name))
        elif not legs.unconfirmed and legs.confirmed.at < drone.since:  # refused, or it never got there
            drone.enter(State.GROUNDED, now)
        elif now > hop.up_by:
            self._give_up(drone, "the tracker saw no climb", now)

    def _finish(self, drone: Drone, hop: _Hop, now: float, may_claim: bool) -> None:
        legs = drone.legs
        if hop.nudge is not None and (not hop.track or drone.seen_at > hop.track[-1][0]):
            hop.track.append((drone.seen_at, drone.position[:2].copy()))
        if not legs.is_at_rest(now):
            return
        if hop.nudge is not None and legs.confirmed.at > hop.track[0][0]:
            self._judge_nudge(drone, hop.nudge, hop.track, now)
        elif self._safety.hop_check and hop.nudges < _NUDGE_TRIES:
            if not may_claim or self._nudge(drone, hop, now):
                return
            self._supervisor.tell(
                now, drone, "heading_unchecked", "no room for the move that checks its heading"
            )
        if drone.state is State.TAKING_OFF:
            drone.hover_at(np.append(hop.origin[:2], drone.hover_z), now)

    def _nudge(self, drone: Drone, hop: _Hop, now: float) -> bool:
        start = drone.legs.confirmed.curve.end
        if (sag := start[2] - drone.position[2]) > _SAG:
            mass = drone.vehicle.mass + _MELLINGER_STIFFNESS * sag
            self._supervisor.act(now, drone, Finding(Hazard.SAGGING, mass))
        for way in _NUDGE_WAYS:
            curve = moves.sidestep(drone, start + _NUDGE * way)
            inside = ((drone.low <= curve.end) & (curve.end <= drone.high))[:2].all()
            if inside and self._claims.has_room(drone, moves.swept(drone, curve), now):
                hop.nudges, hop.nudge, hop.track = hop.nudges + 1, way, []
                self._supervisor.commands.append(moves.fly(drone, curve, now))
                return True
        return False

    def _judge_nudge(self, drone: Drone, way: Array, track: list[tuple[float, Array]], now: float) -> None:
        """A wrong heading turns the drone's first push, before feedback can hide it."""
        leg = drone.legs.confirmed
        times = np.array([t for t, _ in track]) - leg.at
        positions = np.array([position for _, position in track])
        early = times < 1.2 * leg.curve.durations[0]
        if early.sum() < 8 or np.diff(times[early]).max() > self._safety.pose_gap:
            return
        terms = np.column_stack([np.ones_like(times), times, np.maximum(times, 0) ** 3])[early]
        x, y = np.linalg.lstsq(terms, positions[early], rcond=None)[0][2]
        error = abs(math.atan2(way[0] * y - way[1] * x, way[0] * x + way[1] * y))
        if error > self._safety.heading_error:
            self._supervisor.act(now, drone, Finding(Hazard.WRONG_HEADING, math.degrees(error)))
