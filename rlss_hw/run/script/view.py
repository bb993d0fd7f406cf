"""What a script can see of its flight."""

from dataclasses import dataclass, field, replace
from typing import get_args

from firmware_bridge.messages import Parameter, Variables
from rlss_hw.flight.messages import Check, Event, Request, Result, Sightings, Status, Tick
from rlss_hw.geometry.kernel import Array

REQUESTS = get_args(Request)
_EVENTS_KEPT = 500


@dataclass(frozen=True, slots=True)
class View:
    status: Status | None = None
    heeded: int = 0  # how many of the script's requests the status reflects
    failures: tuple[Check, ...] = ()  # of preflight
    result: Result | None = None
    tracks: Array | None = None  # newer than the status
    events: tuple[Event, ...] = ()  # the latest
    event_count: int = 0
    # By drone and name: how many answers have come, and the last
    parameters: dict[tuple[str, str], tuple[int, Parameter]] = field(default_factory=dict)
    variables: dict[str, dict[str, float]] = field(default_factory=dict)  # by drone


class Viewer:
    """An observer that keeps the newest view. Another thread may read it, so none is ever changed."""

    def __init__(self) -> None:
        self.view, self._taken = View(), 0

    def observe(self, tick: Tick) -> None:
        view = self.view
        for message in tick.inputs:
            self._taken += isinstance(message, REQUESTS)
            if isinstance(message, Sightings):
                view = replace(view, tracks=message.tracks)
            elif isinstance(message, Parameter):
                key = message.drone, message.name
                count = view.parameters[key][0] if key in view.parameters else 0
                view = replace(view, parameters=view.parameters | {key: (count + 1, message)})
            elif isinstance(message, Variables):
                values = view.variables.get(message.drone, {}) | message.values
                view = replace(view, variables=view.variables | {message.drone: values})
        if tick.events:
            events = (*view.events, *tick.events)[-_EVENTS_KEPT:]
            view = replace(view, events=events, event_count=view.event_count + len(tick.events))
        if tick.checks:
            view = replace(view, failures=tuple(check for check in tick.checks if not check.passed))
        self.view = (
            replace(view, status=tick.status, heeded=self._taken, result=tick.result) if tick.status else view
        )

    def sample(self, t: float, positions: Array) -> None:
        """A script sees what the station knows."""
