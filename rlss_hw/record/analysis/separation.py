"""How close the drones' boxes came to one another."""

from typing import NamedTuple

import numpy as np

from rlss_hw.record.analysis.series import Series

_BATCH = 10  # samples that are measured at once


class Approach(NamedTuple):
    gap: float  # m between two boxes along the axis that parts them most; below 0 they overlap
    distance: float  # m between their centres
    t: float
    pair: tuple[int, int]


class Separation:
    def __init__(self, sizes: np.ndarray) -> None:
        self.series = Series(np.fmin)  # each drone's gap to its nearest neighbour
        self.closest: Approach | None = None
        self._spans = (sizes.T[:, :, None] + sizes.T[:, None, :]).astype(np.float32) / 2
        self._spans[:, *np.diag_indices(len(sizes))] = -np.inf
        self._waiting: list[tuple[float, np.ndarray]] = []

    def add(self, t: float, positions: np.ndarray) -> None:
        """A drone whose position is NaN is left out."""
        self._waiting.append((t, positions))
        if len(self._waiting) >= _BATCH:
            self.settle()

    def settle(self) -> None:
        if not self._waiting:
            return
        (times, rows), self._waiting = zip(*self._waiting), []
        axes = np.array(rows, dtype=np.float32).transpose(0, 2, 1).copy()
        gaps = (np.abs(axes[..., None] - axes[..., None, :]) - self._spans).max(axis=1)
        gaps[np.isnan(gaps)] = np.inf
        self.series.add(times[0], gaps.min(axis=(0, 1)))
        k, a, b = map(int, np.unravel_index(gaps.argmin(), gaps.shape))
        if gaps[k, a, b] < (self.closest.gap if self.closest else np.inf):
            distance = float(np.linalg.norm(rows[k][a] - rows[k][b]))
            self.closest = Approach(float(gaps[k, a, b]), distance, times[k], (a, b))
