"""Finds the heading of a drone with one marker as it takes off, and keeps it steady if that is far out.

With horizontal vectors as complex numbers, a drone that believes its thrust to lean by b, and whose heading
is off by ψ, accelerates by a = exp(iψ) g b. So ψ is the angle of Σ a conj(b). No drone lifts off without
leaning, and a wrong heading makes it lean more and more, so the evidence comes when it is needed.

A filter that gets positions alone cannot be told its heading in the air. So once ψ is known to be large, the
drone is sent positions that are turned by -ψ about its setpoint, until the station has put it down.
"""

import cmath
import math
from collections import deque

import numpy as np

from firmware_bridge.messages import Telemetry
from rlss_hw.geometry.kernel import Array

SAMPLE_PERIOD = 0.03  # s
_GRAVITY = 9.81  # m/s²
_HALF_WINDOW = 0.1  # s of positions to each side of a sample, to which a parabola is fitted
_MOST_NOISE = 250.0  # 1/s², from a position to that acceleration; a full window at 100 Hz has half as much
_MOST_MISFIT = 0.005  # m from that parabola; more is no motion, but a hop between the marker and a ghost
_MEMORY = 1.0  # s
# How far ψ may be out (rad) at three sizes of the sum (m²/s³). A real drone's lean has a bias, which makes
# small sums point up to 90° astray. Below the first size nothing is decided, and at the last all is.
_EVIDENCE, _DOUBT = (0.009, 0.05, 0.15), (1.9, 1.5, 0.35)
_LEAST_COHERENCE = 0.4
_FEWEST_SAMPLES = 4  # in memory; one alone is always coherent
_CENTRING = 1.0  # 1/s at which it is brought over the spot that it is to land on


class HeadingFinder:
    def __init__(self, limit: float) -> None:
        self._limit = limit  # rad; its own filter learns less than this from its moves
        self.error: float | None = None  # ψ, from when it is known to be too large
        self.is_right = False
        self._seen: deque[tuple[float, complex]] = deque(maxlen=256)
        self._felt: deque[tuple[float, complex]] = deque(maxlen=32)
        self._counted_to = -math.inf
        self._sums = np.zeros(3, complex)  # of a conj(b), |a|² and |b|²
        self._samples, self._trim = 0.0, 0j

    def feel(self, sample: Telemetry) -> None:
        x, y, z, w = sample.attitude
        self._felt.append((sample.t - sample.age, 2 * _GRAVITY * complex(x * z + w * y, y * z - w * x)))

    def see(self, taken: float, position: Array) -> None:
        if self._seen and taken <= self._seen[-1][0]:
            return
        self._seen.append((taken, complex(*position[:2])))
        while self._felt and self._felt[0][0] + _HALF_WINDOW <= taken:
            self._weigh(*self._felt.popleft())

    def as_it_believes(self, position: Array, setpoint: Array) -> tuple[float, float]:
        """The x and y to send. Call it once for each position that is seen."""
        centre = complex(*setpoint[:2])
        offset = (complex(*position[:2]) - centre) * cmath.exp(-1j * (self.error or 0))
        self._trim += _CENTRING * min(self._seen[-1][0] - self._seen[-2][0], SAMPLE_PERIOD) * offset
        told = centre + offset + self._trim
        return told.real, told.imag

    def _weigh(self, t: float, believed: complex) -> None:
        window = [(taken - t, position) for taken, position in self._seen if abs(taken - t) <= _HALF_WINDOW]
        if len(window) < 4:
            return
        times, positions = zip(*window)
        powers = np.vander(times, 3)
        fit = np.linalg.pinv(powers)
        parabola = fit @ positions
        misfit = np.abs(powers @ parabola - positions).max()
        if 2 * np.linalg.norm(fit[0]) > _MOST_NOISE or misfit > _MOST_MISFIT:
            return
        seen = 2 * parabola[0]
        self._samples = 1 + self._samples * math.exp((self._counted_to - t) / _MEMORY)
        step, self._counted_to = min(t - self._counted_to, _HALF_WINDOW), t
        self._sums *= math.exp(-step / _MEMORY)
        self._sums += step * np.array([seen * believed.conjugate(), abs(seen) ** 2, abs(believed) ** 2])
        product, seen_power, believed_power = self._sums.tolist()
        evidence, error = cmath.polar(product)
        enough = max(_EVIDENCE[0], _LEAST_COHERENCE * abs(seen_power * believed_power) ** 0.5)
        if evidence < enough or self._samples < _FEWEST_SAMPLES:
            return
        if self.error is not None or abs(error) > max(self._limit, np.interp(evidence, _EVIDENCE, _DOUBT)):
            self.error = error
        self.is_right = self.error is None and evidence > _EVIDENCE[-1]
