"""The one log block that each drone streams."""

import struct
from collections.abc import Sequence

from firmware_bridge.messages import Telemetry
from firmware_bridge.wire.packets import LOG_CONTROL, NEWEST_PROTOCOL

VARIABLES = {
    "stateEstimateZ.x": "int16_t",
    "stateEstimateZ.y": "int16_t",
    "stateEstimateZ.z": "int16_t",
    "ctrltargetZ.x": "int16_t",
    "ctrltargetZ.y": "int16_t",
    "ctrltargetZ.z": "int16_t",
    "pm.vbatMV": "uint16_t",
    "supervisor.info": "uint16_t",
}

_TYPE_CODES = {"uint16_t": 2, "int16_t": 5}
_SAMPLE = struct.Struct("<xBHB6hHH")
_STAMP_RANGE = 1 << 24  # ms: the stamp wraps after 4.7 hours
_WRAP_WINDOW = 60_000  # ms before the wrap within which a step back is a wrap, and not a restart
_CLOCK_DRIFT = 1e-3  # s that the drone's clock may lose from one sample to the next
_LOCK_BIT_PROTOCOL = 7
_LOCKED = 0x40
_SIGNS_OF_LIFE = 0x3B  # can arm, armed, can fly, flying, tumbled
_LONGEST_LIMBO = 0.15  # s; after a landing the supervisor shows none of them for three of its ticks


def log_requests(block: int, idents: Sequence[int], period: float) -> tuple[bytes, bytes]:
    """Create and start the block, given the ids of `VARIABLES`. Both are safe to repeat."""
    entries = (struct.pack("<BH", _TYPE_CODES[kind], i) for kind, i in zip(VARIABLES.values(), idents))
    create = bytes((LOG_CONTROL, 6, block)) + b"".join(entries)
    return create, bytes((LOG_CONTROL, 3, block, round(period * 100)))


class TelemetryReader:
    """Decodes a drone's samples and follows its clock."""

    def __init__(self, drone: str, block: int, protocol: int = NEWEST_PROTOCOL) -> None:
        self.age = 0.0  # how much longer the last sample waited on board than the promptest did
        self.restarted = False
        self._drone = drone
        self._block = block
        self._stamp = 0
        self._wrapped = 0
        self._offset = float("inf")
        self._reports_lock = protocol >= _LOCK_BIT_PROTOCOL
        self._supervised = False  # until the sensors are calibrated, every bit is 0
        self._limbo_since = float("inf")

    def read(self, packet: bytes, now: float) -> Telemetry | None:
        if len(packet) != _SAMPLE.size or packet[1] != self._block:
            return None
        _, low, high, x, y, z, tx, ty, tz, millivolts, info = _SAMPLE.unpack(packet)
        stamp = high << 16 | low
        if stamp < self._stamp:
            if self._stamp > _STAMP_RANGE - _WRAP_WINDOW:
                self._wrapped += _STAMP_RANGE
            else:
                self.restarted, self._wrapped, self._offset = True, 0, float("inf")
        self._stamp = stamp
        uptime = (self._wrapped + stamp) / 1000
        self._offset = min(self._offset + _CLOCK_DRIFT, now - uptime)
        self.age = now - uptime - self._offset
        if not self._reports_lock:
            self._supervised |= info != 0
            if info & _SIGNS_OF_LIFE or not self._supervised or self.restarted:
                self._limbo_since = float("inf")
            elif uptime > self._limbo_since + _LONGEST_LIMBO:
                info |= _LOCKED
            else:  # too early to say
                self._limbo_since = min(self._limbo_since, uptime)
                return None
        return Telemetry(
            self._drone,
            now,
            uptime,
            (x / 1000, y / 1000, z / 1000),
            (tx / 1000, ty / 1000, tz / 1000),
            millivolts / 1000,
            can_arm=info & 0x01 != 0,
            armed=info & 0x02 != 0,
            can_fly=info & 0x08 != 0,
            flying=info & 0x10 != 0,
            tumbled=info & 0xA0 != 0,
            locked=info & _LOCKED != 0,
        )
