"""Takeoff. No two drones lift off at the same moment, which proves that each body belongs to its radio.

Of two drones that get each other's poses, the first sees no climb and so climbs without end, while the second
sees itself too high and stays down. One body then lags its setpoint, and another leads its own.
"""

import math
from collections import Counter

from firmware_bridge.messages import Arm, MotorsOff
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.manoeuvres.heading import HeadingCheck
from rlss_hw.flight.manoeuvres.hops import Hop, plan_hops
from rlss_hw.flight.manoeuvres.realign import Realignment
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import RESTING, State, Trigger
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.mocap.tracking import MOST_LATENCY

ARMING_TIME = 4.0  # s
_RISEN = 0.02  # m
_TOO_HIGH = 0.06  # m above its setpoint, for the body of a drone that is climbing
# How high the setpoint may get with no climb seen: when the body is hidden, and when it is in plain view.
_UNSEEN_CLIMB, _UNANSWERED_CLIMB = 0.08, 0.16  # m
_ALL_LAUNCHED, _LEAST_APART, _MOST_APART = 5.0, 0.1, 0.7  # s
_ONE_MARKER_APART = 0.35  # s; each sends fast telemetry as it climbs, which the radio must carry
_MOST_REALIGNMENTS = 2
_ARM_INTERVAL = 0.5  # s
_SETTLING = 1.0  # s on the floor before a hop is tried again
_PATIENCE = 4.0  # s for which a drone may be hidden, or something may stand over it
_CLIMBING = (State.LIFTING, State.TAKING_OFF)
# The fault may be the lab's.
_OMINOUS = (Hazard.WRONG_BODY, Hazard.WRONG_START, Hazard.NO_CLIMB, Hazard.RUNAWAY, Hazard.TUMBLE)


class Takeoff:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor) -> None:
        self._fleet, self._airspace, self._supervisor = fleet, airspace, supervisor
        self._safety, self._drones = fleet.config.safety, fleet.drones
        self.wanted: set[Drone] = set()  # in the air
        self._hops: dict[Drone, Hop] = {}
        self._stood_at: dict[Drone, float] = {}  # heights
        self._checks: dict[Drone, HeadingCheck] = {}
        self._realigning: dict[Drone, Realignment] = {}
        self._realignments: Counter[Drone] = Counter()
        self._due_since: dict[Drone, float] = {}
        self._armed_at: dict[Drone, float] = {}
        self._next_launch = -math.inf

    @property
    def is_under_way(self) -> bool:
        return any(
            d.state in _CLIMBING or (d.state is State.GROUNDED and d in self.wanted) for d in self._drones
        )

    def arm(self, drone: Drone, now: float) -> bool:
        """Ask a drone to arm if it needs that, and say whether it can fly."""
        if drone.link.telemetry and drone.link.telemetry.can_fly:
            return True
        if now - self._armed_at.get(drone, -math.inf) >= _ARM_INTERVAL:
            self._armed_at[drone] = now
            self._supervisor.send(now, Arm(drone.name, True))
        return False

    def prepare(self) -> None:
        """Before the watchdog is armed, since a large fleet takes a moment."""
        waiting = [drone for drone in self._drones if drone.state is State.GROUNDED and drone in self.wanted]
        climbing = {drone: hop for drone, hop in self._hops.items() if drone.state in _CLIMBING}
        self._hops = climbing | plan_hops(waiting, self._airspace)
        standing = (d for d in self._drones if d.pose.seen_at > -math.inf and d not in climbing)
        self._stood_at |= {drone: float(drone.pose.position[2]) for drone in standing}
        self._due_since.clear()

    def step(self, now: float, held: bool) -> None:
        supervisor = self._supervisor
        for drone in self._hops:
            if drone.state is State.LIFTING:
                self._watch_climb(drone, now)
            elif drone.state is State.TAKING_OFF and not self._realign(drone, now):
                self._check_heading(drone, now, may_move=not held)
        for drone, realignment in list(self._realigning.items()):
            if drone.state is State.GROUNDED and realignment.tell_heading(now):
                del self._realigning[drone]
        crashed = next((drone for drone in self._hops if supervisor.ended_by.get(drone) in _OMINOUS), None)
        if crashed and not supervisor.ending:
            supervisor.act(now, None, Finding(Hazard.HOP_FAILED, detail=crashed.name))
        # The first flies alone, while the tracker is timed against it.
        is_timing = not self._fleet.latency_known and any(d.state is not State.GROUNDED for d in self._checks)
        if held:
            self._due_since.clear()
        elif now >= self._next_launch and not is_timing and self._fleet.latency <= MOST_LATENCY:
            any(
                self._launch(drone, now)
                for drone in self._hops
                if drone.state is State.GROUNDED and drone in self.wanted
            )

    def _launch(self, drone: Drone, now: float) -> bool:
        sample, hop = drone.link.telemetry, self._hops[drone]
        if sample and sample.battery < drone.vehicle.battery_land:
            self._supervisor.act(now, drone, Finding(Hazard.BATTERY_LOW, sample.battery))
            return False
        patience = _PATIENCE + 2 * ARMING_TIME
        if now - drone.pose.seen_at > self._safety.pose_gap / 2:
            why, patience = "it is hidden; check its markers", _PATIENCE
        elif drone in self._realigning:
            why = "its estimate does not take the heading that it was told; start it facing +x"
        elif now - drone.link.sampled_at > self._safety.link_slow or not self.arm(drone, now):
            why = "it does not arm; check its link, battery and console"
        elif drone.legs.drops_in_a_row and now - self._due_since.setdefault(drone, now) > patience:
            why = f"{drone.legs.problem}; check its link and console"
        elif blocker := self._airspace.take_off(drone, hop.height, now):
            why = f"{blocker} is in its way; clear the space"
        else:
            drone.lifecycle.fire(Trigger.LAUNCHED, now)
            self._checks[drone] = HeadingCheck(drone, hop, self._fleet, self._airspace)
            apart = min(max(_ALL_LAUNCHED / len(self._hops), _LEAST_APART), _MOST_APART)
            if self._fleet.config.has_one_marker(drone.config):
                apart = max(apart, _ONE_MARKER_APART)
            self._next_launch = now + apart * self._safety.hop_check - 1e-6
            return self._safety.hop_check
        if now - self._due_since.setdefault(drone, now) > patience:
            self._supervisor.act(now, drone, Finding(Hazard.NO_TAKEOFF, detail=why))
        return False

    def _watch_climb(self, drone: Drone, now: float) -> None:
        """A drone that gets another body's poses climbs without end, so nothing may interrupt this watch."""
        legs, sample, supervisor = drone.legs, drone.link.telemetry, self._supervisor
        climb, has_started = self._climb(drone, now), legs.confirmed.at >= drone.lifecycle.since
        is_idle = sample is not None and not sample.flying
        never_starts = all(
            is_idle and drone.link.sampled_at > leg.latest + _ARM_INTERVAL
            for leg in legs.unconfirmed.values()
        )
        if self._rise(drone) > _RISEN and climb > _RISEN / 4:
            self._go_on(drone, Trigger.ROSE, now)
        elif climb > _RISEN and (stand_in := self._stand_in(now)):
            supervisor.act(now, drone, self._mistaken_for(stand_in))
            if stand_in.state not in RESTING:
                supervisor.act(now, stand_in, self._mistaken_for(drone))
        elif not has_started and never_starts:
            self._go_on(drone, Trigger.STAYED_DOWN, now)
        elif now - drone.pose.seen_at > self._safety.pose_gap / 2:
            if climb > _UNSEEN_CLIMB:
                supervisor.send(now, MotorsOff(drone.name))
                supervisor.tell(now, drone, "hop_aborted", "the tracker lost it as it lifted off")
                self._next_launch = now + _SETTLING
                if self._fleet.config.has_one_marker(drone.config):  # a fall upsets the lean that it believes
                    self._realigning[drone] = Realignment(drone, 0.0, self._airspace, supervisor)
                self._go_on(drone, Trigger.STAYED_DOWN, now)
        elif (
            climb > _UNANSWERED_CLIMB if has_started else now - drone.lifecycle.since > self._safety.link_dead
        ):
            supervisor.act(now, drone, Finding(Hazard.NO_CLIMB, climb))

    def _mistaken_for(self, other: Drone) -> Finding:
        if self._fleet.config.markers_of(other.config):
            return Finding(Hazard.WRONG_START, detail=other.name)
        return Finding(Hazard.WRONG_BODY, detail=other.config.body_name)

    def _stand_in(self, now: float) -> Drone | None:
        """A drone whose body is higher than it was told to be."""
        for other in self._stood_at:
            has_never_flown = other.state in RESTING and other not in self._checks
            if has_never_flown and self._rise(other) > _RISEN:
                return other
            is_climbing = other.state in (State.LIFTING, State.TAKING_OFF)
            if is_climbing and self._rise(other) > self._climb(other, now) + _TOO_HIGH:
                return other
        return None

    def _rise(self, drone: Drone) -> float:
        return float(drone.pose.position[2]) - self._stood_at[drone]

    def _climb(self, drone: Drone, now: float) -> float:
        """Of its setpoint."""
        return max(float(setpoint[2]) for setpoint in drone.legs.setpoints(now)) - self._stood_at[drone]

    def _realign(self, drone: Drone, now: float) -> bool:
        """Put it down if the relay has found its heading wrong, and say whether that is so."""
        error = self._fleet.heading_errors.get(drone.index)
        if error is None:
            return False
        if drone not in self._realigning:
            if self._realignments[drone] == _MOST_REALIGNMENTS:
                self._supervisor.act(now, drone, Finding(Hazard.HEADING_LOST, abs(math.degrees(error))))
                return True
            self._realignments[drone] += 1
            self._realigning[drone] = Realignment(drone, error, self._airspace, self._supervisor)
        self._realigning[drone].error = error
        if self._realigning[drone].put_down(now):
            self._due_since.pop(drone, None)
        return True

    def _check_heading(self, drone: Drone, now: float, may_move: bool) -> None:
        check = self._checks[drone]
        is_done = check.is_done(now, may_move)
        while check.findings:
            self._supervisor.act(now, drone, check.findings.pop(0))
        if is_done:
            self._go_on(drone, Trigger.HOVERS, now)

    def _go_on(self, drone: Drone, trigger: Trigger, now: float) -> None:
        drone.lifecycle.fire(trigger, now)
        if self._supervisor.wants_down(drone) or drone not in self.wanted:
            drone.lifecycle.fire(Trigger.MUST_LAND, now)
