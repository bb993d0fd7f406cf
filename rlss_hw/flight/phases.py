"""The phases of a flight, from preflight to its result, and what runs in each."""

import math
from collections.abc import Iterator

from firmware_bridge.messages import Arm
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.rounds import Rounds
from rlss_hw.flight.manoeuvres.descent import Descent
from rlss_hw.flight.manoeuvres.goals import Goals
from rlss_hw.flight.manoeuvres.landing import Lander
from rlss_hw.flight.manoeuvres.mission import Mission
from rlss_hw.flight.manoeuvres.sway import Sway
from rlss_hw.flight.manoeuvres.takeoff import ARMING_TIME, Takeoff
from rlss_hw.flight.messages import Operator, Options, Order, Phase, Result
from rlss_hw.flight.preflight.procedure import Preflight
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, State, Trigger
from rlss_hw.flight.safety.contacts import Contacts
from rlss_hw.flight.safety.detectors import Detectors
from rlss_hw.flight.safety.hazards import Action, Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.planner.swarm import Desire

IN_FLIGHT = (Phase.TAKEOFF, Phase.MISSION, Phase.LANDING)
_BEFORE_FLIGHT = (Phase.PREFLIGHT, Phase.READY, Phase.ARMING)
_AT_CALL = POWERED | {State.GROUNDED, State.LANDED}
_REVIEW_INTERVAL = 0.045  # s
_STOP_PATIENCE = 3.0  # s to wait for the drones to confirm an emergency stop


class Phases:
    def __init__(
        self, fleet: Fleet, options: Options, airspace: Airspace, rounds: Rounds, supervisor: Supervisor
    ) -> None:
        self.phase, self._since = Phase.PREFLIGHT, 0.0
        self.began: float | None = None  # the first takeoff command
        self.result: Result | None = None
        self.preflight = Preflight(fleet, airspace, options, supervisor)
        self.mission = Mission(fleet, airspace, supervisor)
        self._takeoff = Takeoff(fleet, airspace, supervisor, options.scripted)
        self._sway = Sway(fleet, airspace, supervisor)
        self._lander = Lander(fleet, airspace, supervisor)
        self._descent = Descent(fleet, airspace, supervisor)
        self._detectors = Detectors(fleet, airspace, rounds)
        self._goals = Goals(fleet, self.mission, options.scripted)
        self._contacts = Contacts(fleet, airspace)
        self._fleet, self._airspace = fleet, airspace
        self._config, self._drones, self._options = fleet.config, fleet.drones, options
        self._supervisor, self._rounds = supervisor, rounds
        self.is_cleared = False  # whether the order to go has been given
        self._has_called_up = False  # if not, the order to go calls all drones up
        self._held_by: str | None = None
        self._reviewed_at = -math.inf
        for name in options.carried:
            supervisor.advance(fleet.by_name[name], Trigger.PICKED_UP, 0.0)

    def is_wanted(self, drone: Drone) -> bool:
        is_called = drone.lifecycle.is_wanted and drone.state in _AT_CALL
        return drone.state is State.CARRIED or (is_called and not self._supervisor.wants_down(drone))

    def wants_legs(self, drone: Drone) -> bool:
        return (self._lander if drone.state is State.RETURNING else self.mission).wants_legs(drone)

    def desire(self, drone: Drone, t: float) -> Desire:
        return (self._lander if drone.state is State.RETURNING else self.mission).desire(drone, t)

    def heading(self, drone: Drone, t: float) -> float | None:
        return None if drone.state is State.RETURNING else self.mission.heading(drone, t)

    def obey(self, now: float, operator: Operator) -> None:
        order, supervisor = operator.order, self._supervisor
        if order is Order.GO:
            self.is_cleared = True
            if not (self._has_called_up or self._options.on_demand or self.began is not None):
                self.launch(self._drones, now)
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

    def launch(self, drones: list[Drone], now: float) -> None:
        """Call drones up. One that is still landing takes off once it is down."""
        self._has_called_up = True
        for drone in drones:
            if hazard := drone.health.ended_by:
                why = f"{hazard.kind} has ended its flight"
                self._supervisor.act(now, drone, Finding(Hazard.TAKEOFF_REFUSED, detail=why))
            elif not self._supervisor.wants_down(drone):
                self._supervisor.advance(drone, Trigger.CALLED_UP, now)

    def recall(self, drones: list[Drone], now: float) -> None:
        for drone in drones:
            self.mission.dismiss(drone)
            self._supervisor.advance(drone, Trigger.RECALLED, now)

    def take_over(self, now: float, why: str) -> None:
        """Land a flight that another station began, with no planner."""
        self.began, self._lander.has_planner = now, False
        for drone in self._drones:
            if drone.legs.is_flying:
                self._supervisor.advance(drone, Trigger.HOVERS, now)
            elif drone.legs.count and not drone.legs.descent:
                self._supervisor.advance(drone, Trigger.CUT, now)
        self._enter(Phase.LANDING, now)
        self._supervisor.act(now, None, Finding(Hazard.STATION_LOST, detail=why))

    def give_up(self, now: float, reason: str) -> None:
        self._finish(now, "incomplete", reason)

    def step(self, now: float) -> None:
        if self._supervisor.ending is Action.STOP_ALL and self.phase is not Phase.DONE:
            self._confirm_stop(now)
        if self.phase in (Phase.PREFLIGHT, Phase.READY):
            self._check(now)
        elif self.phase is Phase.ARMING:
            self._arm(now)
        if self.phase not in IN_FLIGHT:
            return
        for drone, finding in self._contacts.seen(now):
            self._supervisor.act(now, drone, finding)
        if now - self._reviewed_at >= _REVIEW_INTERVAL:
            self._reviewed_at = now
            self._review(now)
            self._sway.step(now)
            self._bring_down(now)
            self._takeoff.prepare(now)
            self._conclude(now)
        if self.phase is Phase.TAKEOFF or self._takeoff.is_under_way:
            self._take_off(now)

    def _check(self, now: float) -> None:
        passed = self.preflight.step(now)
        if passed:
            self.preflight.check_again(now)  # the lab may change while the operator decides
            self._enter(Phase.ARMING if self.is_cleared else Phase.READY, now)
        elif passed is not None:
            first = self.preflight.announce_failures(now)
            self._finish(now, "refused", f"{first.drone}: {first.message}" if first.drone else first.message)

    def _arm(self, now: float) -> None:
        grounded = [drone for drone in self._drones if drone.state is State.GROUNDED]
        if self._options.airborne:
            self.launch(grounded, now)
        flying = [drone for drone in grounded if drone.lifecycle.is_wanted]
        unarmed = [drone.name for drone in flying if not self._takeoff.arm(drone, now)]
        if unarmed:
            if now - self._since > ARMING_TIME:
                self._finish(now, "refused", f"{', '.join(unarmed)} did not arm; check motors and propellers")
            return
        self.began = now
        self._enter(Phase.TAKEOFF, now)
        self._fleet.begin_flight()
        for drone in flying if self._options.airborne else ():
            self._supervisor.advance(drone, Trigger.HOVERS, now)
        self._takeoff.prepare(now)
        self.mission.prepare()

    def _bring_down(self, now: float) -> None:
        for drone in sorted(self._drones, key=lambda drone: drone.legs.end[2]):  # the lowest has first choice
            if drone.state is State.RETURNING:
                self._supervisor.advance(drone, self._lander.step(drone, now), now)
            elif drone.state in (State.LANDING, State.FALLING):
                self._supervisor.advance(drone, self._descent.step(drone, now), now)

    def _take_off(self, now: float) -> None:
        self._takeoff.step(now, held=self._held_by is not None)
        if self.phase is Phase.TAKEOFF and not self._takeoff.is_under_way:
            self.mission.begin(now)
            self._enter(Phase.MISSION, now)
            self._reviewed_at = -math.inf

    def _review(self, now: float) -> None:
        supervisor, detectors = self._supervisor, self._detectors
        supervisor.review(now, None, self._general_findings(now))
        for drone in self._drones:
            supervisor.review(
                now, drone, [*detectors.of_drone(drone, now), *self._goals.of_drone(drone, now)]
            )
        for drone, finding in self._contacts.unseen(now):
            supervisor.act(now, drone, finding)
        self._airspace.update(now)

    def _conclude(self, now: float) -> None:
        supervisor, mission, drones = self._supervisor, self.mission, self._drones
        if self.phase is not Phase.TAKEOFF:
            mission.step(now)
        if self.phase is Phase.MISSION and not supervisor.ending and not mission.under_way():
            may_fly = (d.state in _AT_CALL and not supervisor.wants_down(d) for d in drones)
            if not any(map(mission.has_arrived, drones)) and not (self._options.scripted and any(may_fly)):
                supervisor.end(now, Action.LAND_ALL)
            elif not self._options.scripted and mission.complete(now - (self.began or 0)):
                action = Action.HOLD if self._options.airborne else Action.LAND_ALL
                supervisor.tell(now, None, "arrived", "every drone still flying is at its goal", action)
                supervisor.end(now, Action.LAND_ALL)
        if supervisor.ending is Action.LAND_ALL:
            self._enter(Phase.LANDING, now)
            if all(_has_ended(drone, now) for drone in drones):
                trouble = supervisor.trouble
                self._finish(
                    now, "incomplete" if trouble else "completed", trouble or "the mission is complete"
                )

    def _general_findings(self, now: float) -> Iterator[Finding]:
        yield from self._detectors.of_room(now)
        if self._held_by:
            yield Finding(Hazard.OPERATOR_HOLD, detail=self._held_by)
        if overrun := self._rounds.overrun(now):
            yield Finding(Hazard.PLANNER_SLOW, overrun)
        if self._rounds.waiting_for(now) > self._config.safety.planner_stuck:
            yield Finding(Hazard.PLANNER_STUCK, self._rounds.waiting_for(now))
        timed = not self._supervisor.ending and (self._config.mission.timeout or not self._options.scripted)
        if timed and self.began is not None and now - self.began > self.mission.timeout:
            late = ", ".join(drone.name for drone in self.mission.under_way()) or "the swarm"
            yield Finding(Hazard.MISSION_TIMEOUT, now - self.began, late)

    def _confirm_stop(self, now: float) -> None:
        self._enter(Phase.STOPPING, now)
        linked = [drone for drone in self._drones if drone.link.connection]
        silent = [
            drone.name for drone in linked if not (drone.link.telemetry and drone.link.telemetry.locked)
        ]
        if not silent or now - self._since > _STOP_PATIENCE:
            news = (
                f"{', '.join(silent)} did not confirm it; keep clear" if silent else "every drone confirms it"
            )
            self._supervisor.tell(now, None, "stop_unconfirmed" if silent else "stop_confirmed", news)
            for drone in self._drones:
                self._supervisor.advance(drone, Trigger.CAME_TO_REST, now)
            self._finish(now, "emergency_stop", f"{self._supervisor.trouble}; {news}")

    def _enter(self, phase: Phase, now: float) -> None:
        if phase is not self.phase:
            self.phase, self._since = phase, now

    def _finish(self, now: float, outcome: str, reason: str) -> None:
        for drone in self._drones if self.phase is Phase.ARMING else ():  # or brushless ones would idle on
            if drone.link.connection:
                self._supervisor.send(now, Arm(drone.name, False))
        self.result = Result(outcome, reason)
        self._enter(Phase.DONE, now)


def _has_ended(drone: Drone, now: float) -> bool:
    if drone.state is State.FLYING:  # only a flight that began in the air ends there
        return drone.legs.is_at_rest(now)
    return drone.state not in POWERED and drone.state is not State.FALLING
