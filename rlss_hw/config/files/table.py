"""Reads a table of numbers as spreadsheets and people save one."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from rlss_hw.config import limits
from rlss_hw.config.files.text import read_text
from rlss_hw.config.problems import quote
from rlss_hw.errors import InputError

_DELIMITERS = ";\t,| "  # the comma after those that allow decimal commas
_SNIFFED_LINES = 100
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*|,[0-9]+)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SPREADSHEET_ERROR = re.compile(r"#[^\s\d.+-]\S*")  # such as #DIV/0!, in any language


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    path: Path
    header: Row | None
    rows: list[Row]
    """As wide as one another and as the header."""

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}:{row.line}: {message}")

    def numbers(self, columns: list[int]) -> list[list[float]]:
        """Those columns of every row, with decimal points or commas but not both."""
        marks: dict[str, str] = {}
        for row in self.rows:
            for column in columns:
                cell = row.cells[column]
                if not _NUMBER.fullmatch(cell) or not math.isfinite(float(cell.replace(",", "."))):
                    found = f"holds {quote(cell)}" if cell else "is empty"
                    raise self.error(row, f"column {column + 1} {found}. Write a plain, finite number there.")
                marks.setdefault("," if "," in cell else "." if "." in cell else "", cell)
                if "," in marks and "." in marks:
                    raise self.error(
                        row,
                        f"{quote(marks[','])} and {quote(marks['.'])} use different decimal marks, or one "
                        "separates thousands. Use one decimal mark and no thousands separators.",
                    )
        return [[float(row.cells[column].replace(",", ".")) for column in columns] for row in self.rows]


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    most_rows: int = limits.TABLE_ROWS,
    most_bytes: int = limits.FILE_BYTES,
    pads: bool = False,
) -> Table:
    """The header, if any, and the rows below it. Titles above, blank rows and `#` comments are skipped.

    With `pads`, a row of one cell is filled up with empty ones.
    """
    text = read_text(path, most_bytes).replace("\N{MINUS SIGN}", "-")
    if text.count("\n") > most_rows:
        raise InputError(f"{path}: more than the limit of {most_rows:,} rows. Thin it out.")
    lines = text.split("\n")
    header, rows = _header_and_data(list(_split(lines, _delimiter(lines, path), path)), is_header)
    if not rows:
        raise InputError(f"{path}: holds no rows of numbers. Check that it is the right file.")
    top = header or rows[0]
    width = len(_trimmed(top.cells))
    if pads:
        rows = [row if row.cells[1:] else Row(row.line, row.cells + [""] * (width - 1)) for row in rows]
    table = Table(path, header, [Row(row.line, row.cells[:width]) for row in rows])
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise table.error(
                row,
                f"line {top.line} has {width} values and this has {len(_trimmed(row.cells))}. "
                "Mend or delete one of the two; with decimal commas, put semicolons between values.",
            )
    return table


def _header_and_data(rows: list[Row], is_header: Callable[[list[str]], bool]) -> tuple[Row | None, list[Row]]:
    header, start = None, 0
    for index, row in enumerate(rows):
        first, *rest = row.cells
        names = _trimmed(rest if first == "#" else [first.lstrip("# "), *rest])
        if is_header(names) and not (header and _is_comment(row)):
            header, start = Row(row.line, names), index + 1
        elif _count_numbers(row) > 2 and not _is_comment(row):
            break
    data = [row for row in rows[start:] if not _is_comment(row)]
    return header, data if header else list(dropwhile(_is_title, data))


def _is_comment(row: Row) -> bool:
    is_broken_point = _SPREADSHEET_ERROR.fullmatch(row.cells[0]) and _count_numbers(row)
    return row.cells[0].startswith("#") and not is_broken_point


def _is_title(row: Row) -> bool:
    """Two numbers or three cells may be a damaged point or an unknown header, which must not be skipped."""
    return _count_numbers(row) < 2 and sum(map(bool, row.cells)) < 3


def _split(lines: list[str], delimiter: str, path: Path) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if line.count(delimiter) > limits.TABLE_COLUMNS:
            raise InputError(f"{path}:{number}: more than the limit of {limits.TABLE_COLUMNS:,} columns.")
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(
                f"{path}:{number}: not CSV ({error}). Check that it is the right file."
            ) from None
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Row(number, cells)


def _delimiter(lines: list[str], path: Path) -> str:
    """The one that splits the most lines into three numbers or more."""
    some = [line[: limits.TABLE_COLUMNS] for line in lines if line.strip(_DELIMITERS)][:_SNIFFED_LINES]

    def score(delimiter: str) -> tuple[int, bool]:
        counts = [_count_numbers(row) for row in _split(some, delimiter, path)]
        return sum(count > 2 for count in counts), any(count > 1 for count in counts)

    return max(_DELIMITERS, key=score)


def _count_numbers(row: Row) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]
