"""Takeoff. No two drones lift off at the same moment, which proves that each body belongs to its radio.

Of two drones that get each other's poses, the first sees no climb and so climbs without end, while the second
sees itself too high and stays down. One body then lags its setpoint, and another leads its own.
"""

import math

import numpy as np

from firmware_bridge.messages import Arm, MotorsOff
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.manoeuvres.heading import HeadingCheck
from rlss_hw.flight.manoeuvres.hops import Hop, plan_hops
from rlss_hw.flight.manoeuvres.realign import Realignment
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, RESTING, State, Trigger
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.guard.rules import Refusal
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
_AGREEMENT = 0.08  # m between its own estimate and the tracker's
_CLEAR_OF_GROUND = 0.3  # m of climb, after which a planner can take a drone aside
_STARTING = 0.25  # s after which telemetry shows a takeoff that has begun
_HIDDEN_PATIENCE = 4.0  # s for which a drone may be hidden before its takeoff is given up
_PATIENCE = 12.0  # s for which anything else may keep it on the floor
_WAY_WANTED_AFTER = 1.0  # s for which a drone waits before others are asked to leave the space above it
_TIME_TO_ESCAPE = 4.0  # s from lifting off until a drone could be out of a moving obstacle's way
_CLIMBING = (State.LIFTING, State.TAKING_OFF)
# The fault may be the lab's.
_OMINOUS = (Hazard.WRONG_BODY, Hazard.WRONG_START, Hazard.NO_CLIMB, Hazard.RUNAWAY, Hazard.TUMBLE)


class Takeoff:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor, scripted: bool) -> None:
        self._fleet, self._airspace, self._supervisor = fleet, airspace, supervisor
        self._safety, self._drones = fleet.config.safety, fleet.drones
        self._scripted = scripted  # a script may call a drone up again later
        self._order: list[Drone] = []  # of launch
        self._next_launch = -math.inf

    @property
    def is_under_way(self) -> bool:
        return any(drone.state in _CLIMBING or _is_yet_to_lift_off(drone) for drone in self._drones)

    def arm(self, drone: Drone, now: float) -> bool:
        """Ask a drone to arm if it needs that, and say whether it can fly."""
        if drone.link.telemetry and drone.link.telemetry.can_fly:
            return True
        if now - drone.departure.armed_at >= _ARM_INTERVAL:
            drone.departure.armed_at = now
            self._supervisor.send(now, Arm(drone.name, True))
        return False

    def prepare(self, now: float) -> None:
        """Plan the hops afresh if a drone has been called up. For a large fleet that takes a moment."""
        self._end_if_ominous(now)
        waiting = [d for d in self._drones if d.state is State.GROUNDED and d.lifecycle.is_wanted]
        climbing = [drone for drone in self._order if drone.state in _CLIMBING]
        for drone in self._order:
            if drone not in waiting and drone not in climbing:
                drone.departure.hop = None
                drone.departure.wants_way = False
        if all(drone.departure.hop for drone in waiting):
            return
        hops = plan_hops(waiting, self._airspace)
        self._order = [*climbing, *hops]
        for drone, hop in hops.items():
            drone.departure.hop = hop
            drone.departure.due_since = math.inf
        for drone in self._drones:
            if drone.pose.seen_at > -math.inf and drone not in climbing:
                drone.departure.stood_at = float(drone.pose.position[2])

    def step(self, now: float, held: bool) -> None:
        supervisor = self._supervisor
        for drone in self._drones:
            realignment = drone.departure.realignment
            if drone.state is State.LIFTING:
                supervisor.advance(drone, self._watch_climb(drone, now), now)
            elif drone.state is State.TAKING_OFF:
                supervisor.advance(drone, self._check_heading(drone, now, may_move=not held), now)
            elif realignment and drone.state in POWERED:
                realignment.error = self._fleet.heading_errors.get(drone.index, realignment.error)
            elif realignment and drone.state is State.GROUNDED and realignment.tell_heading(now):
                drone.departure.realignment = None
        self._end_if_ominous(now)

        # The first flies alone, while the tracker is timed against it.
        has_flown = any(d.departure.check and d.state is not State.GROUNDED for d in self._drones)
        is_timing = has_flown and not self._fleet.latency_known
        for drone in self._order:
            hop = drone.departure.hop
            if held:
                drone.departure.due_since = math.inf
            elif now < self._next_launch or is_timing or self._fleet.latency > MOST_LATENCY:
                return
            elif hop and drone.state is State.GROUNDED and drone.lifecycle.is_wanted:
                supervisor.advance(drone, self._launch(drone, hop, now), now)

    def _end_if_ominous(self, now: float) -> None:
        crashed = [d for d in self._order if d.departure.hop and d.health.ended_by in _OMINOUS]
        if crashed and not self._supervisor.ending:
            self._supervisor.act(now, None, Finding(Hazard.HOP_FAILED, detail=crashed[0].name))

    def _launch(self, drone: Drone, hop: Hop, now: float) -> Trigger | None:
        sample, departure = drone.link.telemetry, drone.departure
        departure.due_since = min(departure.due_since, now)
        waited = now - departure.due_since
        if sample and sample.battery < drone.vehicle.battery_land:
            self._supervisor.act(now, drone, Finding(Hazard.BATTERY_LOW, sample.battery))
            return None
        why, patience = self._unready(drone, waited, now)
        if why:
            if waited > patience:
                self._supervisor.act(now, drone, Finding(Hazard.NO_TAKEOFF, detail=why))
            return None

        ends = np.array([drone.pose.position, [*drone.pose.position[:2], hop.height]])
        if self._airspace.is_crossed(drone, ends, _TIME_TO_ESCAPE, now):
            return self._wait(drone, Refusal("a moving obstacle is near, or heading for it"), waited, now)
        if isinstance(verdict := self._airspace.take_off(drone, hop.height, now), Refusal):
            return self._wait(drone, verdict, waited, now)
        departure.wants_way = False
        departure.check = HeadingCheck(drone, hop, self._fleet, self._airspace)
        apart = min(max(_ALL_LAUNCHED / len(self._order), _LEAST_APART), _MOST_APART)
        if self._fleet.config.has_one_marker(drone.config):
            apart = max(apart, _ONE_MARKER_APART)
        self._next_launch = now + apart * self._safety.hop_check - 1e-6
        return Trigger.LAUNCHED

    def _unready(self, drone: Drone, waited: float, now: float) -> tuple[str, float]:
        """Return what is wrong with the drone itself, if anything, and for how long (s) that may last."""
        sample, unseen = drone.link.telemetry, now - drone.pose.seen_at
        if unseen > self._safety.pose_lost:
            drone.departure.lost_at = now
        if unseen > self._safety.pose_gap / 2:
            hidden_for = min(waited, unseen)
            return "it is hidden; check its markers", min(_PATIENCE, waited - hidden_for + _HIDDEN_PATIENCE)
        if drone.departure.realignment:
            return "its estimate does not take the heading that it was told; start it facing +x", _PATIENCE
        if now - drone.link.sampled_at > self._safety.link_slow or not self.arm(drone, now):
            return "it does not arm; check its link, battery and console", _PATIENCE
        is_astray = sample is not None and math.dist(sample.estimate, drone.pose.position) > _AGREEMENT
        if is_astray or now - drone.departure.lost_at < _SETTLING:  # with no poses, an estimate drifts away
            return "its estimate does not settle on the tracker's; check its markers", _PATIENCE
        if drone.legs.drops_in_a_row and waited > _PATIENCE:
            return f"{drone.legs.problem}; check its link and console", _PATIENCE
        return "", _PATIENCE

    def _wait(self, drone: Drone, refusal: Refusal, waited: float, now: float) -> Trigger | None:
        """Keep a drone on the floor while the space above it is taken, and in the end give the call up."""
        drone.departure.wants_way = waited > _WAY_WANTED_AFTER
        if waited <= _PATIENCE:
            return None
        hazard = Hazard.TAKEOFF_REFUSED if self._scripted else Hazard.NO_TAKEOFF
        self._supervisor.act(now, drone, Finding(hazard, detail=f"{refusal.reason}; clear the space"))
        return Trigger.RECALLED

    def _watch_climb(self, drone: Drone, now: float) -> Trigger | None:
        """A drone that gets another body's poses climbs without end, so nothing may interrupt this watch."""
        legs, sample, supervisor = drone.legs, drone.link.telemetry, self._supervisor
        climb, has_started = _climb(drone, now), legs.confirmed.at >= drone.lifecycle.since
        is_idle = sample is not None and not sample.flying
        never_starts = all(
            is_idle and drone.link.sampled_at > leg.latest + _ARM_INTERVAL
            for leg in legs.unconfirmed.values()
        )
        if _rise(drone) > _RISEN and climb > _RISEN / 4:
            return Trigger.ROSE
        if climb > _RISEN and (stand_in := self._stand_in(now)):
            supervisor.act(now, drone, self._mistaken_for(stand_in))
            if stand_in.state not in RESTING:
                supervisor.act(now, stand_in, self._mistaken_for(drone))
        elif _has_dropped_its_takeoff(drone, now) if has_started else never_starts:
            return self._stay_down(drone, now)
        elif now - drone.pose.seen_at > self._safety.pose_gap / 2:
            if climb > _UNSEEN_CLIMB:
                supervisor.tell(now, drone, "hop_aborted", "the tracker lost it as it lifted off")
                self._next_launch = now + _SETTLING
                if self._fleet.config.has_one_marker(drone.config):  # a fall upsets the lean that it believes
                    drone.departure.realignment = Realignment(drone, supervisor)
                return self._stay_down(drone, now)
        elif (
            climb > _UNANSWERED_CLIMB if has_started else now - drone.lifecycle.since > self._safety.link_dead
        ):
            supervisor.act(now, drone, Finding(Hazard.NO_CLIMB, climb))
        return None

    def _stay_down(self, drone: Drone, now: float) -> Trigger:
        self._supervisor.send(now, MotorsOff(drone.name))
        return Trigger.STAYED_DOWN

    def _mistaken_for(self, other: Drone) -> Finding:
        if self._fleet.config.markers_of(other.config):
            return Finding(Hazard.WRONG_START, detail=other.name)
        return Finding(Hazard.WRONG_BODY, detail=other.config.body_name)

    def _stand_in(self, now: float) -> Drone | None:
        """Return a drone whose body is higher than it was told to be."""
        for other in self._drones:
            has_never_flown = other.state in RESTING and other.departure.check is None
            if has_never_flown and _rise(other) > _RISEN:
                return other
            if other.state in _CLIMBING and _rise(other) > _climb(other, now) + _TOO_HIGH:
                return other
        return None

    def _check_heading(self, drone: Drone, now: float, may_move: bool) -> Trigger | None:
        departure, supervisor = drone.departure, self._supervisor
        if (error := self._fleet.heading_errors.get(drone.index)) is not None:  # the relay has found it
            if departure.realignments == _MOST_REALIGNMENTS:
                supervisor.act(now, drone, Finding(Hazard.HEADING_LOST, abs(math.degrees(error))))
                return None
            departure.realignments += 1
            departure.realignment = Realignment(drone, supervisor)
            return Trigger.HEADING_WRONG
        assert departure.check is not None
        is_up = _rise(drone) > _CLEAR_OF_GROUND or drone.legs.is_at_rest(now)
        if is_up and self._airspace.is_threatened(drone, now):  # only a planner can take it aside
            departure.check.give_up("it had to make way for a moving obstacle")
            is_done = True
        else:
            is_done = departure.check.is_done(now, may_move)
        while departure.check.findings:
            supervisor.act(now, drone, departure.check.findings.pop(0))
        return Trigger.HOVERS if is_done else None


def _is_yet_to_lift_off(drone: Drone) -> bool:
    is_landing_to_realign = drone.departure.realignment is not None and drone.state in POWERED
    return drone.lifecycle.is_wanted and (drone.state is State.GROUNDED or is_landing_to_realign)


def _has_dropped_its_takeoff(drone: Drone, now: float) -> bool:
    """Return whether the firmware is idle again after it accepted a takeoff, so that another try may work.

    Its supervisor disarms and rearms when a timeout ends, and that stops whatever has just been started.
    """
    sample = drone.link.telemetry
    is_idle = sample is not None and not sample.flying and not any(sample.setpoint)
    is_fresh = drone.link.sampled_at > drone.legs.confirmed.at + _STARTING
    return is_idle and is_fresh and now - drone.departure.due_since < _PATIENCE


def _rise(drone: Drone) -> float:
    """Return how far (m) the drone's body has risen."""
    return float(drone.pose.position[2]) - drone.departure.stood_at


def _climb(drone: Drone, now: float) -> float:
    """Return how far (m) the drone's setpoint has risen."""
    return max(float(setpoint[2]) for setpoint in drone.legs.setpoints(now)) - drone.departure.stood_at
