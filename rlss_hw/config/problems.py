"""Collects what is wrong with a file, so that the user hears all of it at once."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path

from rlss_hw.errors import InputError

Key = tuple[str | int, ...]
"""The way to a value, such as `("drones", 0, "start")`."""

Finding = tuple[Key, str]

MOST_SHOWN = 100
MOST_SOUGHT = 1_000


class Problems:
    def __init__(self, file: Path, lines: Mapping[Key, int]) -> None:
        self.file = file
        self._lines = lines
        self._found: list[tuple[int, str]] = []
        self._unusable: set[Key] = set()
        self._damaged: set[Key] = set()

    def add(self, key: Key, message: str, line: int | None = None) -> None:
        line = line or self._line_of(key)
        self._found.append((line, self.label(key, line) + message))
        if len(self._found) > MOST_SOUGHT:
            raise self.error()

    def label(self, key: Key, line: int) -> str:
        return f"{self.file}:{line}: " + (f"{spell(key)}: " if key else "")

    def reject(self, key: Key, message: str, line: int | None = None) -> None:
        self.add(key, message, line)
        self.give_up(key)

    def give_up(self, key: Key) -> None:
        """Mark a value as unusable, so that one mistake does not set off others."""
        self._unusable.add(key)
        self._damaged.update(key[:length] for length in range(len(key) + 1))

    def is_sound(self, key: Key) -> bool:
        return key not in self._damaged and not any(key[:n] in self._unusable for n in range(len(key)))

    def add_new(self, findings: Iterable[Finding]) -> None:
        """Add the findings that do not merely follow from an unusable value."""
        for key, message in findings:
            if self.is_sound(key):
                self.add(key, message)

    def error(self) -> InputError:
        texts = list(dict.fromkeys(text for _, text in sorted(self._found, key=lambda found: found[0])))
        if len(texts) > MOST_SHOWN:
            texts[MOST_SHOWN:] = [f"... and at least {len(texts) - MOST_SHOWN} more problems."]
        return InputError("\n".join(texts))

    def raise_any(self) -> None:
        if self._found:
            raise self.error()

    def _line_of(self, key: Key) -> int:
        return next((self._lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self._lines), 1)


def spell(key: Key) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{_short(part)}" for part in key)
    return "".join(parts).removeprefix(".")


def quote(value: object) -> str:
    return f"'{_short(str(value))}'"


def closest(word: str, known: Iterable[str]) -> str | None:
    by_folded = {name.lower(): name for name in known}
    matches = get_close_matches(word[:80].lower().strip(), by_folded, n=1, cutoff=0.7)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    if match := closest(word, names):
        return f"Did you mean {quote(match)}?"
    return f"Use one of: {', '.join(map(_short, names[:24]))}{', ...' if names[24:] else ''}."


def _short(text: str) -> str:
    text = text.replace("\n", "\\n")
    return text if len(text) <= 60 else f"{text[:57]}..."
