"""A Crazyflie's main processor across power cycles. It consumes CRTP packets and produces them."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import Build, FirmwareAssert, Tally
from firmware_bridge.emulator.firmware import LINK, LOCALIZATION, Firmware
from firmware_bridge.emulator.mishaps import Mishaps
from firmware_bridge.emulator.queues import DELIVERY_DEPTH
from firmware_bridge.emulator.streaming import POSITION
from firmware_bridge.emulator.supervisor import State

BOOT_TIME = 0.8  # s from reset until its first ports answer
INITIAL_UPTIME = 20.0  # s that it has been on when the emulation begins
SETTLING_TICKS = 4  # of the supervisor, from calibrated to ready


class Crazyflie:
    def __init__(self, build: Build, row: b.Row, now: float, seed: int = 0) -> None:
        self.name, self.build, self.row = build.name, build, row
        self.tally = Tally()
        self.mishaps: Mishaps | None = None
        self.tap: Callable[[float, str, bytes], None] | None = None  # sees what the firmware receives
        self.wake_at = now  # it needs no tick before then
        self._seed = seed
        self._boot_at = math.inf
        self._last_words = ""
        self._unread = 0  # packets that came while it booted
        self.deaf_to_broadcasts = False
        self.firmware: Firmware | None = Firmware(row, build, self.tally, now - INITIAL_UPTIME)
        self.firmware.queues.outbox.clear()
        for ticks_ago in range(SETTLING_TICKS, 0, -1):
            self.firmware.control(now - ticks_ago * 4 * b.TICK)

    @property
    def reboots(self) -> int:
        return self.tally.reboots

    @property
    def duplicate_starts(self) -> int:
        return self.tally.duplicate_starts

    @property
    def torn_trajectories(self) -> int:
        return self.tally.torn_trajectories

    @property
    def motors_on(self) -> bool:
        return self.row[b.MODE] != b.OFF

    @property
    def locked(self) -> bool:
        return self.firmware is not None and self.firmware.supervisor.state is State.LOCKED

    @property
    def setpoint(self) -> tuple[float, ...]:
        return tuple(self.row[b.SETPOINT : b.SETPOINT + 3])

    @property
    def estimate(self) -> tuple[float, ...]:
        return tuple(self.row[b.ESTIMATE : b.ESTIMATE + 3])

    def receive(self, now: float, packet: bytes, broadcast: bool = False) -> None:
        firmware = self.firmware
        if broadcast and self.deaf_to_broadcasts:
            return
        if firmware is None:
            self._unread += not broadcast and self._boot_at < math.inf
            if self._unread > DELIVERY_DEPTH and not self.build.release.waits_for_boot:
                self._crash(now, FirmwareAssert("packets came before it could take them"))
            return
        firmware.heard_at = now
        if self.mishaps:
            offsets = (offset for _, offset, _ in firmware.commander.slots.values())
            if self.mishaps.swallow(now, packet, offsets):
                return
        self._deliver(firmware, now, packet, broadcast)

    def transmit(self, now: float) -> bytes | None:
        """The next packet for the host."""
        try:
            return self.firmware.queues.release(now) if self.firmware else None
        except FirmwareAssert as failure:
            self._crash(now, failure)
            return None

    def control(self, now: float) -> None:
        """The half of a tick before setpoints are evaluated."""
        if now >= self._boot_at:
            # After an assert the self-test fails, and the stabilizer is not started until the next restart.
            build = replace(self.build, calibrates=False) if self._last_words else self.build
            self.firmware, self._boot_at = Firmware(self.row, build, self.tally, now), math.inf
            self.firmware.say(self._last_words)
            self._last_words = ""
        while self.firmware and self.mishaps and self.mishaps.delayed and self.mishaps.delayed[0][0] <= now:
            self._deliver(self.firmware, now, self.mishaps.delayed.popleft()[1], False)
        if self.firmware:
            try:
                self._drive(now, *self.firmware.control(now))
            except FirmwareAssert as failure:
                self._crash(now, failure)

    def report(self, now: float) -> None:
        """The half of a tick after the airframe has moved."""
        try:
            self.wake_at = self.firmware.report(now) if self.firmware else self._boot_at
        except FirmwareAssert as failure:
            self._crash(now, failure)
        if self.mishaps and self.mishaps.delayed:
            self.wake_at = now

    def power_off(self, now: float, reason: str = "power off") -> None:
        self._drive(now, b.OFF, reason)
        self.firmware, self._boot_at, self._last_words = None, math.inf, ""
        if self.mishaps:
            self.mishaps.delayed.clear()

    def power_on(self, now: float) -> None:
        if self.firmware is None and self._boot_at == math.inf:
            self.tally.reboots += 1
            self._unread = 0
            self.wake_at = self._boot_at = now + BOOT_TIME

    def reboot(self, now: float, reason: str = "reboot") -> None:
        self.power_off(now, reason)
        self.power_on(now)

    def lock(self, now: float) -> None:
        """As an earlier flight's watchdog would have left it."""
        if self.firmware:
            self.firmware.supervisor.reason = "emergency stop"
            self.firmware.supervisor.enter(now, State.LOCKED)
            self.firmware.commander.blocked = True
            self.wake_at = now

    def hover(self, now: float, point: Sequence[float], mass: float, mass_thrust: float) -> None:
        """As if it had been set up and flown to `point`."""
        if self.firmware:
            for name, value in (
                ("stabilizer.estimator", 2),
                ("stabilizer.controller", 2),
                ("ctrlMel.mass", mass),
                ("ctrlMel.massThrust", mass_thrust),
            ):
                self.firmware.params.set(name, value)
            self.firmware.supervisor.enter(now, State.FLYING)
            self.firmware.commander.blocked = False
            self.firmware.commander.hover(now, point)
            self.control(now)

    def stream_once(self, now: float) -> None:
        """As if another program had sent one position setpoint, for where it is, and then stalled."""
        self.receive(now, struct.pack("<BB4f", 0x70, POSITION, *self.estimate, 0.0))

    def close_cflib_link(self, now: float) -> None:
        """cflib leaves a setpoint of zero thrust, which outranks the high-level commander."""
        self.receive(now, struct.pack("<B3fH", 0x30, 0.0, 0.0, 0.0, 0))

    def misbehave(self) -> Mishaps:
        self.mishaps = self.mishaps or Mishaps(f"{self._seed} {self.name}")
        return self.mishaps

    def _deliver(self, firmware: Firmware, now: float, packet: bytes, broadcast: bool) -> None:
        if self.tap:
            self.tap(now, self.name, packet)
        if packet[0] >> 4 not in (LOCALIZATION, LINK):
            self.wake_at = -math.inf
        try:
            firmware.queues.deliver(now, packet, broadcast)
        except FirmwareAssert as failure:
            self._crash(now, failure)

    def _drive(self, now: float, mode: float, reason: str) -> None:
        row = self.row
        if mode == b.OFF and row[b.MODE] != b.OFF:
            self.tally.motors_stopped_at, self.tally.motors_stopped_by = now, reason
            for column in range(b.SETPOINT, b.SETPOINT_END):
                row[column] = 0.0
        row[b.MODE] = mode

    def _crash(self, now: float, failure: FirmwareAssert) -> None:
        self.tally.asserts += 1
        self.reboot(now, "assert")
        self._last_words = f"SYS: Assert failed: {failure}\n"
