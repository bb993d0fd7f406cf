"""The one loop that every flight runs: inputs from a rig, through the station, and back out."""

import socket
from collections.abc import Iterator, Sequence
from typing import Protocol

from rlss_hw.flight.messages import Input, Result, TakenOver, Tick
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.station import Station
from rlss_hw.geometry.kernel import Array
from rlss_hw.trace import TRACE_STEP

Packet = tuple[float, str | None, bytes]  # when, the drone or None for a broadcast, and the CRTP bytes


class Rig(Protocol):
    """What surrounds the station: a clock, a tracker, links and a planner."""

    relay_report: socket.socket | None  # on which a relay tells what it did after the station's end

    def wait(self) -> tuple[float, list[Input]]:
        """The time of the next tick, and what has arrived by then."""

    def act(self, tick: Tick) -> None: ...

    def put(self, message: Input) -> None:
        """Hand the station a message from any thread or signal handler."""

    def positions(self, measured: Array) -> Array:
        """The best knowledge of where the drones are."""

    def headings(self, drones: Sequence[Drone]) -> Array:
        """Likewise, of which way they face."""

    def packets(self, tick: Tick) -> Sequence[Packet]:
        """The best knowledge of what the drones were sent since the last tick."""

    def aftermath(self) -> Iterator[float]:
        """Let time pass for as long as there is more to trace once the station has finished."""

    def close(self) -> None: ...


class Observer(Protocol):
    """Records or shows a flight. In real time neither call may wait for anything."""

    def observe(self, tick: Tick) -> None: ...

    def sample(self, t: float, positions: Array) -> None:
        """Every drone's position, every 10 ms of trace time."""


class Flight:
    def __init__(self, station: Station, rig: Rig, observers: Sequence[Observer] = ()) -> None:
        self.station, self.rig, self._observers = station, rig, observers
        self.now = 0.0
        self._samples = 0

    def run(self) -> Result:
        while self.station.result is None:
            self.step()
        return self.station.result

    def step(self) -> Tick:
        self.now, inputs = self.rig.wait()
        tick = self.station.step(self.now, inputs)
        self.rig.act(tick)
        for observer in self._observers:
            observer.observe(tick)
        if not any(isinstance(message, TakenOver) for message in inputs):  # the relay has traced that time
            self._trace(self.now)
        for t in self.rig.aftermath() if tick.result else ():
            self._trace(t)
        return tick

    def _trace(self, now: float) -> None:
        station = self.station
        while station.began is not None and station.began + self._samples * TRACE_STEP <= now + 1e-6:
            positions = self.rig.positions(station.fleet.positions)
            for observer in self._observers:
                observer.sample(self._samples * TRACE_STEP, positions)
            self._samples += 1
