"""The tracker's latency, from a takeoff: the accelerometer feels the climb before the tracker sees it."""

import numpy as np

from rlss_hw.geometry.kernel import Array

SENSOR_LAG = 0.0075  # s, of the accelerometer's low-pass filter
_STEP = 0.005  # s
_SMOOTHING = 0.05  # s, the deviation of a Gaussian
_LONGEST = 0.3  # s
_FEWEST_SAMPLES, _LONGEST_GAP = 30, 0.06  # s
_LEAST_LIKENESS = 0.8  # correlation


def measure_latency(felt: Array, seen: Array) -> float | None:
    """From rows of (time, m/s² felt) and of (time, height seen). None if the two do not tell."""
    if min(len(felt), len(seen)) < _FEWEST_SAMPLES or not np.isfinite(felt).all():
        return None
    if max(np.diff(felt[:, 0]).max(), np.diff(seen[:, 0]).max()) > _LONGEST_GAP:  # it would pass for a delay
        return None
    times = np.arange(max(felt[0, 0], seen[0, 0]), min(felt[-1, 0], seen[-1, 0]), _STEP)
    bell = np.exp(-0.5 * (np.arange(-3 * _SMOOTHING, 3 * _SMOOTHING + _STEP / 2, _STEP) / _SMOOTHING) ** 2)
    if len(times) < 2 * len(bell) + _LONGEST / _STEP:
        return None
    true = np.convolve(np.interp(times, felt[:, 0] - SENSOR_LAG, felt[:, 1]), bell, "valid")[1:-1]
    late = np.diff(np.convolve(np.interp(times, *seen.T), bell, "valid"), 2)
    with np.errstate(all="ignore"):
        likeness = [
            np.corrcoef(true[: len(true) - k], late[k:])[0, 1] for k in range(round(_LONGEST / _STEP))
        ]
    best = int(np.argmax(likeness))
    return best * _STEP if likeness[best] >= _LEAST_LIKENESS else None
