"""The firmware's two trajectory formats, both ways. Units are metres, radians and seconds."""

import itertools
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

MAX_LEG_PIECES = 4
TERMINATOR = bytes(3)  # playback ignores the piece count and ends only at a zero duration

_RAW = struct.Struct("<33f")
_START = struct.Struct("<4h")
_HEADER = struct.Struct("<BH")
_POINTS_BY_TYPE = (0, 1, 3, 7)
_UNITS = (1000.0, 1000.0, 1000.0, 1800.0 / math.pi)  # per metre of x, y and z, and per radian of yaw
_CUBIC_XYZ = 0b00_10_10_10
_YAW = slice(6, 8)  # of the start
_RANGE = "coordinates must be finite and within ±32.767 m, and durations between 0.001 and 65.535 s"

Axis = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class RawPiece:
    duration: float
    axes: tuple[Axis, ...]  # x, y, z, yaw: eight coefficients each, in rising powers of the piece's time


@dataclass(frozen=True, slots=True)
class CompressedPiece:
    duration: float
    axes: tuple[Axis, ...]  # x, y, z, yaw: the 0, 1, 3 or 7 Bézier points that follow the previous end


def encode_raw(pieces: Sequence[RawPiece]) -> bytes:
    data = bytearray()
    for piece in pieces:
        if [len(axis) for axis in piece.axes] != [8] * 4:
            raise ValueError("a raw piece has eight coefficients for each of x, y, z and yaw")
        values = [*(value for axis in piece.axes for value in axis), piece.duration]
        if not all(abs(value) < 3.4e38 for value in values):
            raise ValueError("a raw piece's numbers must be finite in single precision")
        data += _RAW.pack(*values)
    return bytes(data)


def decode_raw(data: bytes) -> list[RawPiece]:
    if len(data) % _RAW.size:
        raise ValueError(f"{len(data)} bytes are not a whole number of {_RAW.size}-byte raw pieces")
    return [RawPiece(v[32], (v[0:8], v[8:16], v[16:24], v[24:32])) for v in _RAW.iter_unpack(data)]


def encode_compressed(start: Sequence[float], pieces: Sequence[CompressedPiece]) -> bytes:
    """From `start` = (x, y, z, yaw), rounded to the nearest mm, 0.1° and ms, with the terminator."""
    for piece in pieces:
        if len(piece.axes) != 4 or any(len(axis) not in _POINTS_BY_TYPE for axis in piece.axes):
            raise ValueError("a compressed piece has 0, 1, 3 or 7 points for each of x, y, z and yaw")
    try:
        data = _START.pack(*(round(value * unit) for value, unit in zip(start, _UNITS)))
        for piece in pieces:
            kind = sum(_POINTS_BY_TYPE.index(len(axis)) << 2 * k for k, axis in enumerate(piece.axes))
            points = [round(value * unit) for axis, unit in zip(piece.axes, _UNITS) for value in axis]
            data += struct.pack(f"<BH{len(points)}h", kind, _milliseconds(piece.duration), *points)
    except (ValueError, OverflowError, struct.error):
        raise ValueError(_RANGE) from None
    return data + TERMINATOR


def decode_compressed(data: bytes) -> tuple[Axis, list[CompressedPiece]]:
    """The start and the pieces up to the terminator; what follows it is ignored, as on board."""
    pieces: list[CompressedPiece] = []
    try:
        start = tuple(value / unit for value, unit in zip(_START.unpack_from(data), _UNITS))
        offset = _START.size
        while True:
            kind, milliseconds = _HEADER.unpack_from(data, offset)
            if milliseconds == 0:
                return start, pieces
            offset += _HEADER.size
            axes = []
            for k, unit in enumerate(_UNITS):
                count = _POINTS_BY_TYPE[kind >> 2 * k & 3]
                axes.append(tuple(value / unit for value in struct.unpack_from(f"<{count}h", data, offset)))
                offset += 2 * count
            pieces.append(CompressedPiece(milliseconds / 1000, tuple(axes)))
    except struct.error:
        raise ValueError("the trajectory ends before its terminator") from None


def _milliseconds(duration: float) -> int:
    milliseconds = round(duration * 1000.0)
    if milliseconds == 0:  # it would be taken for the terminator
        raise ValueError(_RANGE)
    return milliseconds


class _LegLayout:
    """Where the numbers of a leg of `n` cubics lie among its packed fields, worked out once."""

    def __init__(self, n: int) -> None:
        self.packing = struct.Struct("<4h" + "BH9h" * n + "BH")
        self.kinds = (_CUBIC_XYZ,) * n + (0,)
        # Fields are picked from: the (n, 4, 3) points, the n durations, a zero, the type byte.
        zero, kind = 13 * n, 13 * n + 1
        fields = [0, 1, 2, zero]
        for i in range(n):
            fields += [kind, 12 * n + i, *(12 * i + 3 * k + axis for axis in range(3) for k in (1, 2, 3))]
        self.to_fields = itemgetter(*fields, zero, zero)
        # A later piece's first point is not stored: it is the previous piece's last.
        sources = [j - 3 if j >= 12 and j % 12 < 3 else j for j in range(12 * n)]
        self.to_values = itemgetter(*map(fields.index, [*sources, *range(12 * n, 13 * n)]))


_LAYOUTS = {n: _LegLayout(n) for n in range(1, MAX_LEG_PIECES + 1)}
_PIECES_BY_SIZE = {layout.packing.size: n for n, layout in _LAYOUTS.items()}


def encode_leg(points: NDArray[np.float64], durations: NDArray[np.float64]) -> bytes:
    """Cubic Bézier pieces, (n, 4, 3) and (n,), as `encode_compressed` would pack them with yaw 0."""
    n = len(durations)
    if n not in _LAYOUTS or points.shape != (n, 4, 3):
        raise ValueError(f"a leg is 1 to {MAX_LEG_PIECES} cubics, not points of shape {points.shape}")
    scaled = np.concatenate((points.ravel(), durations))
    scaled *= 1000.0
    layout = _LAYOUTS[n]
    try:
        values = list(map(float.__round__, scaled.tolist()))
        if 0 in values[-n:]:
            raise ValueError
        values += (0, _CUBIC_XYZ)
        return layout.packing.pack(*layout.to_fields(values))
    except (ValueError, OverflowError, struct.error):
        raise ValueError(_RANGE) from None


def decode_leg(data: bytes) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The control points and durations that the firmware will fly from these bytes."""
    n = _PIECES_BY_SIZE.get(len(data))
    if n is None or data[_YAW] != bytes(2) or data[_START.size] != _CUBIC_XYZ:
        data = _without_yaw(data)
        n = _PIECES_BY_SIZE.get(len(data))
    if n is None:
        raise ValueError(f"{len(data)} bytes are not a leg of 1 to {MAX_LEG_PIECES} cubics")
    layout = _LAYOUTS[n]
    fields = layout.packing.unpack(data)
    if fields[3] or fields[4::11] != layout.kinds or fields[-1] or 0 in fields[5:-1:11]:
        raise ValueError("the bytes are not cubics in x, y and z, followed by the terminator")
    values = np.array(layout.to_values(fields), dtype=np.float64)
    values /= 1000.0
    return values[:-n].reshape(n, 4, 3), values[-n:]


def with_headings(leg: bytes, headings: Sequence[float]) -> bytes:
    """A leg that turns evenly from each heading to the next: one for its start, and one for each piece's end.

    Only releases that `Release.flies_yaw` may be sent any heading but 0.
    """
    if not any(headings):
        return leg
    start, pieces = decode_compressed(leg)
    ends = [(after,) * (after != before) for before, after in itertools.pairwise(headings)]
    turning = [CompressedPiece(piece.duration, (*piece.axes[:3], end)) for piece, end in zip(pieces, ends)]
    return encode_compressed((*start[:3], headings[0]), turning)


def headings_of(leg: bytes) -> tuple[float, ...]:
    """The other way round; a single one if it does not turn."""
    if len(leg) in _PIECES_BY_SIZE:
        return (_START.unpack_from(leg)[3] / _UNITS[3],)
    start, pieces = decode_compressed(leg)
    if any(len(piece.axes[3]) > 1 for piece in pieces):
        raise ValueError("the leg does not turn evenly")
    return tuple(
        itertools.accumulate(pieces, lambda last, piece: (last, *piece.axes[3])[-1], initial=start[3])
    )


def _without_yaw(data: bytes) -> bytes:
    start, pieces = decode_compressed(data)
    if len(encode_compressed(start, pieces)) != len(data):
        raise ValueError("there are bytes after the terminator")
    level = [CompressedPiece(piece.duration, (*piece.axes[:3], ())) for piece in pieces]
    return encode_compressed((*start[:3], 0.0), level)
