"""Standard output, written by a thread of its own so that a frozen or closed terminal stops nothing else."""

import contextlib
import os
import sys
import textwrap
import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import click
from rich.cells import cell_len, set_cell_size

from rlss_hw.record.wording import Severity
from rlss_hw.text import printable

COLOURS = {Severity.GRAVE: "red", Severity.WARNING: "yellow", Severity.FINE: None}
_REFRESH = 0.2  # s
_BACKLOG = 5000  # lines that may wait; beyond that the oldest go
_CLOSING_TIME = 2.0  # s to wait for the last lines to be taken
_USUAL_SIZE = (80, 24)


class Line(NamedTuple):
    text: str
    colour: str | None = None
    bold: bool = False


Draw = Callable[[int, int], list[Line]]  # from the columns and rows that there are


def plain(text: str) -> str:
    """Anyone's text, as one line that cannot act on a terminal."""
    return text if text.isprintable() else printable(text).replace("\n", "\\n")


def fit(text: str, width: int) -> str:
    """Padded or cut to a number of columns."""
    text = plain(text)
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"


def _wrapped(text: str, columns: int) -> list[str]:
    """At spaces only, so that a path can still be copied."""
    return textwrap.wrap(plain(text), columns, break_long_words=False, break_on_hyphens=False) or [""]


class Screen:
    """Lines that stay and, on a terminal, a block below them that is drawn afresh."""

    def __init__(self, draw: Draw | None = None) -> None:
        self._stream, self._draw = sys.stdout, draw
        try:
            self._descriptor: int | None = self._stream.fileno()
            self._stream.flush()
        except (AttributeError, OSError, ValueError):
            self._descriptor = None
        is_terminal = self._descriptor is not None and os.isatty(self._descriptor)
        self.is_live = is_terminal and os.environ.get("TERM") != "dumb"
        self._coloured = self.is_live and not os.environ.get("NO_COLOR")
        self._lines: deque[Line] = deque(maxlen=_BACKLOG)
        self._block: list[str] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="screen", daemon=True)
        self._thread.start()

    @property
    def size(self) -> tuple[int, int]:
        with contextlib.suppress(OSError):
            if self._descriptor is not None and all(size := os.get_terminal_size(self._descriptor)):
                return size.columns, size.lines
        return _USUAL_SIZE

    def print(self, lines: Iterable[Line]) -> None:
        self._lines.extend(lines)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSING_TIME)

    def _run(self) -> None:
        with contextlib.suppress(OSError, ValueError):  # nobody is reading any more
            while not self._closing.wait(_REFRESH):
                self._show(self._draw if self.is_live else None)
            self._show(None)

    def _show(self, draw: Draw | None) -> None:
        lines = [self._lines.popleft() for _ in range(len(self._lines))]
        if not self.is_live:
            self._write("".join(f"{plain(line.text)}\n" for line in lines))
            return
        columns, rows = self.size
        texts = [self._styled(text, line) for line in lines for text in _wrapped(line.text, columns)]
        drawn = draw(columns, rows - 1)[: rows - 1] if draw else []
        block = [self._styled(fit(line.text, columns).rstrip(), line) for line in drawn]
        if texts or block != self._block:
            back = f"\r\x1b[{len(self._block)}A" if self._block else "\r"
            back += "\x1b[J" if texts else ""  # a line that is too long spills into the next
            self._write(back + "".join(f"\x1b[K{text}\r\n" for text in texts + block) + "\x1b[J")
            self._block = block

    def _styled(self, text: str, line: Line) -> str:
        return click.style(text, fg=line.colour, bold=line.bold or None) if self._coloured else text

    def _write(self, text: str) -> None:
        if self._descriptor is None:
            click.echo(text, self._stream, nl=False)
            return
        # Past Python's buffer: a thread that is stuck with its lock would keep the program from exiting.
        data = text.encode(self._stream.encoding or "utf-8", "replace")
        while data:
            data = data[os.write(self._descriptor, data) :]
