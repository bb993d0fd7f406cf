"""Requests to a drone, and the headers by which its replies are told apart."""

import struct
from collections.abc import Sequence

OLDEST_PROTOCOL = 6
_GO_TO_2_PROTOCOL = 8
_START_2_PROTOCOL = 10
_SUPERVISOR_PROTOCOL = 12

HEADER_MASK = 0xF3  # port and channel; the two bits between them belong to safelink


def header(port: int, channel: int) -> int:
    return port << 4 | channel


CONSOLE = header(0, 0)
PARAM_TOC = header(2, 0)
PARAM_READ = header(2, 1)
PARAM_WRITE = header(2, 2)
MEMORY_INFO = header(4, 0)
MEMORY_READ = header(4, 1)
MEMORY_WRITE = header(4, 2)
LOG_TOC = header(5, 0)
LOG_CONTROL = header(5, 1)
LOG_DATA = header(5, 2)
POSITION = header(6, 0)
LOCALIZATION = header(6, 1)
PACKED_POSITIONS = header(6, 2)
SETPOINT_META = header(7, 1)
COMMANDER = header(8, 0)
SUPERVISOR = header(9, 1)
PLATFORM = header(13, 0)
VERSION = header(13, 1)
ECHO = header(15, 0)
NULL = header(15, 3)

POLL = b"\xff"
SAFELINK_ON = b"\xff\x05\x01"
REBOOT = (b"\xff\xfe\xff", b"\xff\xfe\xf0\x01")  # the radio chip obeys these, whatever the firmware does
CHIP_VOLTAGE = b"\xff\xfe\x04"  # answered by the radio chip itself
RELEASE_SETPOINTS = bytes((SETPOINT_META, 0, 0, 0, 0, 0))  # any other length trips an assert
MOTORS_OFF = bytes((COMMANDER, 3, 0))
OWN_GROUP = 0x80  # the bit of the group mask that our starts carry; scripts count groups from the other end
JOIN_OWN_GROUP = bytes((COMMANDER, 0, OWN_GROUP))  # for firmware that has no parameter for it
LOG_RESET = bytes((LOG_CONTROL, 5))
PROTOCOL_VERSION = bytes((VERSION, 0))
FIRMWARE_VERSION = bytes((VERSION, 1))
DEVICE_NAME = bytes((VERSION, 2))

TRAJECTORY_MEMORY = 0x12
WRITE_SIZE = 25  # bytes of data in one memory write
WRITE_PREFIX = 6  # header, memory and address: a write's reply repeats them and adds a status

WRONG_STATE = 1
COMMANDER_REFUSALS = {
    WRONG_STATE: "the drone was already flying or landing",
    8: "the firmware does not accept the command",
    16: "the drone's supervisor does not allow flight",
}

_LOG_TYPES = dict(zip("BHIbhife", range(1, 9)))
_LOG_ENTRIES = 9  # in one packet
_LOG_START, _LOG_CREATE, _LOG_APPEND = 3, 6, 7
_WRITE = struct.Struct("<BBI")
_VERTICAL = struct.Struct("<BBBff?f")


def memory_writes(memory: int, address: int, data: bytes) -> list[bytes]:
    return [
        _WRITE.pack(MEMORY_WRITE, memory, address + at) + data[at : at + WRITE_SIZE]
        for at in range(0, len(data), WRITE_SIZE)
    ]


def define_compressed(trajectory: int, address: int) -> bytes:
    return struct.pack("<BBBBBIB", COMMANDER, 6, trajectory, 1, 1, address, 1)


def undefine(trajectory: int) -> bytes:
    """A start of it then does nothing. One that is playing plays on."""
    return struct.pack("<BBBBBIB", COMMANDER, 6, trajectory, 0, 0, 0, 0)


def start_trajectory(protocol: int, trajectory: int, count: int) -> bytes:
    """Absolute, forwards and at its own speed. A reply repeats only the group mask, so `count` is there."""
    mask = OWN_GROUP | count % OWN_GROUP
    if protocol >= _START_2_PROTOCOL:
        return struct.pack("<7Bf", COMMANDER, 13, mask, 0, 0, 0, trajectory, 1.0)
    return struct.pack("<6Bf", COMMANDER, 5, mask, 0, 0, trajectory, 1.0)


def go_to(protocol: int, point: Sequence[float], duration: float, yaw: float = 0.0) -> bytes:
    if protocol >= _GO_TO_2_PROTOCOL:
        return struct.pack("<5B5f", COMMANDER, 12, 0, 0, 0, *point, yaw, duration)
    return struct.pack("<4B5f", COMMANDER, 4, 0, 0, *point, yaw, duration)


def take_off(height: float, duration: float) -> bytes:
    return _VERTICAL.pack(COMMANDER, 7, 0, height, 0.0, False, duration)


def land(height: float, duration: float) -> bytes:
    return _VERTICAL.pack(COMMANDER, 8, 0, height, 0.0, True, duration)


def arm(protocol: int, armed: bool) -> bytes:
    return bytes((SUPERVISOR if protocol >= _SUPERVISOR_PROTOCOL else PLATFORM, 1, armed))


def emergency_stop(protocol: int = OLDEST_PROTOCOL) -> bytes:
    """Every version obeys the oldest form."""
    return bytes((SUPERVISOR if protocol >= _SUPERVISOR_PROTOCOL else LOCALIZATION, 3))


def keep_alive(protocol: int) -> bytes:
    return bytes((SUPERVISOR if protocol >= _SUPERVISOR_PROTOCOL else LOCALIZATION, 4))


def memory_read(memory: int, address: int, length: int) -> bytes:
    return _WRITE.pack(MEMORY_READ, memory, address) + bytes((length,))


def write_param(ident: int, value: bytes) -> bytes:
    return struct.pack("<BH", PARAM_WRITE, ident) + value


def read_param(ident: int) -> bytes:
    return struct.pack("<BH", PARAM_READ, ident)


def log_block(block: int, variables: Sequence[tuple[str, int]], period: float) -> list[bytes]:
    """Create and start a block of (`struct` letter, id). With a period of 0 it is sampled once."""
    entries = [struct.pack("<BH", _LOG_TYPES[letter], ident) for letter, ident in variables]
    requests = [
        bytes((LOG_CONTROL, _LOG_APPEND if at else _LOG_CREATE, block))
        + b"".join(entries[at : at + _LOG_ENTRIES])
        for at in range(0, len(entries), _LOG_ENTRIES)
    ]
    return [*requests, log_start(block, period)]


def log_start(block: int, period: float) -> bytes:
    return bytes((LOG_CONTROL, _LOG_START, block, round(period * 100)))


def log_stamp(sample: bytes) -> int:
    """The drone's uptime in ms."""
    return int.from_bytes(sample[2:5], "little")
