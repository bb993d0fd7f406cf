"""Quaternions as x y z w, and their 32-bit wire form."""

import math
from collections.abc import Sequence

STEP = 1 / (511 * math.sqrt(2))
COMPONENT = [n * STEP for n in range(512)] + [-n * STEP for n in range(512)]  # by sign and magnitude


def expand(word: int) -> list[float]:
    a, b, c = COMPONENT[word >> 20 & 1023], COMPONENT[word >> 10 & 1023], COMPONENT[word & 1023]
    rest = 1 - a * a - b * b - c * c
    quaternion = [a, b, c]
    quaternion.insert(word >> 30, math.sqrt(rest) if rest >= 0 else math.nan)
    return quaternion


def shrink(quaternion: Sequence[float]) -> int:
    word = largest = max(range(4), key=lambda i: abs(quaternion[i]))
    for i, value in enumerate(quaternion):
        if i != largest:
            word = word << 10 | (value * quaternion[largest] < 0) << 9 | min(511, round(abs(value) / STEP))
    return word


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def roll_of(x: float, y: float, z: float, w: float) -> float:
    return math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))


def pitch_of(x: float, y: float, z: float, w: float) -> float:
    return math.asin(max(-1.0, min(1.0, 2 * (w * y - x * z))))
