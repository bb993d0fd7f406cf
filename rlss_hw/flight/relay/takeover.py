"""Brings the drones down when the station no longer can, from the relay's copy of the ledger.

It runs the station's own supervision and lander, with no planner. If those raise an error here too, the
guard's fallback lands the drones.
"""

import math

from firmware_bridge import messages as link
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.rounds import Rounds
from rlss_hw.flight.messages import Event, Operator, Options, Order
from rlss_hw.flight.phases import Phases
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.guard.fallback import Fallback

_MOST_EVENTS = 2000
_FALLBACK_INTERVAL = 0.045  # s
_LAST_WORDS = 0.5  # s for the last commands to go out


class Takeover:
    def __init__(self, fleet: Fleet, options: Options) -> None:
        self.events: list[Event] = []
        self.reason = ""  # for which the flight is incomplete, once all drones are down
        self._fleet = fleet
        self._why = ""
        self._can_supervise = True
        self._airspace = Airspace(fleet)
        self._supervisor = Supervisor(fleet, lands=True)
        self._phases = Phases(fleet, options, self._airspace, Rounds(fleet, self._airspace), self._supervisor)
        self._fallback: Fallback | None = None
        self._stepped_at = self._commanded_at = -math.inf

    @property
    def has_begun(self) -> bool:
        return bool(self._why)

    def state_of(self, drone: Drone) -> State:
        if self._fallback is None:
            return drone.state
        if drone.legs.is_flying:
            return State.LANDING if drone.legs.descent else State.RETURNING
        return State.LANDED if drone.legs.descent or not drone.legs.count else State.DOWN

    def begin(self, why: str, can_supervise: bool = True) -> None:
        """Begin with the next step. With records that cannot be trusted, only the fallback can land."""
        self._why = why
        self._can_supervise = can_supervise

    def obey(self, now: float, source: str) -> None:
        """Take note of an emergency stop, which has gone out already."""
        self._phases.obey(now, Operator(Order.STOP, source))

    def step(self, now: float) -> list[link.Command]:
        commands: list[link.Command] = []
        if self._fallback is None and not self._can_supervise:
            self._fallback = Fallback(self._fleet.ledger, now)
            self._tell(now, None, Finding(Hazard.STATION_LOST, detail=self._why))
        if self._fallback is None:
            try:
                self._supervise(now)
            except Exception as error:  # probably the same bug that ended the station
                self._fallback = Fallback(self._fleet.ledger, now)
                self._tell(now, None, Finding(Hazard.FALLBACK, detail=f"{type(error).__name__}: {error}"))
        elif now - self._stepped_at >= _FALLBACK_INTERVAL:
            self._stepped_at = now
            commands = self._fall_back(self._fallback, now)
        # What was granted before an error is in the ledger, and so it must go out.
        others, events = self._supervisor.take_output()
        self._keep(events)
        return [*self._airspace.take_commands(), *others, *commands]

    def _supervise(self, now: float) -> None:
        if self._phases.began is None:
            self._phases.take_over(now, self._why)
        self._phases.step(now)
        self.reason = self._phases.result.reason if self._phases.result else ""

    def _fall_back(self, fallback: Fallback, now: float) -> list[link.Command]:
        output, by_name = fallback.step(now), self._fleet.by_name
        for name, why in output.forced.items():
            self._tell(now, by_name[name], Finding(Hazard.FORCED_DESCENT, detail=why))
        self._keep([Event(now, name, "landed", "note", "its descent is over") for name in output.landed])
        if output.commands or not fallback.is_done:
            self._commanded_at = now
        elif now - self._commanded_at > _LAST_WORDS:
            grave = [event for event in self.events if event.kind in ("forced_descent", "estop", "fallback")]
            self.reason = "; ".join([f"the flight logic {self._why}", *(event.message for event in grave)])
        return output.commands

    def _tell(self, now: float, drone: Drone | None, finding: Finding) -> None:
        hazard = finding.hazard
        self._keep([Event(now, drone.name if drone else None, hazard.kind, hazard.flight, finding.message)])

    def _keep(self, events: list[Event]) -> None:
        self.events += events[: _MOST_EVENTS - len(self.events)]
