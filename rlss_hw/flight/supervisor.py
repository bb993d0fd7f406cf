"""Applies the hazard table to what the detectors find, and says so."""

from collections.abc import Iterable

from firmware_bridge.messages import Command, EmergencyStop
from rlss_hw.flight.drone import Drone, State, action_for
from rlss_hw.flight.hazards import Action, Finding, Hazard
from rlss_hw.flight.messages import Event

_QUIET = 2.0  # s before the same note about the same drone is made again


class Supervisor:
    def __init__(self, drones: list[Drone], lands: bool) -> None:
        self.events: list[Event] = []
        self.commands: list[Command] = []
        self.first_trouble = ""  # what first kept the mission from completing
        self.ending: Action | None = None  # LAND_ALL or STOP_ALL, once either is called for
        self._drones, self._lands = drones, lands
        self._general: set[Hazard] = set()
        self._noted: dict[tuple[str | None, Hazard], float] = {}

    def tell(
        self, now: float, drone: Drone | None, kind: str, message: str, action: str = Action.NOTE
    ) -> None:
        self.events.append(Event(now, drone.name if drone else None, kind, str(action), message))

    def review(self, now: float, drone: Drone | None, findings: Iterable[Finding]) -> None:
        """Act on what is new among all that is wrong with a drone, or with the flight as a whole."""
        active = drone.hazards if drone else self._general
        found = {finding.hazard: finding for finding in findings}
        for hazard, finding in found.items():
            if hazard not in active:
                self.act(now, drone, finding)
        if found or active:
            active.clear()
            active.update(found)

    def is_held(self, drone: Drone) -> bool:
        return any(action_for(hazard, drone.state) is Action.HOLD for hazard in drone.hazards | self._general)

    def act(self, now: float, drone: Drone | None, finding: Finding) -> None:
        hazard, name = finding.hazard, drone.name if drone else None
        action = action_for(hazard, drone.state if drone else State.LANDING if self.ending else State.FLYING)
        mild = action in (Action.NOTE, Action.HOLD)
        if not mild or now - self._noted.get((name, hazard), -_QUIET) >= _QUIET:
            self._noted[name, hazard] = now
            self.tell(now, drone, hazard.kind, finding.message, action)
        if mild:
            return
        reason = f"{name}: {finding.message}" if name else finding.message
        self.first_trouble = reason if action is Action.STOP_ALL else self.first_trouble or reason
        if drone:
            drone.ended_by = drone.ended_by or hazard
        if action is Action.STOP_ALL or (action is Action.CUT and drone):
            self.commands.append(EmergencyStop(name if action is Action.CUT else None))
        if action in (Action.LAND_ALL, Action.STOP_ALL):
            self.end(now, action)
        elif drone:
            drone.obey(action, now)

    def end(self, now: float, action: Action) -> None:
        self.ending = Action.STOP_ALL if self.ending is Action.STOP_ALL else action
        if self._lands or action is Action.STOP_ALL:
            for drone in self._drones:
                drone.obey(action, now)
