"""A rig on the wall clock: the relay and the planner, each in a process of its own."""

import contextlib
import gc
import select
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from firmware_bridge.devices.links import FindDevices
from firmware_bridge.messages import PacketsSent
from rlss_hw.config.model import Config
from rlss_hw.errors import FlightError, RefusedError, RlssError
from rlss_hw.flight.messages import Input, Operator, Options, Order, Tick
from rlss_hw.flight.records.drone import Drone
from rlss_hw.geometry.kernel import Array
from rlss_hw.run.flight import Packet
from rlss_hw.run.live import relay_process as relay
from rlss_hw.run.live.channel import Channel, spawn
from rlss_hw.run.live.inbox import Inbox
from rlss_hw.run.live.planner_process import PlannerProcess

_STALE, _CATCHING_UP = 0.05, 0.3  # s
_RELAY_SILENCE = 5.0  # s; the drones' watchdogs allow 1 s
_LONGEST_TICK = 0.02  # s; sooner when a frame, a plan or an order arrives


class LabRig:
    """`find_devices` gives dongles that exist only in this process, so the relay then runs on a thread."""

    relay_report: socket.socket | None

    def __init__(self, config: Config, options: Options, find_devices: FindDevices | None = None) -> None:
        self._is_relay_frozen = False
        with contextlib.ExitStack() as stack:
            ours, theirs = zip(*(socket.socketpair() for _ in range(3)))
            self._channel, self._stop_socket, self.relay_report = (
                Channel(ours[0]),
                ours[1],
                stack.enter_context(ours[2]),
            )
            self._stop_socket.setblocking(False)
            self.relay = _start_relay(relay.Ends(*theirs), find_devices)
            stack.callback(self._end_relay)
            self._channel.send((config, options))
            self._inbox = stack.enter_context(contextlib.closing(Inbox()))
            self.planner = stack.enter_context(contextlib.closing(PlannerProcess(config, self.put)))
            self._await_relay()
            self.planner.wait_until_ready()
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(relay.SWITCH_INTERVAL)
            gc.freeze()  # a full collection over all that is loaded would cost legs
            stack.callback(gc.unfreeze)
            self._channel.send(relay.BEGIN)
            self._early = self._await_relay()
            self._heard_at = time.monotonic()
            self._resources = stack.pop_all()

    def wait(self) -> tuple[float, list[Input]]:
        select.select([self._inbox.fileno(), self._channel.fileno()], [], [], _LONGEST_TICK)
        inputs = [message for _, news in self._news() for message in news] + self._inbox.take()
        return time.monotonic(), inputs

    def _news(self) -> list[tuple[float, list[Input]]]:
        """All of it. After a stall, half a backlog would look like a tracker that has gone silent."""
        batches, self._early = self._early + self._channel.receive(), []
        if not batches and time.monotonic() - self._heard_at > _CATCHING_UP:
            # A tick with no news would blame the tracker and the links, so wait to see what the relay does.
            batches = self._channel.wait(_RELAY_SILENCE)
            self._is_relay_frozen = not batches and self._channel.is_open
        if self._is_relay_frozen:
            raise FlightError(
                f"the relay has been frozen for {_RELAY_SILENCE:g} s, so the watchdogs have cut the motors."
            )
        self._heard_at = time.monotonic() if batches else self._heard_at
        deadline = time.monotonic() + _CATCHING_UP
        while batches and relay.TAKING_OVER not in batches and batches[-1][0] < time.monotonic() - _STALE:
            if not (more := self._channel.wait(deadline - time.monotonic())):
                break
            batches += more
        if relay.TAKING_OVER in batches:  # nothing that the station knows is true any more
            is_over = batches[-1] != relay.TAKING_OVER
            return batches[-1:] if is_over else self._channel.wait(relay.LONGEST_TAKEOVER)
        if not batches and not self._channel.is_open:
            raise FlightError("the relay's process has ended, so the drones' watchdogs are stopping them.")
        return batches

    def act(self, tick: Tick) -> None:
        if tick.ledger_changes or tick.commands:
            self._channel.send([*tick.ledger_changes, *tick.commands])
        if tick.snapshot:
            self.planner.ask(tick.snapshot)
        if tick.result:
            self._channel.send(relay.GOODBYE)

    def put(self, message: Input) -> None:
        if isinstance(message, Operator) and message.order is Order.STOP:
            self._signal_stop()
        self._inbox.put(message)

    def positions(self, measured: Array) -> Array:
        return measured.copy()

    def headings(self, drones: Sequence[Drone]) -> Array:
        return np.array([drone.heading for drone in drones])

    def packets(self, tick: Tick) -> Sequence[Packet]:
        return [p for report in tick.inputs if isinstance(report, PacketsSent) for p in report.packets]

    def aftermath(self) -> Iterator[float]:
        return iter(())

    def close(self) -> None:
        self._resources.close()

    def _signal_stop(self) -> None:
        """A stop does not wait for the station's next tick."""
        with contextlib.suppress(OSError):
            self._stop_socket.send(b"!")

    def _await_relay(self) -> list[Any]:
        first, *rest = self._channel.wait(relay.START_TIMEOUT) or [None]
        if isinstance(first, RlssError):
            raise first
        if first != relay.READY:
            raise RefusedError(
                "the relay did not start. Check that `rlss-hw fly --sim` works on this computer."
            )
        return rest

    def _end_relay(self) -> None:
        """With drones still in the air it lands them first. A Ctrl-C meanwhile stops their motors."""
        self._channel.close()
        with self._stop_socket:
            try:
                self._join_relay()
            except KeyboardInterrupt:
                self._signal_stop()
                self._join_relay()
                raise

    def _join_relay(self) -> None:
        patience = 0.0 if self._is_relay_frozen else relay.LONGEST_TAKEOVER
        if isinstance(self.relay, threading.Thread):
            self.relay.join(patience)
        else:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.relay.wait(patience)
            self.relay.kill()


def _start_relay(
    ends: relay.Ends, find_devices: FindDevices | None
) -> "subprocess.Popen[bytes] | threading.Thread":
    if find_devices is None:
        with ends.station, ends.stop, ends.log:
            return spawn(relay.__name__, ends.station.fileno(), ends.stop.fileno(), ends.log.fileno())
    thread = threading.Thread(target=relay.serve, args=(ends, find_devices), name="relay", daemon=True)
    thread.start()
    return thread
