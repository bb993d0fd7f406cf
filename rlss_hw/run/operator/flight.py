"""A flight with an operator: the live table, keys, signals and the question before takeoff."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Protocol

from rlss_hw.flight.messages import Operator, Order, Phase, Result
from rlss_hw.flight.station import Station
from rlss_hw.record.writing.recorder import Recorder
from rlss_hw.run.flight import Flight, Observer, Rig
from rlss_hw.run.operator import controls
from rlss_hw.run.script.view import Viewer
from rlss_hw.ui.terminal import Terminal

_QUESTION = "All checks passed. Stand clear, then press y to take off. Any other key calls it off."


class Script(Protocol):
    """What gives the drones their goals, in place of the config."""

    viewer: Viewer

    def fly(self, flight: Flight, say: Callable[[str], None]) -> None:
        """Called once the operator has cleared the flight. It runs the flight to its end."""

    def press_enter(self) -> None: ...


def fly_operated(
    station: Station,
    rig: Rig,
    recorder: Recorder,
    observers: Sequence[Observer],
    *,
    realtime: bool,
    ask: bool,
    script: Script | None = None,
) -> Result:
    def is_asking() -> bool:
        return ask and station.phase is Phase.READY and not station.is_cleared

    with ExitStack() as stack:
        stack.enter_context(controls.signals(rig.put))
        if realtime:
            stack.enter_context(
                controls.keyboard(rig.put, is_asking, script.press_enter if script else lambda: None)
            )
        terminal = stack.enter_context(
            Terminal(station.config, realtime and controls.has_keyboard(), realtime)
        )
        recorder.on_warning = terminal.warn
        flight = Flight(station, rig, [recorder, terminal, *observers])
        if not ask:
            rig.put(Operator(Order.GO, "the command line"))
        while station.phase is Phase.PREFLIGHT:
            flight.step()
        if station.phase is Phase.READY:
            terminal.ask(_QUESTION)
        while script and station.phase in (Phase.READY, Phase.ARMING, Phase.TAKEOFF):
            flight.step()
        if script and station.phase is Phase.MISSION:
            script.fly(flight, terminal.say)
        return flight.run()
