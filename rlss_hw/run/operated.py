"""A flight with an operator: the live table, keys, signals and the question before takeoff."""

from collections.abc import Sequence
from contextlib import ExitStack

from rlss_hw.flight.messages import Operator, Order, Phase, Result
from rlss_hw.flight.station import Station
from rlss_hw.record.recorder import Recorder
from rlss_hw.run import controls
from rlss_hw.run.flight import Flight, Observer, Rig
from rlss_hw.ui.terminal import Terminal

_QUESTION = "All checks passed. Stand clear, then press y to take off. Any other key calls it off."


def fly_operated(
    station: Station,
    rig: Rig,
    recorder: Recorder,
    observers: Sequence[Observer],
    *,
    realtime: bool,
    ask: bool,
) -> Result:
    with ExitStack() as stack:
        stack.enter_context(controls.signals(rig.put))
        if realtime:
            stack.enter_context(controls.keyboard(rig.put, lambda: ask and station.phase is Phase.READY))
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
        return flight.run()
