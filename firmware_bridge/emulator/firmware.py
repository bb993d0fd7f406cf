"""One run of the main processor, from boot to reset: routes packets and runs the timers."""

import math
import struct

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator import localization, supervisor
from firmware_bridge.emulator.build import Build, Tally
from firmware_bridge.emulator.commander import Commander
from firmware_bridge.emulator.logs import Logs
from firmware_bridge.emulator.memory import Memory
from firmware_bridge.emulator.params import Params
from firmware_bridge.emulator.queues import Queues
from firmware_bridge.emulator.streaming import Streaming
from firmware_bridge.emulator.supervisor import State, Supervisor

PARAM, ATTITUDE, MEMORY, LOG, LOCALIZATION, SETPOINT, HIGH_LEVEL, SUPERVISOR = range(2, 10)
PLATFORM, LINK = 13, 15
ARM, RECOVER, EMERGENCY_STOP, KEEP_ALIVE = range(1, 5)
MAX_DATA = 30  # bytes in a packet
SENSOR_STARTUP = 1.0  # s from boot, for which the memory port is not there yet
CALIBRATION_TIME = 1.5  # s from boot until the sensors are ready
LINK_TIMEOUT = 1.0  # s of silence after which logging ends
LOW_BATTERY, LOW_BRUSHLESS_BATTERY, LOW_BATTERY_FOR = 3.2, 3.35, 5.0  # V, V, s
EPSILON = 1e-6  # s, so that a timer that falls on a tick fires on it


class Firmware:
    def __init__(self, row: b.Row, build: Build, tally: Tally, now: float) -> None:
        self.row, self.build, self._tally = row, build, tally
        release = self._release = build.release
        self.queues = Queues(self._handle, release.transmit_queue)
        self.params = Params(row, build)
        self.memory = Memory(tally, bool(build.decks), build.beacons)
        self.commander = Commander(row, self.memory, tally, release)
        self.streaming = Streaming(row)
        self.supervisor = Supervisor(row, build, self.params.values, self.say)
        self.logs = Logs(release)
        self.heard_at = self._now = self._setpoint_at = self._battery_fine_at = now
        self.battery_low = False
        self._supervise_at = now + CALIBRATION_TIME if build.calibrates else math.inf
        self._low_battery = LOW_BRUSHLESS_BATTERY if build.brushless else LOW_BATTERY
        row[b.BOOTED_AT], row[b.RESET_ESTIMATE], row[b.POSE_KIND] = now, 1.0, b.NO_POSE
        law = release.brushless if build.brushless and release.brushless else release.brushed
        built = (build.clock_rate, release.swaps_attitude_error, *law[:3], *law.curve)
        for column, value in enumerate(built, b.CLOCK_RATE):
            row[column] = float(value)
        self.say(f"SYS: {self._device} is up and running!\n")
        self.say("STAB: Wait for sensor calibration...\n")

    def say(self, text: str) -> None:
        encoded = text.encode()
        for at in range(0, len(encoded), MAX_DATA):
            self.queues.offer(b"\0" + encoded[at : at + MAX_DATA])

    def info(self) -> int:
        """The value of `supervisor.info`."""
        info = self.supervisor.info() if self.build.calibrates else 0
        if self._release.reports_commander:
            state = self.commander.state
            info |= (state in ("flying", "landing")) << 8 | (state == "disabled") << 10
            info |= self.commander.finished(self._now) << 9
        return info

    def control(self, now: float) -> tuple[float, str]:
        """One tick of commander and supervisor. Gives the motors' mode and, if they are off, why."""
        self._now = now
        commander, watcher = self.commander, self.supervisor
        commander.tick(now)
        if self.streaming.has_priority:
            mode, reason = self.streaming.mode, "zero setpoint"
        elif commander.state == "disabled":  # the last setpoint stays, and ages
            mode, reason = (b.OFF if self.row[b.MODE] == b.OFF else b.HOLDING), ""
        else:
            mode, reason = (b.OFF if commander.state == "idle" else b.PLAYING), commander.stopped_by
            self._setpoint_at = now
        if now + EPSILON >= self._supervise_at:
            self._supervise_at = now + supervisor.PERIOD
            watcher.update(now, now - self._setpoint_at)
            commander.blocked = not watcher.can_fly
            if self.row[b.BATTERY] >= self._low_battery:
                self._battery_fine_at = now
            self.battery_low = now - self._battery_fine_at > LOW_BATTERY_FOR
        if not watcher.can_fly:
            commander.stop(watcher.reason)
            return b.OFF, watcher.reason
        if self.params.values["motorPowerSet.enable"]:  # the motors obey their parameters, which are 0
            return b.OFF, "motor override"
        if mode != b.OFF and watcher.state is State.LEVEL_OUT:
            return b.LEVEL, ""
        return mode, reason

    def report(self, now: float) -> float:
        """Send the log blocks that are due. Gives the time at which it next needs a tick."""
        logs = self.logs
        if now + EPSILON >= logs.due:
            if now - self.heard_at > LINK_TIMEOUT:
                logs.reset()
                self.queues.flush(now)
            for packet in logs.sample(now + EPSILON, b.uptime(self.row, now), self):
                self.queues.offer(packet)
        return min(logs.due, self._supervise_at, self.commander.next_piece_at) - EPSILON

    @property
    def _device(self) -> str:
        return "Crazyflie 2.1 Brushless" if self.build.brushless else "Crazyflie 2.1"

    def _handle(self, now: float, packet: bytes) -> bytes | None:
        try:
            return self._route(now, packet[0] >> 4, packet[0] & 3, packet[1:])
        except (struct.error, IndexError):  # the real one would act on whatever lay in its buffer
            self._tally.malformed_packets += 1
            return None

    def _route(self, now: float, port: int, channel: int, data: bytes) -> bytes | None:
        if port == LOCALIZATION:
            if channel == 1 and data[0] in (EMERGENCY_STOP, KEEP_ALIVE):
                return self._command_supervisor(now, data)
            localization.measure(self.row, self.build.address[-1], now, channel, data)
        elif port == LINK:
            if channel < 2:
                return b"Bitcraze Crazyflie".ljust(MAX_DATA, b"\0") if channel else data
        elif port == MEMORY:
            return (
                self.memory.handle(channel, data) if now - self.row[b.BOOTED_AT] >= SENSOR_STARTUP else None
            )
        elif port == HIGH_LEVEL:
            self.commander.group = int(self.params.values["hlCommander.groupmask"])
            reply = self.commander.handle(now, data)
            self.params.values["hlCommander.groupmask"] = self.commander.group
            return reply
        elif port == LOG:
            return self.logs.handle(now, channel, data)
        elif port == PARAM:
            return self.params.handle(channel, data)
        elif port == SUPERVISOR and self._release.protocol >= 12:
            answer = self._command_supervisor(now, data) if channel else self._query_supervisor(data[0])
            return answer and bytes((data[0] | 0x80,)) + answer
        elif port == PLATFORM:
            return self._platform(now, channel, data)
        elif port in (ATTITUDE, SETPOINT):
            self._stream(now, port, channel, data)
        return None

    def _command_supervisor(self, now: float, data: bytes) -> bytes | None:
        watcher = self.supervisor
        if data[0] == ARM:
            return bytes((watcher.request_arming(bool(data[1])), watcher.armed))
        if data[0] == RECOVER:
            return bytes((watcher.request_recovery(), not watcher.crashed))
        if data[0] == EMERGENCY_STOP:
            watcher.stop_requested = True
        elif data[0] == KEEP_ALIVE:
            watcher.fed_at = now
        return None

    def _query_supervisor(self, query: int) -> bytes | None:
        if query == 12:
            return struct.pack("<H", self.info())
        return bytes((self.info() >> (query - 1) & 1,)) if 1 <= query < 12 else None

    def _platform(self, now: float, channel: int, data: bytes) -> bytes | None:
        release = self._release
        if channel == 0 and data[0] in (ARM, RECOVER):
            if not release.obeys_arming:
                return data
            reply = data[:1] + (self._command_supervisor(now, data) or b"")
            return reply if release.protocol >= 12 else reply[:2]
        if channel == 1 and data[0] < 2 + release.names_device:
            tag = release.tag or release.name
            return (
                data[:1] + (struct.pack("<i", release.protocol), tag.encode(), self._device.encode())[data[0]]
            )
        return None

    def _stream(self, now: float, port: int, channel: int, data: bytes) -> None:
        if channel == 0:
            (self.streaming.attitude if port == ATTITUDE else self.streaming.generic)(data)
            self.commander.stop("zero setpoint")
            self._setpoint_at = now
        elif port == SETPOINT and channel == 1:
            self.streaming.release(data)
