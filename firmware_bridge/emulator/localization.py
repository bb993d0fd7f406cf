"""Positions and poses from outside. Nothing is checked: whatever arrives is fused."""

import struct

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.quaternions import expand

POSE, PACKED_POSES = 8, 9
POSITION_ITEM, POSE_ITEM = struct.Struct("<Bhhh"), struct.Struct("<BhhhI")
POSITION_COLUMNS, POSE_COLUMNS = struct.Struct("5d"), struct.Struct("9d")
OFFSET = 8 * b.POSE_KIND


def addressees(packet: bytes) -> bytes | None:
    """The ids in a packet of packed positions or poses; None for any other packet."""
    header = packet[0] & 0xF3
    if header == 0x62:
        return packet[1 :: POSITION_ITEM.size]
    if header == 0x61 and packet[1:2] == b"\x09":
        return packet[2 :: POSE_ITEM.size]
    return None


def measure(row: b.Row, my_id: int, now: float, channel: int, data: bytes) -> None:
    if channel == 0:
        POSITION_COLUMNS.pack_into(row, OFFSET, b.POSITION_ONLY, now, *struct.unpack_from("<3f", data))
    elif channel == 2:
        for at in range(0, len(data) - POSITION_ITEM.size + 1, POSITION_ITEM.size):
            if data[at] == my_id:
                _, x, y, z = POSITION_ITEM.unpack_from(data, at)
                POSITION_COLUMNS.pack_into(row, OFFSET, b.POSITION_ONLY, now, x / 1000, y / 1000, z / 1000)
    elif channel == 1 and data[0] == PACKED_POSES:
        for at in range(1, len(data) - POSE_ITEM.size + 1, POSE_ITEM.size):
            if data[at] == my_id:
                _, x, y, z, word = POSE_ITEM.unpack_from(data, at)
                POSE_COLUMNS.pack_into(
                    row, OFFSET, b.FULL_POSE, now, x / 1000, y / 1000, z / 1000, *expand(word)
                )
    elif channel == 1 and data[0] == POSE:
        POSE_COLUMNS.pack_into(row, OFFSET, b.FULL_POSE, now, *struct.unpack_from("<7f", data, 1))
