"""Low-level setpoints, which outrank the high-level commander until they are released."""

import math
import struct

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.build import FirmwareAssert
from firmware_bridge.emulator.quaternions import expand, yaw_of

STOP, FULL_STATE, POSITION = 0, 6, 7
WITH_HEIGHT = (2, 5, 9, 10)  # hover and z-distance, old and new
MIN_THRUST = 1000
NEWTONS_PER_THRUST_UNIT = 4 * 0.12 / 65535
SETPOINT_COLUMNS = struct.Struct(f"{b.SETPOINT_END - b.SETPOINT}d")


class Streaming:
    def __init__(self, row: b.Row) -> None:
        self.has_priority = False
        self.mode = b.OFF
        self._row = row
        self._thrust_locked = True  # until a packet with zero thrust has been seen

    def attitude(self, data: bytes) -> None:
        roll, pitch, _, thrust = struct.unpack_from("<fffH", data)
        self._thrust_locked &= thrust != 0
        if self._thrust_locked or thrust < MIN_THRUST or not math.isfinite(roll + pitch):
            self._set(b.OFF)
            return
        roll, pitch, force = math.radians(roll), -math.radians(pitch), thrust * NEWTONS_PER_THRUST_UNIT
        axis = (math.sin(pitch) * math.cos(roll), -math.sin(roll), math.cos(pitch) * math.cos(roll))
        self._set(b.MANUAL, *[0.0] * 6, *(force * part for part in axis))

    def generic(self, data: bytes) -> None:
        if data[0] == POSITION:
            *position, yaw = struct.unpack("<4f", data[1:])
            self._set(b.HOLDING, *position, yaw=math.radians(yaw))
        elif data[0] == FULL_STATE:
            *state, quaternion = struct.unpack("<9hI6x", data[1:])
            self._set(b.HOLDING, *(n / 1000 for n in state), yaw=yaw_of(*expand(quaternion)))
        elif data[0] in WITH_HEIGHT:  # the Mellinger controller heeds only their height
            self._set(b.LEVEL, 0.0, 0.0, *struct.unpack("<12xf", data[1:]))
        else:
            self._set(b.OFF if data[0] == STOP else b.LEVEL)

    def release(self, data: bytes) -> None:
        if data[0] == 0:
            if len(data) != 5:
                raise FirmwareAssert("a setpoint release has the wrong length")
            self.has_priority = False

    def _set(self, mode: float, *motion: float, yaw: float = 0.0) -> None:
        self.has_priority, self.mode = True, mode
        SETPOINT_COLUMNS.pack_into(self._row, 8 * b.SETPOINT, *motion, *[0.0] * (12 - len(motion)), yaw, 0.0)
