"""OptiTrack's NatNet packets, from version 2.9 on.

The `natnet` library decodes the records. It reads field by field, so anything that a later Motive adds
would derail it. From 4.1 on each part states its size, so only the parts that are wanted are handed to it.
"""

import math
import socket
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import natnet
from natnet.packet_buffer import PacketBuffer

CONNECT, SERVER_INFO, REQUEST_MODELS, MODELS, FRAME, KEEP_ALIVE = 0, 1, 4, 5, 7, 10
DATA_PORT, GROUP = 1511, "239.255.42.99"  # Motive's defaults
OLDEST, SIZED_SINCE = (2, 9), (4, 1)
_HEADER = struct.Struct("<HH")
_VERSION_AT, _CONNECTION = 260, struct.Struct("<264xQH?4s")
_PART = struct.Struct("<II")  # a count or a type, then a size
_RIGID_BODY_DESCRIPTION = 1
_TAIL = struct.Struct("<dQQQ8xH4x")  # the last fields of a sized frame, whatever comes before them
_MARKER = struct.Struct("<4x3f4xH")  # of a labelled one: its position and flags
_MODELS_CHANGED, _OCCLUDED = 0x02, 0x01
_LONGEST_LATENCY = 1.0  # s; stamps further apart than this mean something else


class MalformedPacket(ValueError):
    pass


class Server(NamedTuple):
    version: tuple[int, int]
    clock_rate: int  # Hz; 0 if it has no such clock
    data_port: int
    multicast: bool | None  # None if it does not say
    group: str


class Bodies(NamedTuple):
    poses: list[tuple[int, tuple[float, ...]]]  # id, and x y z qx qy qz qw, of those that are tracked
    sent: float | None
    latency: float
    models_changed: bool
    markers: list[tuple[float, ...]]  # those that cameras saw, if they were asked for


class _Buffer(PacketBuffer):
    pointer: int

    def read_string(self, max_length: int | None = None, static_length: bool = False) -> str:
        """One name in a Windows code page must not hide all the others."""
        end = self.data.obj.index(0, self.pointer)
        text, self.pointer = self.data.obj[self.pointer : end], end + 1
        return text.decode(errors="replace")

    def read_float32_array(self, count: int) -> tuple[float, ...]:
        """The library would first build a format as long as a damaged count."""
        return self.read(f"<{count}f")


def request(kind: int) -> bytes:
    payload = b"Ping\0" if kind == CONNECT else b""
    return _HEADER.pack(kind, len(payload)) + payload


def decode(
    datagram: bytes, server: Server | None, with_markers: bool = False
) -> Server | Bodies | dict[int, str] | None:
    """A server's greeting, a frame, or bodies' names by id. None for what is of no use, or not yet."""
    try:
        kind, size = _HEADER.unpack_from(datagram)
        payload = datagram[_HEADER.size : _HEADER.size + size]
        if len(payload) < size:
            raise MalformedPacket(f"{len(payload)} of {size} bytes")
        if kind == SERVER_INFO:
            return _server(payload)
        if server is None or kind not in (FRAME, MODELS):
            return None
        return _frame(payload, server, with_markers) if kind == FRAME else _names(payload, server)
    except (struct.error, ValueError, IndexError, natnet.NatNetError) as error:
        raise MalformedPacket(str(error)) from None


def _server(payload: bytes) -> Server:
    version = (payload[_VERSION_AT], payload[_VERSION_AT + 1])
    if len(payload) < _CONNECTION.size:
        return Server(version, 0, DATA_PORT, None, GROUP)
    clock_rate, port, multicast, group = _CONNECTION.unpack_from(payload)
    is_group = 224 <= group[0] < 240
    return Server(
        version, clock_rate, port or DATA_PORT, multicast, socket.inet_ntoa(group) if is_group else GROUP
    )


def _names(payload: bytes, server: Server) -> dict[int, str]:
    if server.version < SIZED_SINCE:
        described = natnet.DataDescriptions.read_from_buffer(
            _Buffer(payload), natnet.Version(*server.version)
        )
        return {body.id_num: body.name for body in described.rigid_bodies}
    names = {}
    for _, (kind, part) in zip(range(int.from_bytes(payload[:4], "little")), _parts(payload)):
        if kind == _RIGID_BODY_DESCRIPTION:
            name = part.read_string()
            names[part.read_uint32()] = name
    return names


def _frame(payload: bytes, server: Server, with_markers: bool) -> Bodies:
    version, markers = natnet.Version(*server.version), []
    if server.version < SIZED_SINCE:
        frame = natnet.DataFrame.read_from_buffer(_Buffer(payload), version)
        bodies, end = frame.rigid_bodies, frame.suffix
        time, exposed, sent, flags = (
            end.timestamp,
            end.stamp_camera_mid_exposure,
            end.stamp_transmit,
            end.param,
        )
        if with_markers:
            markers = _cloud(frame.unlabeled_marker_pos, ((m.pos, m.param) for m in frame.labeled_markers))
        if server.version < (3, 0):  # the library overlooks a field before these
            time, flags = struct.unpack("<dH4x", payload[-14:])
    else:
        parts = _parts(payload)
        _marker_sets, (_, loose), (count, part) = next(parts), next(parts), next(parts)
        size = len(part.data) // max(count, 1)
        records = (_Buffer(part.data.obj[k * size : (k + 1) * size]) for k in range(count))
        bodies = [natnet.RigidBody.read_from_buffer(record, version) for record in records]
        if with_markers:
            _skeletons, _assets, (count, part) = next(parts), next(parts), next(parts)
            size = len(part.data) // max(count, 1)
            if count and size < _MARKER.size:
                raise MalformedPacket("its markers run past their end")
            labelled = (_MARKER.unpack_from(part.data, k * size) for k in range(count))
            markers = _cloud(struct.iter_unpack("<3f", loose.data), ((m[:3], m[3]) for m in labelled))
        time, exposed, _, sent, flags = _TAIL.unpack(payload[-_TAIL.size :])
    poses = [(body.id_num, (*body.pos, *body.rot)) for body in bodies if body.tracking_valid]
    changed = bool(flags & _MODELS_CHANGED)
    if server.clock_rate and exposed and 0 <= (sent - exposed) / server.clock_rate < _LONGEST_LATENCY:
        return Bodies(poses, sent / server.clock_rate, (sent - exposed) / server.clock_rate, changed, markers)
    return Bodies(poses, time if time and math.isfinite(time) else None, 0.0, changed, markers)


def _cloud(
    loose: Iterable[tuple[float, ...]], labelled: Iterable[tuple[tuple[float, ...], int]]
) -> list[tuple[float, ...]]:
    """Motive may list a marker in either place or in both, and fills in those of a body that are hidden."""
    return list(dict.fromkeys([*loose, *(position for position, flags in labelled if not flags & _OCCLUDED)]))


def _parts(payload: bytes) -> Iterator[tuple[int, _Buffer]]:
    """They follow one leading number. Asking for one too many raises `struct.error`."""
    at = 4
    while True:
        label, size = _PART.unpack_from(payload, at)
        at += _PART.size + size
        if at > len(payload):
            raise MalformedPacket("a part runs past the end")
        yield label, _Buffer(payload[at - size : at])
