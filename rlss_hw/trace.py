"""Writes `trace.csv` and `headings.csv`: a row for every drone at every sample time."""

import time
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import NDArray

TRACE_STEP = 0.01  # s between samples
FLUSH_INTERVAL = 1.0  # s on the wall clock, so that a killed run keeps its trace
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(text: str) -> str:
    """A CSV field that a spreadsheet shows as text and never runs as a formula."""
    if text.lstrip(" ").startswith(FORMULA_STARTS):
        text = "'" + text
    if any(special in text for special in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text


class TraceWriter:
    def __init__(self, path: Path | str, names: Sequence[str], columns: Sequence[str] = "xyz") -> None:
        self._rows = "".join(
            f"%s,{csv_text(name).replace('%', '%%')}{',%.5f' * len(columns)}\n" for name in names
        )
        self._fields: list[object] = [None] * ((1 + len(columns)) * len(names))
        self._file = open(path, "w", encoding="utf-8", newline="")  # noqa: SIM115 - `close` ends it
        self._file.write(f"t,drone,{','.join(columns)}\n")
        self._flushed_at = time.monotonic()

    def add(self, t: float, values: NDArray[np.float64]) -> None:
        fields, stride = self._fields, 1 + values.shape[1]
        fields[::stride] = [f"{round(t, 3) + 0.0:.3f}"] * len(values)  # adding 0.0 turns -0.0 into 0.0
        for k, column in enumerate(values.T.tolist(), 1):
            fields[k::stride] = column
        self._file.write(self._rows % tuple(fields))
        if (now := time.monotonic()) - self._flushed_at >= FLUSH_INTERVAL:
            self._file.flush()
            self._flushed_at = now

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, where: TracebackType | None) -> None:
        self.close()
