"""The drone's radio chip: acknowledgements, safelink, the downlink ring and power commands."""

import math
import struct
from collections import deque

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.crazyflie import BOOT_TIME, Crazyflie
from firmware_bridge.emulator.firmware import SENSOR_STARTUP

CHIP_BOOT_TIME = 0.3  # s
RING_SLOTS = 7
SERVICE = 0xF3  # the header, safelink bits aside, of packets that the chip may keep for itself
SAFELINK, POWER = 0x05, 0xFE
ALL_OFF, SYSTEM_OFF, SYSTEM_ON, GET_BATTERY, RESET, RESET_INIT = 0x01, 0x02, 0x03, 0x04, 0xF0, 0xFF
RSSI = b"\x01\x28"  # older chips append it to an empty ack


class Nrf:
    def __init__(self, crazyflie: Crazyflie) -> None:
        self.crazyflie = crazyflie
        self.rate = crazyflie.build.rate
        self.loss = 0.0  # of this drone's own link, per transmission
        self.awake_at = -math.inf
        self.ignores_reboots = False
        self._suffix = RSSI if not crazyflie.build.release.has("2024.10") else b""
        self._echoing = False  # the last ack was the answer to a safelink request
        self._restart()

    def unicast(self, now: float, payload: bytes) -> bytes:
        """Take one packet and give the payload of its ack."""
        header = payload[0]
        if header & SERVICE == SERVICE and len(payload) > 1:
            if payload[1] == POWER:
                ack = self._next_ack()
                self._obey(now, payload)
                return ack
            if payload[1] == SAFELINK and len(payload) == 3:
                if self._echoing:  # the echo is cleared as sent, so a second request in a row gets none
                    self._next_ack()
                else:
                    self._ack, self._ack_in_ring, self._echoing = payload, False, True
                self._safelink, self._up, self._down = bool(payload[2]), 8, 4
                return self._ack
        if not self._safelink or header & 4 != self._down:
            self._down ^= 4
            self._next_ack()
        if not self._safelink or header & 8 != self._up:
            self._up ^= 8
            # The processor trades an old packet for the new one, so no reply makes this ack or the next.
            released = self.crazyflie.transmit(now)
            self.crazyflie.receive(now, payload)
            if released:
                self._queue(released)
        return self._ack

    def broadcast(self, now: float, payload: bytes) -> None:
        if is_power_command(payload):
            self._obey(now, payload)
        else:
            self.crazyflie.receive(now, payload, True)

    def power_command(self, now: float, payload: bytes) -> bytes | None:
        """Obey a power command and give its reply, if it has one."""
        command = payload[2]
        if not self.crazyflie.build.release.has_radio_chip or (self.ignores_reboots and command == RESET):
            return None
        if command == RESET_INIT:
            self._reset_armed = True
            return b"\xff\xfe\xff" + self.crazyflie.build.address + b"\0"
        if command == GET_BATTERY:
            return b"\xff\xfe\x04" + struct.pack("<f", self.crazyflie.row[b.BATTERY])
        if command == RESET and self._reset_armed and len(payload) == 4:
            if payload[3]:
                self.power_cycle(now)
            else:  # the bootloader listens elsewhere
                self.switch_off(now)
        elif command == ALL_OFF:
            self.switch_off(now)
        elif command == SYSTEM_OFF:
            self.crazyflie.power_off(now)
        elif command == SYSTEM_ON:
            self.crazyflie.power_on(now)
        return None

    def switch_off(self, now: float) -> None:
        self.crazyflie.power_off(now)
        self.awake_at = math.inf

    def power_cycle(self, now: float) -> None:
        self.crazyflie.reboot(now)
        waits = self.crazyflie.build.release.waits_for_boot
        self.awake_at = now + (BOOT_TIME + SENSOR_STARTUP + b.TICK if waits else CHIP_BOOT_TIME)
        self._restart()

    def _restart(self) -> None:
        self._ring: deque[bytes] = deque()
        self._safelink = self._reset_armed = self._ack_in_ring = False
        self._echoing = False
        self._up, self._down = 8, 4  # as header bits
        self._ack = bytes((SERVICE,))

    def _obey(self, now: float, payload: bytes) -> None:
        if len(payload) > 2 and (reply := self.power_command(now, payload)):
            self._queue(reply)

    def _queue(self, packet: bytes) -> None:
        if len(self._ring) + self._ack_in_ring < RING_SLOTS:  # else it is silently lost
            self._ring.append(packet)

    def _next_ack(self) -> bytes:
        if self._echoing and self._ring:  # the chip mistakes the echo for the ring's oldest packet
            self._ring.popleft()
        self._ack_in_ring, self._echoing = bool(self._ring), False
        if not self._ring:
            self._ack = bytes((SERVICE | self._down,)) + self._suffix
        elif self._safelink:
            packet = self._ring.popleft()
            self._ack = bytes((packet[0] & 0xF3 | self._down,)) + packet[1:]
        else:
            self._ack = self._ring.popleft()
        return self._ack


def is_power_command(payload: bytes) -> bool:
    return len(payload) > 2 and payload[0] & SERVICE == SERVICE and payload[1] == POWER
