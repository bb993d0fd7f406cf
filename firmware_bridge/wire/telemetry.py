"""The one log block that each drone streams."""

import math
import struct
from collections.abc import Sequence

from firmware_bridge.clock import RemoteClock
from firmware_bridge.messages import Telemetry
from firmware_bridge.wire import packets
from firmware_bridge.wire.poses import expand_quaternion

BLOCK = 1
VARIABLES = {  # with the `struct` letter that each is fetched as
    "stateEstimateZ.x": "h",
    "stateEstimateZ.y": "h",
    "stateEstimateZ.z": "h",
    "ctrltargetZ.x": "h",
    "ctrltargetZ.y": "h",
    "ctrltargetZ.z": "h",
    "pm.vbatMV": "H",
    "supervisor.info": "H",
    "stateEstimateZ.quat": "I",
    "locSrvZ.tick": "H",
    "kalman.varX": "e",
    "acc.z": "e",
}
# The block is full. A drone that flies on Lighthouse gets no poses, and has this in place of their stamp.
STATIONS_IN_USE = "lighthouse.bsActive"
_SAMPLE = struct.Struct("<5x" + "".join(VARIABLES.values()))
_STAMP_RANGE = 1 << 24  # ms: the stamp wraps after 4.7 hours
_WRAP_WINDOW = 60_000  # ms before the wrap within which a step back is a wrap, and not a restart
_GRAVITY = 9.81  # m/s²
_TICK_RANGE = 1 << 16  # ms
_LOCK_BIT_PROTOCOL = 7
_LOCKED = 0x40
_SIGNS_OF_LIFE = 0x3B  # can arm, armed, can fly, flying, tumbled
_LONGEST_LIMBO = 0.15  # s; after a landing the supervisor shows none of them for three of its ticks


def variables(on_lighthouse: bool) -> list[str]:
    return [STATIONS_IN_USE if on_lighthouse and name == "locSrvZ.tick" else name for name in VARIABLES]


def log_requests(idents: Sequence[int], period: float) -> list[bytes]:
    """End all logging and stream `VARIABLES`, given their ids. They are safe to repeat only as a whole."""
    return [packets.LOG_RESET, *packets.log_block(BLOCK, list(zip(VARIABLES.values(), idents)), period)]


def is_sample(packet: bytes) -> bool:
    return len(packet) == _SAMPLE.size and packet[0] == packets.LOG_DATA and packet[1] == BLOCK


class TelemetryReader:
    """Decodes a drone's samples and follows its clock."""

    def __init__(
        self, drone: str, protocol: int, may_be_slow: bool = False, on_lighthouse: bool = False
    ) -> None:
        self.restarted = False
        self._drone, self._on_lighthouse = drone, on_lighthouse
        self._clock = RemoteClock(may_be_slow)
        self._stamp = self._wrapped = 0
        self._arrived = math.inf
        self._tick: int | None = None
        self._fed_at = -math.inf  # its uptime when it last got a pose
        self._reports_lock = protocol >= _LOCK_BIT_PROTOCOL
        self._supervised = False  # until the sensors are calibrated, every bit is 0
        self._limbo_since = math.inf

    def read(self, packet: bytes, now: float) -> Telemetry | None:
        if not is_sample(packet):
            return None
        x, y, z, tx, ty, tz, millivolts, info, quaternion, tick, variance, lift = _SAMPLE.unpack(packet)
        stamp = packets.log_stamp(packet)
        uptime = self._follow_clock(stamp, now)
        stations, tick = (tick.bit_count(), 0) if self._on_lighthouse else (None, tick)
        if tick != self._tick and self._tick is not None:  # one that stands still may be of any age
            self._fed_at = uptime - (stamp - tick) % _TICK_RANGE / 1000
        self._tick = tick
        locked = info & _LOCKED != 0 if self._reports_lock else self._infer_lock(info, uptime)
        if locked is None:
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
            locked=locked,
            deck_fault=info & 0x800 != 0,
            restarted=self.restarted,
            age=now - self._clock.local(uptime, now),
            clock_rate=self._clock.rate,
            attitude=expand_quaternion(quaternion),
            uncertainty=math.sqrt(variance) if variance >= 0 else math.inf,
            lift=_GRAVITY * lift,
            pose_age=uptime - self._fed_at,
            stations=stations,
        )

    def _follow_clock(self, stamp: int, now: float) -> float:
        if stamp < self._stamp and self._stamp > _STAMP_RANGE - _WRAP_WINDOW:
            self._wrapped += _STAMP_RANGE
        # A drone that had not been on for long may be past its old stamp by the time it is heard again.
        elif stamp < self._stamp or (self._wrapped + stamp) / 1000 < (now - self._arrived) * self._clock.rate:
            self.restarted, self._wrapped = True, 0
        self._stamp, self._arrived = stamp, now
        return (self._wrapped + stamp) / 1000

    def _infer_lock(self, info: int, uptime: float) -> bool | None:
        """For firmware that has no bit for it. None while it is too early to say."""
        self._supervised |= info != 0
        if info & _SIGNS_OF_LIFE or not self._supervised or self.restarted:
            self._limbo_since = math.inf
            return False
        self._limbo_since = min(self._limbo_since, uptime)
        return uptime > self._limbo_since + _LONGEST_LIMBO or None
