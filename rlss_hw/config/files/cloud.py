"""Recorded point clouds: a row for each marker, as t, x, y, z. A row with only a time is an empty frame."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rlss_hw.config import limits
from rlss_hw.config.files.routes import read_columns


def read_cloud(path: Path) -> list[tuple[float, np.ndarray]]:
    """Each frame's time and markers."""
    table, cells_of, values = read_columns(path, ["t", "x", "y", "z"], limits.CLOUD_ROWS, limits.CLOUD_BYTES)
    times = values(table, ["t"])[:, 0]
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        raise table.error(table.rows[back[0] + 1], "the time goes back here. Sort the rows by time.")
    has_marker = np.array([any(row.cells[cell] for cell in cells_of[1:]) for row in table.rows])
    points = np.zeros((len(times), 3))
    if has_marker.any():
        rows = [row for row, has in zip(table.rows, has_marker) if has]
        points[has_marker] = values(replace(table, rows=rows), ["x", "y", "z"])
    frames = np.split(np.arange(len(times)), np.flatnonzero(np.diff(times)) + 1)
    return [(float(times[rows[0]]), points[rows[has_marker[rows]]]) for rows in frames]
