"""The relay's loop, which owns the tracker and the radios. It outlives a station that hangs or dies."""

import contextlib
import dataclasses
import gc
import select
import signal
import socket
import sys
import time
from dataclasses import dataclass

import numpy as np

from firmware_bridge.devices.links import FindDevices
from firmware_bridge.messages import Command, EmergencyStop, Fleet
from firmware_bridge.radio_fleet import open_fleet
from rlss_hw.config.links import drone_specs, link_options
from rlss_hw.config.model import Config
from rlss_hw.errors import RlssError
from rlss_hw.flight.messages import Input, Operator, Options, Order, RelayLoad, TakenOver
from rlss_hw.flight.relay.relay import Arrival, Relay
from rlss_hw.flight.station import Station
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.source import MocapSource
from rlss_hw.record.log import stored
from rlss_hw.record.log.codec import encode
from rlss_hw.run.kernels.warm_up import warm_up_station
from rlss_hw.run.live import stop_line
from rlss_hw.run.live.channel import Channel
from rlss_hw.run.live.trail import Trail
from rlss_hw.run.live.virtual_drones import VirtualDrones, addressed_to

READY, BEGIN, GOODBYE, TAKING_OVER = "ready", "begin", "goodbye", "taking over"
SWITCH_INTERVAL = 0.0005  # s for which a thread may keep the interpreter from another
START_TIMEOUT = 600.0  # s; compiling on a slow computer
LONGEST_TAKEOVER = 600.0  # s; no battery lasts longer
_LONGEST_TICK = 0.01  # s; sooner when a frame, a command or a stop arrives
_LOAD_INTERVAL = 0.5  # s
_REPORT_TIMEOUT = 30.0  # s for the log's writer to take the relay's report


@dataclass(frozen=True)
class Ends:
    """The relay's ends of its sockets, which it closes."""

    station: socket.socket
    stop: socket.socket  # any byte is an emergency stop
    log: socket.socket  # to the log's writer, for what happens after a takeover


def serve(ends: Ends, find_devices: FindDevices | None = None, is_alone: bool = False) -> None:
    """`is_alone` says that the process does nothing else, so that its load is the relay's."""
    with contextlib.ExitStack() as stack:
        for end in ends.log, ends.stop:
            stack.enter_context(end)
        station = stack.enter_context(contextlib.closing(Channel(ends.station)))
        for config, options in station.wait(START_TIMEOUT):
            try:
                loop = _Loop(config, options, station, ends, stack)
            except RlssError as error:
                station.send(error)
                return
            station.send(READY)
            if station.wait(START_TIMEOUT) == [BEGIN]:
                loop.connect(stack, find_devices)
                station.send(READY)
                gc.freeze()  # a full collection over all that is loaded would stall poses
                loop.run(is_alone)


class _Loop:
    def __init__(
        self, config: Config, options: Options, station: Channel, ends: Ends, stack: contextlib.ExitStack
    ) -> None:
        self._config, self._station, self._ends = config, station, ends
        self._real = [
            drone for drone in config.drones if not drone.virtual and drone.name not in options.carried
        ]
        self._names = frozenset(drone.name for drone in self._real)
        self._mocap = [] if config.mocap.is_onboard else [MocapSource(config.mocap)]
        for source in self._mocap:
            stack.callback(source.close)
        warm_up_station(Station(config, options))
        if any(drone.virtual for drone in config.drones):
            VirtualDrones(config, 0.0).lab.advance(0.1)  # compile before the clock runs
        self._relay = Relay(config, options)
        self._trail = Trail()
        self._links: Fleet | None = None
        self._virtual: VirtualDrones | None = None
        self._stop_line, self._stop_line_writer = map(stack.enter_context, socket.socketpair())
        self._sources: list[socket.socket | Channel | MocapSource] = [
            station,
            ends.stop,
            self._stop_line,
            *self._mocap,
        ]
        self._is_over, self._deadline = False, float("inf")

    def connect(self, stack: contextlib.ExitStack, find_devices: FindDevices | None) -> None:
        config = self._config
        for source in self._mocap:
            source.receive()  # these have waited since it started
        if any(drone.virtual for drone in config.drones):
            self._virtual = VirtualDrones(config, time.monotonic())
        if self._real:
            specs = drone_specs(config.model_copy(update={"drones": self._real}))
            self._links = open_fleet(specs, link_options(config), time.monotonic, find_devices)
            stack.callback(self._links.close)
        uris = [drone.uri for drone in self._real if drone.uri]
        stack.enter_context(stop_line.listening(uris, lambda: self._stop_line_writer.sendall(b"!")))

    def run(self, is_alone: bool) -> None:
        takeover, measured_at, used = self._relay.takeover, time.monotonic(), time.process_time()
        while not (self._is_over or takeover.reason or time.monotonic() > self._deadline):
            ready = select.select(self._sources, [], [], _LONGEST_TICK)[0]
            for line, source in (self._ends.stop, None), (self._stop_line, "`rlss-hw stop`"):
                if line in ready:
                    self._answer(line, source)
            self._listen()
            news, now = self._forward(), time.monotonic()
            self._trail.add(now, self._relay.fleet.positions, takeover.has_begun)
            if is_alone and now - measured_at > _LOAD_INTERVAL:
                news.append(RelayLoad((time.process_time() - used) / (now - measured_at)))
                measured_at, used = now, time.process_time()
            if takeover.has_begun:
                self._announce_takeover(now)
            elif news or not ready:
                self._station.send((now, news))
        if takeover.has_begun:
            self._send_record()

    def _answer(self, line: socket.socket, source: str | None) -> None:
        """Stop the motors. The station knows of its own stops, and is told of anyone else's."""
        try:
            is_asked = line.recv(4096)
        except OSError:
            is_asked = b""
        if not is_asked:
            self._sources.remove(line)
            return
        now = time.monotonic()
        self._send(now, [EmergencyStop(None)])
        self._relay.note_stop(now)
        if self._relay.takeover.has_begun:
            self._relay.takeover.obey(now, source or "the operator")
        elif source:
            self._station.send((now, [Operator(Order.STOP, source)]))

    def _listen(self) -> None:
        if self._station not in self._sources:
            return
        relay, now = self._relay, time.monotonic()
        for message in self._station.receive():
            if message == GOODBYE:
                relay.end_flight()
            else:
                self._send(now, relay.pass_on(message, now))
        if not self._station.is_open:
            self._sources.remove(self._station)
            relay.lose_station("raised an error or was killed")
            self._is_over = not relay.takeover.has_begun

    def _forward(self) -> list[Input]:
        """Poses to the radios, and what is new for the station."""
        arrived: list[Arrival] = [*(self._links.receive() if self._links else ())]
        arrived += (message for source in self._mocap for message in source.receive())
        now = time.monotonic()
        arrived = self._virtual.merge(now, arrived) if self._virtual else arrived
        self._send(now, self._relay.take(arrived, now))
        return [*(message for message in arrived if not isinstance(message, Frame)), *self._relay.sightings()]

    def _send(self, now: float, commands: list[Command]) -> None:
        if self._links and commands:
            is_mixed = len(self._real) < len(self._config.drones)
            self._links.send(now, addressed_to(self._names, commands) if is_mixed else commands)
        if self._virtual:
            self._virtual.lab.send(now, addressed_to(self._virtual.names, commands))

    def _announce_takeover(self, now: float) -> None:
        if self._deadline == float("inf"):
            self._deadline = now + LONGEST_TAKEOVER
            self._station.send(TAKING_OVER)

    def _send_record(self) -> None:
        takeover = self._relay.takeover
        reason = takeover.reason or "the relay could not land everyone"
        self._station.send((time.monotonic(), [TakenOver(reason)]))
        report = stored.RelayReport(
            reason,
            [stored.Event(*dataclasses.astuple(event)) for event in takeover.events],
            {drone.name: takeover.state_of(drone).value for drone in self._relay.fleet.drones},
            np.array(self._trail.times),
            np.array(self._trail.positions),
        )
        with contextlib.suppress(OSError):
            self._ends.log.settimeout(_REPORT_TIMEOUT)
            self._ends.log.sendall(encode(report))


def main(find_devices: FindDevices | None = None, is_alone: bool = True) -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:  # it ends by itself, once all are down
        signal.signal(number, signal.SIG_IGN)
    sys.setswitchinterval(SWITCH_INTERVAL)
    serve(
        Ends(*(socket.socket(fileno=int(descriptor)) for descriptor in sys.argv[1:])),
        find_devices,
        is_alone,
    )


if __name__ == "__main__":
    main()
