"""The links on the wall clock: Crazyradios, and cflib's drivers for other URIs."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from firmware_bridge.budget import plan_budget, radio_name
from firmware_bridge.devices.links import FindDevices, open_links
from firmware_bridge.devices.worker import Worker
from firmware_bridge.messages import (
    AskParameter,
    Command,
    ConnectFailed,
    Fleet,
    KeepAlive,
    LegDropped,
    Motion,
    Parameter,
    Poses,
    Reboot,
    Report,
)
from firmware_bridge.radio import Radio
from firmware_bridge.setup.catalogue import Catalogues
from firmware_bridge.spec import DroneSpec, LinkOptions

MAX_REPORTS = 100_000  # unread ones, after which the oldest go
MAX_EARLY_COMMANDS = 1024
CLOSE_TIMEOUT = 3.0  # s for each thread


def open_fleet(
    drones: list[DroneSpec],
    options: LinkOptions,
    clock: Callable[[], float] = time.monotonic,
    find_devices: FindDevices | None = None,
) -> Fleet:
    """Returns at once. A `RadioBudget` follows, then `Connected` or `ConnectFailed` for each drone.

    `send` may be called from any thread. `find_devices` gives the dongles in place of the USB bus.
    """
    return RadioFleet(drones, options, clock, find_devices)


class RadioFleet:
    def __init__(
        self,
        drones: list[DroneSpec],
        options: LinkOptions,
        clock: Callable[[], float],
        find_devices: FindDevices | None,
    ) -> None:
        self._reports: deque[Report] = deque(maxlen=MAX_REPORTS)
        self._workers: list[Worker] = []
        self._worker_of: dict[str, Worker] = {}
        self._failures: dict[str, str] = {}
        self._early: deque[Command] | None = deque(maxlen=MAX_EARLY_COMMANDS)  # until the links are open
        self._closed = False
        self._lock = threading.Lock()  # never held across I/O
        self._catalogues = Catalogues()
        self._opener = threading.Thread(
            target=self._open, args=(drones, options, clock, find_devices), name="open links", daemon=True
        )
        self._opener.start()

    def send(self, now: float, commands: list[Command]) -> None:
        with self._lock:
            if self._early is not None:
                self._early.extend(command for command in commands if not isinstance(command, Poses))
            else:
                for command in commands:
                    self._route(command)

    def receive(self) -> list[Report]:
        return [self._reports.popleft() for _ in range(len(self._reports))]

    def close(self) -> None:
        """Lets orders already given go out, and sends nothing of its own."""
        self._opener.join(CLOSE_TIMEOUT)
        with self._lock:
            self._closed = True
        for worker in self._workers:
            worker.finish()
        for worker in self._workers:
            worker.join(CLOSE_TIMEOUT)

    def _open(
        self,
        drones: list[DroneSpec],
        options: LinkOptions,
        clock: Callable[[], float],
        find_devices: FindDevices | None,
    ) -> None:
        links = open_links({drone.name: drone.uri for drone in drones}, clock, find_devices, to_fly=True)
        linked = [replace(drone, uri=links.uris[drone.name]) for drone in drones if drone.name in links.uris]
        budget = plan_budget(linked, options, {name: link.inline for name, link in links.by_radio.items()})
        self._reports.append(budget.report())
        self._reports.extend(ConnectFailed(name, reason) for name, reason in links.failures.items())
        with self._lock:
            self._failures = links.failures
            radios = {}
            for name, link in links.by_radio.items():
                group = [drone for drone in linked if radio_name(drone.uri) == name]
                radios[Radio(name, link, group, options, budget, self._catalogues, clock())] = link
            shared = {radio: link for radio, link in radios.items() if link.never_blocks}
            for own in filter(None, [shared, *({r: link} for r, link in radios.items() if r not in shared)]):
                worker = Worker(own, clock, self._reports)
                self._workers.append(worker)
                self._worker_of |= dict.fromkeys(worker.radio_of, worker)
                if self._closed:
                    worker.finish()
                worker.start()
            early, self._early = self._early or (), None
            for command in early:
                self._route(command)

    def _route(self, command: Command) -> None:
        if isinstance(command, Poses | KeepAlive) or command.drone is None:
            for worker in self._workers:
                worker.send(command)
            return
        name = command.drone
        reason = self._failures.get(name) or self._worker_of[name].failure
        if reason is None and self._closed:
            reason = "the link was closed"
        if reason is None:
            self._worker_of[name].send(command)
        elif isinstance(command, Motion):
            self._reports.append(LegDropped(name, command.leg, reason))
        elif isinstance(command, Reboot):
            self._reports.append(ConnectFailed(name, reason))
        elif isinstance(command, AskParameter):
            self._reports.append(Parameter(name, command.name, None, reason))
