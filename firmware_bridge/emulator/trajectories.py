"""The three things the commander plays: its own moves, raw pieces and compressed pieces.

Times are the drone's uptime. A player hands out the polynomial that holds at a time.
"""

import math
import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from firmware_bridge.emulator.build import FirmwareAssert

RAW_PIECE = struct.Struct("<33f")
START_POINT = struct.Struct("<4h")
HEADER_SIZE = 3
POINTS_BY_TYPE = (0, 1, 3, 7)
AXIS_POINTS = [tuple(POINTS_BY_TYPE[kind >> shift & 3] for shift in (0, 2, 4, 6)) for kind in range(256)]
BODY_SIZE = [2 * sum(points) for points in AXIS_POINTS]
METRES_PER_UNIT = 1e-3


class Piece(NamedTuple):
    coefficients: list[float]  # 8 rising powers each for x, y, z and yaw, of (t - zero) * rate
    zero: float
    rate: float
    end: float

    def at(self, t: float, order: int = 0) -> list[float]:
        """A derivative of x, y, z and yaw."""
        s = (t - self.zero) * self.rate
        weights = [math.perm(k, order) * s ** (k - order) * self.rate**order for k in range(order, 8)]
        return [
            sum(w * c for w, c in zip(weights, self.coefficients[axis + order : axis + 8]))
            for axis in range(0, 32, 8)
        ]


class Player(Protocol):
    ends_at: float

    def piece(self, t: float) -> Piece: ...


def hold(point: Sequence[float]) -> Piece:
    coefficients = [0.0] * 32
    coefficients[::8] = point
    return Piece(coefficients, 0.0, 0.0, math.inf)


def wrap(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def power_basis(points: list[float]) -> list[float]:
    """Bézier control points as 8 rising powers of the curve's parameter."""
    degree = len(points) - 1
    if degree == 3:
        p, q, r, s = points
        return [p, 3 * (q - p), 3 * (r - 2 * q + p), s - p + 3 * (q - r), 0.0, 0.0, 0.0, 0.0]
    powers = [0.0] * 8
    for k in range(degree + 1):
        powers[k] = math.comb(degree, k) * points[0]
        points = [after - before for before, after in pairwise(points)]
    return powers


class Move:
    """Degree 7 between two states of x, y, z and yaw, with no jerk at either end."""

    def __init__(
        self, t: float, duration: float, start: Sequence[Sequence[float]], end: Sequence[Sequence[float]]
    ) -> None:
        """`start` and `end` each hold a position, a velocity and an acceleration."""
        self.ends_at = t + duration
        self._rest = hold(end[0])
        self._move = self._rest
        if not duration <= 0:
            coefficients = []
            for first, last in zip(zip(*start), zip(*end)):
                points = _jerkless(first, duration) + _jerkless(last, -duration)[::-1]
                coefficients += power_basis(points)
            self._move = Piece(coefficients, t, 1 / duration, self.ends_at)

    def piece(self, t: float) -> Piece:
        return self._rest if t > self.ends_at else self._move


def _jerkless(state: Sequence[float], duration: float) -> list[float]:
    """The four control points at one end."""
    position, velocity, acceleration = state
    step, bend = velocity * duration / 7, acceleration * duration * duration / 42
    return [position, position + step, position + 2 * step + bend, position + 3 * step + 3 * bend]


class Raw:
    """Float pieces, read from memory afresh each time."""

    def __init__(
        self, memory: bytearray, offset: int, count: int, t: float, timescale: float, reverse: bool
    ) -> None:
        self.extent = slice(offset, offset + count * RAW_PIECE.size)
        if offset % 4 or not count or self.extent.stop > len(memory):
            raise FirmwareAssert("a raw trajectory is misaligned or outside its memory")
        self._memory, self._began, self._reverse = memory, t, reverse
        self._timescale = timescale or math.nan
        self._offsets = range(offset, self.extent.stop, RAW_PIECE.size)[:: -1 if reverse else 1]
        self.shift = [0.0, 0.0, 0.0]
        self.turn = 0.0
        self.ends_at = t + timescale * sum(RAW_PIECE.unpack_from(memory, at)[32] for at in self._offsets)

    def piece(self, t: float) -> Piece:
        end = self._began
        for offset in self._offsets:
            *coefficients, duration = RAW_PIECE.unpack_from(self._memory, offset)
            begin, end = end, end + duration * self._timescale
            zero, sense = (end, -1) if self._reverse else (begin, 1)
            piece = Piece(self._place(coefficients), zero, sense / self._timescale, end)
            if t <= end:
                return piece
        return hold(piece.at(end))

    def _place(self, c: list[float]) -> list[float]:
        if self.turn and not self._reverse:  # about the world's origin, not the trajectory's
            cos, sin = math.cos(self.turn), math.sin(self.turn)
            for k in range(8):
                c[k], c[8 + k] = cos * c[k] - sin * c[8 + k], sin * c[k] + cos * c[8 + k]
            c[24] += self.turn
        for axis, shift in enumerate(self.shift):
            c[8 * axis] += shift
        return c


class Compressed:
    """Bézier pieces in millimetres. Each is decoded on entry, and a zero duration ends them."""

    def __init__(
        self, memory: bytearray, offset: int, t: float, yaw_unit: float, start: Sequence[float] | None
    ) -> None:
        """With `start`, the trajectory is shifted to begin there."""
        self._memory = memory
        self._units = (METRES_PER_UNIT, METRES_PER_UNIT, METRES_PER_UNIT, yaw_unit)
        self._cursor = cursor = offset + START_POINT.size
        total = 0
        while (header := self._header(cursor))[1]:
            total += header[1]
            cursor += HEADER_SIZE + BODY_SIZE[header[0]]
        self.extent = slice(offset, cursor + HEADER_SIZE)
        self.ends_at = t + total / 1000
        first = [n * unit for n, unit in zip(START_POINT.unpack_from(memory, offset), self._units)]
        self._shift = [s - f for s, f in zip(start[:3], first)] + [0.0] if start else [0.0] * 4
        self._last = [f + s for f, s in zip(first, self._shift)]
        self._piece = self._decode(t)

    def piece(self, t: float) -> Piece:
        while t >= self._piece.end:
            kind, duration = self._header(self._cursor)
            if not duration:  # overwritten while it played
                self._piece = hold(self._last)
                break
            self._cursor += HEADER_SIZE + BODY_SIZE[kind]
            self._piece = self._decode(self._piece.end)
        return self._piece

    def _header(self, at: int) -> tuple[int, int]:
        memory = self._memory
        if at + HEADER_SIZE > len(memory) or at + HEADER_SIZE + BODY_SIZE[memory[at]] > len(memory):
            raise FirmwareAssert("a compressed trajectory runs out of its memory")
        return memory[at], memory[at + 1] | memory[at + 2] << 8

    def _decode(self, begin: float) -> Piece:
        kind, milliseconds = self._header(self._cursor)
        if not milliseconds:
            return hold([math.nan] * 4 if kind else self._last)  # control points divided by no time
        stored = struct.unpack_from(f"<{BODY_SIZE[kind] // 2}h", self._memory, self._cursor + HEADER_SIZE)
        coefficients: list[float] = []
        used = 0
        for axis, count in enumerate(AXIS_POINTS[kind]):
            unit, shift = self._units[axis], self._shift[axis]
            points = [self._last[axis]] + [n * unit + shift for n in stored[used : used + count]]
            coefficients += power_basis(points)
            self._last[axis] = points[-1]
            used += count
        return Piece(coefficients, begin, 1000 / milliseconds, begin + milliseconds / 1000)
