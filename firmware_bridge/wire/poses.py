"""Packed poses: two to a packet, or four positions. A drone picks its own by its address's last byte."""

import math
import struct
from collections.abc import Iterable, Sequence

from firmware_bridge.wire.packets import LOCALIZATION, PACKED_POSITIONS, POSITION

POSES_PER_PACKET = 2
POSITIONS_PER_PACKET = 4
REACH = 32.767  # m that a packed coordinate can hold

_POSE = struct.Struct("<BhhhI")
_POSITION = struct.Struct("<Bhhh")
_POSES_HEADER = bytes((LOCALIZATION, 9))
_POSITIONS_HEADER = bytes((PACKED_POSITIONS,))
_QUATERNION_SCALE = 511 * math.sqrt(2)

Row = tuple[int, Sequence[float], Sequence[float] | None]  # id, position, quaternion as x y z w


def compress_quaternion(quaternion: Sequence[float]) -> int | None:
    """The index of the largest part, then ten bits for each other. None if it is no rotation."""
    x, y, z, w = quaternion
    xx, yy, zz, ww = x * x, y * y, z * z, w * w
    squared = xx + yy + zz + ww
    if not 1e-6 < squared < 1e6:
        return None
    if ww > xx and ww > yy and ww > zz:
        packed, largest, others = 3, w, (x, y, z)
    elif zz > xx and zz > yy:
        packed, largest, others = 2, z, (x, y, w)
    elif yy > xx:
        packed, largest, others = 1, y, (x, z, w)
    else:
        packed, largest, others = 0, x, (y, z, w)
    scale = _QUATERNION_SCALE / math.sqrt(squared)
    flip = 512 if largest < 0 else 0
    for part in others:
        packed = (
            packed << 10 | (int(0.5 - part * scale) + 512 if part < 0 else int(0.5 + part * scale)) ^ flip
        )
    return packed


def expand_quaternion(packed: int) -> tuple[float, float, float, float]:
    fields = (packed >> 20, packed >> 10, packed)
    parts = [(-1 if field & 512 else 1) * (field & 511) / _QUATERNION_SCALE for field in fields]
    parts.insert(packed >> 30, math.sqrt(max(0.0, 1 - sum(part * part for part in parts))))
    x, y, z, w = parts
    return x, y, z, w


def heading(quaternion: Sequence[float]) -> float:
    x, y, z, w = quaternion
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def in_reach(position: Sequence[float]) -> bool:
    """False for NaN too, which the estimator would fuse without a check."""
    x, y, z = position
    return -REACH <= x <= REACH and -REACH <= y <= REACH and -REACH <= z <= REACH


def packed_poses(rows: Iterable[Row]) -> list[bytes]:
    """Broadcast packets for positions `in_reach`. A row with no usable quaternion goes as a position."""
    poses, positions = [], []
    for ident, (x, y, z), quaternion in rows:
        rotation = None if quaternion is None else compress_quaternion(quaternion)
        if rotation is None:
            positions.append(_POSITION.pack(ident, round(x * 1e3), round(y * 1e3), round(z * 1e3)))
        else:
            poses.append(_POSE.pack(ident, round(x * 1e3), round(y * 1e3), round(z * 1e3), rotation))
    packets = []
    for at in range(0, len(poses), POSES_PER_PACKET):
        packets.append(_POSES_HEADER + b"".join(poses[at : at + POSES_PER_PACKET]))
    for at in range(0, len(positions), POSITIONS_PER_PACKET):
        packets.append(_POSITIONS_HEADER + b"".join(positions[at : at + POSITIONS_PER_PACKET]))
    return packets


def single_pose(position: Sequence[float], quaternion: Sequence[float] | None) -> bytes:
    """For a link to one drone, whose radio address is unknown."""
    if quaternion is None or compress_quaternion(quaternion) is None:
        return struct.pack("<B3f", POSITION, *position)
    return struct.pack("<BB7f", LOCALIZATION, 8, *position, *quaternion)
