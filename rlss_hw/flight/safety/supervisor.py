"""Applies the hazard table to what the detectors find, and says so. Every change of state is made here."""

from collections.abc import Iterable

from firmware_bridge.messages import (
    Arm,
    AskParameter,
    Command,
    EmergencyStop,
    MotorsOff,
    Reboot,
    ResetEstimator,
)
from rlss_hw.flight.messages import Event
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, State, Trigger
from rlss_hw.flight.records.progress import Health
from rlss_hw.flight.safety.hazards import ACCIDENTS, Action, Finding, Hazard

_QUIET = 2.0  # s before the same note about the same drone is made again
_TRIGGERS = {
    Action.LAND: Trigger.RETIRED,
    Action.LAND_ALL: Trigger.RETIRED,
    Action.CUT: Trigger.CUT,
    Action.STOP_ALL: Trigger.CUT,
}


class Supervisor:
    def __init__(self, fleet: Fleet, lands: bool) -> None:
        self.ending: Action | None = None  # LAND_ALL or STOP_ALL, once either is called for
        self._fleet, self._lands = fleet, lands
        self._events: list[Event] = []
        self._commands: list[Command] = []
        self._health = Health()  # of the flight as a whole
        self._noted: dict[tuple[Drone | None, Hazard, str], float] = {}
        self._first_trouble = ""
        self._accidents: dict[Hazard, str] = {}

    @property
    def trouble(self) -> str:
        """Why the flight is not complete: its worst accident, and what first went wrong."""
        accident = next((self._accidents[hazard] for hazard in ACCIDENTS if hazard in self._accidents), "")
        if accident and self._first_trouble and not accident.endswith(self._first_trouble):
            return f"{accident.rstrip('.')}. Also {self._first_trouble}"
        return accident or self._first_trouble

    def advance(self, drone: Drone, trigger: Trigger | None, now: float) -> None:
        if trigger:
            drone.lifecycle.update(trigger, now)

    def is_held(self, drone: Drone) -> bool:
        hazards = drone.health.hazards | self._health.hazards
        return any(hazard.action_in(drone.state) is Action.HOLD for hazard in hazards)

    def wants_down(self, drone: Drone) -> bool:
        return drone.lifecycle.is_retired or self.ending is not None

    def take_output(self) -> tuple[list[Command], list[Event]]:
        output, self._commands, self._events = (self._commands, self._events), [], []
        return output

    def send(
        self, now: float, command: Arm | AskParameter | MotorsOff | EmergencyStop | Reboot | ResetEstimator
    ) -> None:
        """Anything that sets no drone moving."""
        self._fleet.note(command, now)
        self._commands.append(command)

    def tell(
        self, now: float, drone: Drone | None, kind: str, message: str, action: str = Action.NOTE
    ) -> None:
        self._events.append(Event(now, drone.name if drone else None, kind, str(action), message))

    def review(self, now: float, drone: Drone | None, findings: Iterable[Finding]) -> None:
        """Act on what is new among all that is wrong with a drone, or with the flight as a whole."""
        found = {finding.hazard: finding for finding in findings}
        health = drone.health if drone else self._health
        for hazard, finding in found.items():
            if hazard not in health.hazards or (drone and _is_cut_overdue(drone, hazard)):
                self.act(now, drone, finding)
        health.hazards = set(found)

    def act(self, now: float, drone: Drone | None, finding: Finding) -> None:
        hazard, name = finding.hazard, drone.name if drone else None
        action = hazard.action_in(drone.state if drone else State.LANDING if self.ending else State.FLYING)
        reason = f"{name}: {finding.message}" if name else finding.message
        if hazard in ACCIDENTS:
            self._accidents.setdefault(hazard, f"{hazard.kind.replace('_', ' ').upper()}: {reason}")
        note = drone, hazard, finding.detail if hazard is Hazard.PARAMETER_FAILED else ""
        if action in _TRIGGERS or now - self._noted.get(note, -_QUIET) >= _QUIET:
            self._noted = {old: at for old, at in self._noted.items() if now - at < _QUIET} | {note: now}
            self.tell(now, drone, hazard.kind, finding.message, action)
        if action not in _TRIGGERS:
            return
        self._first_trouble = reason if action is Action.STOP_ALL else self._first_trouble or reason
        if action is Action.STOP_ALL or (action is Action.CUT and drone):
            self.send(now, EmergencyStop(name if action is Action.CUT else None))
        if action in (Action.LAND_ALL, Action.STOP_ALL):
            self.end(now, action)
        elif drone:
            drone.health.ended_by = drone.health.ended_by or hazard
            self.advance(drone, _TRIGGERS[action], now)

    def end(self, now: float, action: Action) -> None:
        self.ending = Action.STOP_ALL if self.ending is Action.STOP_ALL else action
        if self._lands or action is Action.STOP_ALL:
            for drone in self._fleet.drones:
                self.advance(drone, _TRIGGERS[action], now)


def _is_cut_overdue(drone: Drone, hazard: Hazard) -> bool:
    """Return whether a hazard that was only noted during a descent, since stopped, now cuts the motors."""
    return drone.state in POWERED and hazard.action_in(drone.state) is Action.CUT
