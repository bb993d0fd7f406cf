"""The station's tick. It does no I/O and reads no clock, so a lab, the simulator and a log drive it alike."""

import math
from collections.abc import Iterator

import numpy as np

from firmware_bridge.messages import Command, KeepAlive, LinkHealth, Poses, RadioBudget
from rlss_hw.config.model import Config
from rlss_hw.flight.claims import Claims
from rlss_hw.flight.detectors import Detectors
from rlss_hw.flight.drone import POWERED, Drone, State
from rlss_hw.flight.hazards import Action, Finding, Hazard
from rlss_hw.flight.landing import Landing
from rlss_hw.flight.messages import (
    Input,
    Operator,
    Options,
    Order,
    Phase,
    Result,
    SetObstacle,
    SetRoute,
    Status,
    Tick,
)
from rlss_hw.flight.mission import Mission
from rlss_hw.flight.preflight import Preflight
from rlss_hw.flight.reports import take_report
from rlss_hw.flight.rounds import Rounds
from rlss_hw.flight.status import drone_status
from rlss_hw.flight.supervisor import Supervisor
from rlss_hw.flight.takeoff import ARMING_TIME, Takeoff
from rlss_hw.flight.world import World
from rlss_hw.geometry.index import ShapeIndex
from rlss_hw.mocap.frame import Frame, TrackerTrouble
from rlss_hw.mocap.tracking import Tracking, Verdict
from rlss_hw.planner.swarm import Outcomes

_REVIEW_INTERVAL, _STATUS_INTERVAL, _WATCHDOG_INTERVAL = 0.045, 0.095, 0.195  # s
_STOP_PATIENCE = 3.0  # s to wait for the drones to confirm an emergency stop
_BEFORE_FLIGHT = (Phase.PREFLIGHT, Phase.READY, Phase.ARMING)
_IN_FLIGHT = (Phase.TAKEOFF, Phase.MISSION, Phase.LANDING)


class Station:
    def __init__(self, config: Config, options: Options) -> None:
        self.config, self.options = config, options
        self.phase, self._phase_since = Phase.PREFLIGHT, 0.0
        self.began: float | None = None  # the first takeoff command
        self.result: Result | None = None
        self.tracking = tracking = Tracking(config)
        self.drones = drones = [Drone(k, config, tracking) for k in range(len(config.drones))]
        self._by_name = {drone.name: drone for drone in drones}
        for name in options.carried:
            self._by_name[name].enter(State.CARRIED, 0.0)
        self.world = world = World(config, tracking)
        self.claims = claims = Claims(drones, world, config.safety)
        self._supervisor = supervisor = Supervisor(drones, lands=not options.airborne)
        self._detectors = Detectors(config.safety, drones, tracking, world)
        self.preflight = Preflight(config, options, drones, tracking, world, claims, supervisor)
        self._takeoff = Takeoff(config.safety, drones, claims, supervisor)
        self._mission = Mission(config, drones, world, supervisor)
        self._landing = Landing(config.safety, drones, world, claims, supervisor)
        self._rounds = Rounds(config, drones, world, claims)
        self._cleared = False  # whether the order to go has been given
        self._held_by: str | None = None
        self._radio_load: dict[str, float] = {}
        self._reviewed_at = self._status_at = self._fed_at = self._forwarded_at = -math.inf
        self._landing_due = False

    def step(self, now: float, inputs: list[Input]) -> Tick:
        supervisor, phase = self._supervisor, self.phase
        for message in inputs:
            self._take(now, message)
        if self.phase in _BEFORE_FLIGHT:
            self._prepare(now)
        if self.phase in _IN_FLIGHT:
            self._fly(now)
        if supervisor.ending is Action.STOP_ALL:
            self._confirm_stop(now)
        snapshot = self._rounds.begin(now) if self._is_planning else None

        commands = [*supervisor.commands, *self._lifelines(now)]
        events, supervisor.events, supervisor.commands = supervisor.events, [], []
        due = now - self._status_at >= _STATUS_INTERVAL or self.phase is not phase
        status = self._status(now) if due else None
        checks = self.preflight.checks if phase is Phase.PREFLIGHT and self.phase is not phase else []
        return Tick(now, inputs, commands, events, snapshot, status, checks, self.result)

    def _take(self, now: float, message: Input) -> None:
        match message:
            case Frame():
                self.tracking.update(message)
            case Outcomes():
                self._supervisor.commands += self._rounds.finish(now, message)
            case Operator():
                self._obey(now, message)
            case TrackerTrouble():
                self.preflight.tracker_trouble = self._detectors.tracker_trouble = message.reason
            case RadioBudget():
                self.preflight.take_budget(message)
                self._rounds.take_budget(message)
            case SetRoute():
                self._mission.set_route(self._by_name[message.drone], message.waypoints, message.bezier, now)
            case SetObstacle():
                self.world.set_obstacle(message.name, message.obstacle)
                self._rounds.void()
            case _:
                take_report(self._by_name, message, now)
                if isinstance(message, LinkHealth):
                    self._radio_load[message.radio] = message.load

    def _obey(self, now: float, operator: Operator) -> None:
        order, supervisor = operator.order, self._supervisor
        if order is Order.GO:
            self._cleared = True
        elif order is Order.HOLD or order is Order.RESUME:
            self._held_by = operator.source if order is Order.HOLD else None
        elif order is Order.STOP:
            if supervisor.ending is not Action.STOP_ALL:
                supervisor.act(now, None, Finding(Hazard.ESTOP, detail=operator.source))
        elif self.phase in _BEFORE_FLIGHT:
            self._finish(now, "refused", f"called off before takeoff by {operator.source}")
        elif order is Order.FINISH:
            supervisor.end(now, Action.LAND_ALL)
        else:
            supervisor.act(now, None, Finding(Hazard.OPERATOR_LAND, detail=operator.source))

    def _prepare(self, now: float) -> None:
        flying = [drone for drone in self.drones if drone.state is State.GROUNDED]
        if self.phase is Phase.ARMING:
            unarmed = [drone.name for drone in flying if not self._takeoff.arm(drone, now)]
            if not unarmed:
                self._begin_flight(now, flying)
            elif now - self._phase_since > ARMING_TIME:
                self._finish(now, "refused", f"{', '.join(unarmed)} did not arm; check motors and propellers")
            return
        passed = self.preflight.step(now)
        if passed is False:
            for check in self.preflight.failures:
                self._supervisor.tell(
                    now, self._by_name.get(check.drone or ""), "preflight", check.message, "refuse"
                )
            first = self.preflight.failures[0]
            self._finish(now, "refused", f"{first.drone}: {first.message}" if first.drone else first.message)
        elif passed:
            self.preflight.check_again(now)  # the lab may change while the operator decides
            self._enter(Phase.ARMING if self._cleared else Phase.READY, now)

    def _begin_flight(self, now: float, flying: list[Drone]) -> None:
        self.began = now
        self._enter(Phase.TAKEOFF, now)
        for drone in flying:
            if self.options.airborne and drone.telemetry:
                drone.legs.rest_at(np.array(drone.telemetry.setpoint))
                drone.parked, drone.last_leg_at = drone.legs.confirmed.curve.end, now
                drone.enter(State.FLYING, now)
            else:
                drone.rest_z, self.tracking.guarded[drone.index] = float(drone.position[2]), True

    def _fly(self, now: float) -> None:
        if self.phase is Phase.TAKEOFF:
            self._takeoff.step(now, self._rounds.make_way(now))
            if not any(drone.state in (State.GROUNDED, State.TAKING_OFF) for drone in self.drones):
                self._mission.begin(now)
                self._enter(Phase.MISSION, now)
                self._reviewed_at = -math.inf
        if now - self._reviewed_at >= _REVIEW_INTERVAL:
            self._reviewed_at, self._landing_due = now, True
            self._review(now)
        if self._landing_due:  # repeated each tick until it gets a moment between two rounds
            self._landing_due = not self._rounds.make_way(now)
            self._landing.step(now, may_claim=not self._landing_due)

    def _review(self, now: float) -> None:
        supervisor = self._supervisor
        supervisor.review(now, None, self._general_findings(now))
        for drone in self.drones:
            supervisor.review(
                now, drone, self._detectors.of_drone(drone, now) if drone.state in POWERED else ()
            )
        if self.phase is not Phase.TAKEOFF:
            self._mission.step(now)
        if self.phase is Phase.MISSION and not supervisor.ending and not self._mission.under_way():
            if any(self._mission.has_arrived(drone) for drone in self.drones) and not self.options.scripted:
                supervisor.tell(
                    now, None, "arrived", "every drone still flying is at its goal", Action.LAND_ALL
                )
                supervisor.end(now, Action.LAND_ALL)
            elif not any(drone.state in (State.FLYING, State.CARRIED) for drone in self.drones):
                supervisor.end(now, Action.LAND_ALL)
        if supervisor.ending is Action.LAND_ALL:
            self._enter(Phase.LANDING, now)
            if all(self._has_ended(drone, now) for drone in self.drones):
                trouble = supervisor.first_trouble
                self._finish(
                    now, "incomplete" if trouble else "completed", trouble or "the mission is complete"
                )

    def _general_findings(self, now: float) -> Iterator[Finding]:
        yield from self._detectors.of_room(now)
        if self._held_by:
            yield Finding(Hazard.OPERATOR_HOLD, detail=self._held_by)
        if self._rounds.overran:
            yield Finding(Hazard.PLANNER_SLOW, self._rounds.overran)
        if self._rounds.waiting_for(now) > self.config.safety.planner_stuck:
            yield Finding(Hazard.PLANNER_STUCK, self._rounds.waiting_for(now))
        timed = not self._supervisor.ending and (self.config.mission.timeout or not self.options.scripted)
        if timed and self.began is not None and now - self.began > self._mission.timeout:
            late = ", ".join(drone.name for drone in self._mission.under_way()) or "the swarm"
            yield Finding(Hazard.MISSION_TIMEOUT, now - self.began, late)

    def _has_ended(self, drone: Drone, now: float) -> bool:
        if drone.state is State.FLYING:  # only a flight that began in the air ends there
            return drone.legs.is_at_rest(now)
        return drone.state not in POWERED and drone.state is not State.FALLING

    @property
    def _is_planning(self) -> bool:
        if self.phase is Phase.LANDING:
            return any(drone.state is State.RETURNING for drone in self.drones)
        return self.phase in _IN_FLIGHT

    def _confirm_stop(self, now: float) -> None:
        if self.phase is Phase.DONE:
            return
        self._enter(Phase.STOPPING, now)
        linked = [drone for drone in self.drones if drone.connection and drone.state is not State.LANDED]
        silent = [drone.name for drone in linked if not (drone.telemetry and drone.telemetry.locked)]
        if not silent or now - self._phase_since > _STOP_PATIENCE:
            news = (
                f"{', '.join(silent)} did not confirm it; keep clear" if silent else "every drone confirms it"
            )
            self._supervisor.tell(now, None, "stop_unconfirmed" if silent else "stop_confirmed", news)
            for drone in self.drones:
                drone.enter(State.DOWN if drone.state is State.FALLING else drone.state, now)
            self._finish(now, "emergency_stop", f"{self._supervisor.first_trouble}; {news}")

    def _lifelines(self, now: float) -> Iterator[Command]:
        """Poses, of which only believed ones are forwarded, and the watchdog's food."""
        tracking, count = self.tracking, len(self.drones)
        if tracking.frame_times and tracking.frame_times[-1] > self._forwarded_at:
            self._forwarded_at, verdicts = tracking.frame_times[-1], tracking.verdicts[:count].tolist()
            good = [d.index for d in self.drones if verdicts[d.index] <= Verdict.FLIPPED and d.connection]
            attitudes = tracking.attitudes[good]
            if self.config.mocap.send == "position":
                attitudes[:] = math.nan
            elif Verdict.FLIPPED in verdicts:
                attitudes[tracking.verdicts[good] == Verdict.FLIPPED] = math.nan
            if good:
                yield Poses(tuple(self.drones[k].name for k in good), tracking.positions[good], attitudes)
        if (
            self.config.safety.watchdog
            and self.phase in _IN_FLIGHT
            and now - self._fed_at >= _WATCHDOG_INTERVAL
        ):
            self._fed_at = now
            yield KeepAlive(
                tuple(d.name for d in self.drones if d.state is not State.ABSENT and d.connection)
            )

    def _status(self, now: float) -> Status:
        self._status_at = now
        drones = [
            drone_status(drone, now, self._mission.has_arrived(drone), self._supervisor.is_held(drone))
            for drone in self.drones
        ]
        claims = ShapeIndex.of(self.claims.everything(now)).table[:, :6].copy()
        return Status(now, self.phase, self.began, drones, dict(self._radio_load), claims)

    def _enter(self, phase: Phase, now: float) -> None:
        if phase is not self.phase:
            self.phase, self._phase_since = phase, now

    def _finish(self, now: float, outcome: str, reason: str) -> None:
        self.result = Result(outcome, reason)
        self._enter(Phase.DONE, now)
