"""Flown paths as Crazyswarm's polynomial CSVs: a row a piece, 8 coefficients each for x, y, z and yaw."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from rlss_hw.record.log import stored
from rlss_hw.record.log.reader import FlightLog

DEGREE = 7
_SHORTEST_PIECE = 0.2  # s; shorter ones would follow the tracker's noise
_FIRST_PIECE = 3.2  # s; pieces are halved from about this length
_SMOOTHNESS = 4  # derivatives that agree where two pieces meet
_AT_REST = 3  # equal control points at an end: no velocity and no acceleration
_LEVER = 0.1  # m at which an error of heading counts
_TURNED = 0.1  # rad; a heading that stays nearer to 0 is written as 0
_ON_MISSION = ("flying", "holding")
_HEADER = ",".join(
    ["duration", *(f"{axis}^{k}" for axis in ("x", "y", "z", "yaw") for k in range(DEGREE + 1))]
)


class Export(NamedTuple):
    drone: str
    file_name: str
    text: str
    pieces: int
    error: float  # m from the flown path, at most


def exports(log: FlightLog, tolerance: float, whole: bool) -> Iterator[Export]:
    """One for each drone that flew. All begin at the mission's start or, if `whole`, at takeoff."""
    taken: set[str] = set()
    for craft, (times, points) in zip(log.header.scene.drones, _flown(log, whole)):
        if len(times) and times[-1] >= 2 * _SHORTEST_PIECE:
            spline, ends, error = _fit(times, _bridged(times, points), tolerance)
            yield Export(craft.name, _file_name(craft.name, taken), _csv(spline, ends), len(ends) - 1, error)


def _flown(log: FlightLog, whole: bool) -> list[tuple[np.ndarray, np.ndarray]]:
    times, rows = [], []
    counts = [0] * len(log.header.scene.drones)  # of the samples up to each drone's last that is wanted
    wanted: list[int] = []
    for record in log.records(stored.Tick, stored.Sample):
        if isinstance(record, stored.Tick) and (status := record.status):
            wanted = [
                k
                for k, drone in enumerate(status.drones)
                if (
                    drone.state != "absent"
                    if whole
                    else status.phase == "mission" and drone.state in _ON_MISSION
                )
            ]
        elif isinstance(record, stored.Sample) and wanted:
            times.append(record.t)
            headings = np.zeros(len(counts)) if record.headings is None else record.headings
            rows.append(np.column_stack([record.positions, headings]))
            for k in wanted:
                counts[k] = len(times)
    positions = np.array(rows).reshape(len(times), len(counts), 4)
    positions[..., 3] = _yaws(positions[..., 3])
    return [
        (np.subtract(times[:count], times[:1]) if count else np.empty(0), positions[:count, k])
        for k, count in enumerate(counts)
    ]


def _yaws(headings: np.ndarray) -> np.ndarray:
    yaws = np.unwrap(np.nan_to_num(headings), axis=0)
    return yaws * (np.abs(yaws).max(axis=0, initial=0) > _TURNED)


def _bridged(times: np.ndarray, points: np.ndarray) -> np.ndarray:
    """While a tracker has lost a drone its last position repeats, which the drone did not fly."""
    fresh = np.r_[True, (points[1:, :3] != points[:-1, :3]).any(axis=1)] & np.isfinite(points).all(axis=1)
    return np.column_stack([np.interp(times, times[fresh], axis[fresh]) for axis in points.T])


def _fit(times: np.ndarray, points: np.ndarray, tolerance: float) -> tuple[BSpline, np.ndarray, float]:
    """The least-squares spline from rest to rest, its pieces halved wherever it strays."""
    ends = np.linspace(0, times[-1], math.ceil(times[-1] / _FIRST_PIECE) + 1)
    while True:
        knots = np.pad(np.repeat(ends, DEGREE - _SMOOTHNESS), _SMOOTHNESS + 1, mode="edge")
        count = len(knots) - DEGREE - 1
        free = np.clip(np.arange(count) - _AT_REST + 1, 0, count - 2 * _AT_REST + 1)
        tied = sparse.csr_array((np.ones(count), (np.arange(count), free)))
        basis = BSpline.design_matrix(times, knots, DEGREE) @ tied
        ridge = 1e-9 * sparse.eye_array(basis.shape[1])  # keeps it solvable where the log has a gap
        spline = BSpline(knots, tied @ spsolve((basis.T @ basis + ridge).tocsc(), basis.T @ points), DEGREE)
        errors = np.linalg.norm((spline(times) - points) * (1, 1, 1, _LEVER), axis=1)
        strays = np.unique(np.searchsorted(ends[1:-1], times[errors > tolerance]))
        strays = strays[np.diff(ends)[strays] >= 2 * _SHORTEST_PIECE]
        if not len(strays):
            return spline, ends, float(errors.max())
        ends = np.sort([*ends, *(ends[strays] + ends[strays + 1]) / 2])


def _csv(spline: BSpline, ends: np.ndarray) -> str:
    taylor = np.stack([spline(ends[:-1], nu=k) / math.factorial(k) for k in range(DEGREE + 1)], axis=-1)
    rows = np.column_stack([np.diff(ends), taylor.reshape(len(taylor), -1)])
    return "\n".join([_HEADER, *(",".join(f"{value:.10g}" for value in row) for row in rows), ""])


def _file_name(drone: str, taken: set[str]) -> str:
    """Harmless in any shell and file system, and unlike all before it even if case is ignored."""
    name = stem = re.sub(r"[^A-Za-z0-9_-]+", "_", drone).strip("_-")[:60] or "drone"
    number = 1
    while name.lower() in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name.lower())
    return f"{name}.csv"
