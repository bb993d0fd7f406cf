"""Brings the drones down when the station no longer can, from the relay's own books and by the same rules."""

import math

from firmware_bridge import messages as link
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.rounds import Rounds
from rlss_hw.flight.messages import Event, Operator, Options, Result
from rlss_hw.flight.phases import Phases
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import Trigger
from rlss_hw.flight.safety.supervisor import Supervisor

_MOST_EVENTS = 2000


class Takeover:
    def __init__(self, fleet: Fleet, options: Options) -> None:
        self.airspace = Airspace(fleet)
        self.has_begun = False
        self.events: list[Event] = []
        self._fleet, self._supervisor = fleet, Supervisor(fleet, lands=True)
        self._phases = Phases(fleet, options, self.airspace, Rounds(fleet, self.airspace), self._supervisor)
        for name in options.carried:
            fleet.by_name[name].lifecycle.fire(Trigger.PICKED_UP, 0.0)

    @property
    def result(self) -> Result | None:
        return self._phases.result

    def note_takeoff(self, drone: Drone) -> None:
        self.airspace.places.take_home(drone, self.airspace.places.where_it_stands(drone))

    def begin(self, now: float, why: str) -> None:
        self.has_begun = True
        for drone in self._fleet.drones:
            for trigger in _history(drone):
                drone.lifecycle.fire(trigger, now)
        self.airspace.places.review()
        self._phases.take_over(now, why)

    def obey(self, now: float, operator: Operator) -> None:
        self._phases.obey(now, operator)

    def step(self, now: float) -> list[link.Command]:
        self._phases.step(now)
        commands, events = self._supervisor.take_output()
        self.events = (self.events + events)[:_MOST_EVENTS] if events else self.events
        return [*self.airspace.take_commands(), *commands]


def _history(drone: Drone) -> list[Trigger]:
    """What leads to the state that the commands so far have left it in."""
    legs = drone.legs
    is_descending = legs.descent is not None
    if legs.stopped_at < math.inf:
        return [Trigger.MUST_LAND if is_descending else Trigger.CUT]
    if not legs.count:
        return [Trigger.MUST_LAND]
    return [Trigger.HOVERS, Trigger.MUST_LAND, *[Trigger.DESCENDS] * is_descending]
