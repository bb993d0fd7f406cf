"""A rig on the wall clock: a real tracker, real links, and the planner in its own process."""

import gc
import select
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing

from firmware_bridge.devices.links import FindDevices
from firmware_bridge.messages import Command, Fleet, PacketsSent
from firmware_bridge.radio_fleet import open_fleet
from rlss_hw.config.links import drone_specs, link_options
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Input, Options, Tick
from rlss_hw.flight.relay.relay import Arrival, Relay
from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.source import MocapSource
from rlss_hw.run.flight import Packet
from rlss_hw.run.inbox import Inbox
from rlss_hw.run.planner_process import PlannerProcess
from rlss_hw.run.virtual_drones import VirtualDrones, addressed_to

_LONGEST_TICK = 0.01  # s; sooner when a frame, a plan or an order arrives
_SWITCH_INTERVAL = 0.0005  # s for which another thread may keep the interpreter from a radio


class LabRig:
    def __init__(self, config: Config, options: Options, find_devices: FindDevices | None = None) -> None:
        real = [d for d in config.drones if not d.virtual and d.name not in options.carried]
        self._real = frozenset(drone.name for drone in real)
        self._is_mixed = len(real) < len(config.drones)
        self._relay = Relay(config, options)
        self._fleet: Fleet | None = None
        self._virtual: VirtualDrones | None = None
        with ExitStack() as stack:
            self._inbox = stack.enter_context(closing(Inbox()))
            self._mocap = (
                [] if config.mocap.is_onboard else [stack.enter_context(closing(MocapSource(config.mocap)))]
            )
            self.planner = stack.enter_context(closing(PlannerProcess(config, self.put)))
            self.planner.wait_until_ready()
            if any(drone.virtual for drone in config.drones):
                VirtualDrones(config, 0.0).lab.advance(0.1)  # compile before the clock runs
                self._virtual = VirtualDrones(config, time.monotonic())
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_INTERVAL)
            if real:
                specs = drone_specs(config.model_copy(update={"drones": real}))
                self._fleet = open_fleet(specs, link_options(config), time.monotonic, find_devices)
                stack.callback(self._fleet.close)
            gc.freeze()  # a full collection over all that is loaded would stall poses
            stack.callback(gc.unfreeze)
            self._resources = stack.pop_all()

    def wait(self) -> tuple[float, list[Input]]:
        select.select(
            [self._inbox.fileno(), *(source.fileno() for source in self._mocap)], [], [], _LONGEST_TICK
        )
        arrived: list[Arrival] = [
            *(self._fleet.receive() if self._fleet else ()),
            *(m for source in self._mocap for m in source.receive()),
        ]
        now = time.monotonic()
        arrived = self._virtual.merge(now, arrived) if self._virtual else arrived
        self._send(now, self._relay.take(arrived, now))
        reports = (message for message in arrived if not isinstance(message, Frame))
        return now, [*reports, *self._relay.sightings(), *self._inbox.take()]

    def act(self, tick: Tick) -> None:
        self._send(tick.t, self._relay.pass_on(tick.commands, tick.t))
        if tick.snapshot:
            self.planner.ask(tick.snapshot)

    def put(self, message: Input) -> None:
        self._inbox.put(message)

    def positions(self, measured: Array) -> Array:
        return measured.copy()

    def packets(self, tick: Tick) -> Sequence[Packet]:
        return [p for report in tick.inputs if isinstance(report, PacketsSent) for p in report.packets]

    def aftermath(self) -> Iterator[float]:
        return iter(())

    def close(self) -> None:
        self._resources.close()

    def _send(self, now: float, commands: list[Command]) -> None:
        if self._fleet:
            self._fleet.send(now, addressed_to(self._real, commands) if self._is_mixed else commands)
        if self._virtual:
            self._virtual.lab.send(now, addressed_to(self._virtual.names, commands))
