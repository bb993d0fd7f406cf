"""Measurements of a flight of any length, in bounded memory."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

Merge = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Series:
    """Rows over time. When there are too many, neighbours are merged, such as by `np.fmax` to keep peaks."""

    def __init__(self, merge: Merge, limit: int = 1000) -> None:
        self._merge, self._limit = merge, limit
        self._step = 0.1  # s
        self._bins: dict[int, tuple[float, np.ndarray]] = {}

    def add(self, t: float, row: ArrayLike) -> None:
        self._put(t, np.array(row, dtype=float))
        while len(self._bins) > self._limit:
            rows, self._bins, self._step = self._bins.values(), {}, 2 * self._step
            for earlier in rows:
                self._put(*earlier)

    def table(self) -> tuple[np.ndarray, np.ndarray]:
        """The times, and a row for each."""
        return np.array([t for t, _ in self._bins.values()]), np.array([r for _, r in self._bins.values()])

    def _put(self, t: float, row: np.ndarray) -> None:
        key = math.floor(t / self._step + 1e-6)
        before = self._bins.get(key)
        self._bins[key] = (before[0], self._merge(before[1], row)) if before else (t, row)


class Spread:
    """The mean, maximum and percentiles of positive numbers; percentiles to three digits."""

    def __init__(self) -> None:
        self.count, self.total, self.peak = 0, 0.0, 0.0
        self._counts: Counter[str] = Counter()

    def add(self, value: float) -> None:
        self.count, self.total, self.peak = self.count + 1, self.total + value, max(self.peak, value)
        self._counts[f"{value:.2e}"] += 1

    @property
    def mean(self) -> float:
        return self.total / max(1, self.count)

    def percentile(self, percent: float) -> float:
        left = self.count * percent / 100
        for value in sorted(self._counts, key=float):
            if (left := left - self._counts[value]) <= 0:
                return min(float(value), self.peak)
        return self.peak
