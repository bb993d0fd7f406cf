"""What is said to the operator and what they answer, on a terminal or through pipes."""

import os
import select
import sys
import termios
from collections.abc import Callable
from typing import TypeVar

from rlss_hw.errors import InputError, RefusedError
from rlss_hw.text import printable

PATIENCE = 1800.0  # s for an answer
ATTEMPTS = 3
_LONGEST_ANSWER = 1024  # bytes

Found = TypeVar("Found")


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def prompt(text: str) -> None:
    if sys.stdin.isatty():  # an Enter pressed twice must not answer the next question
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    print(printable(f"{text} > "), end="" if sys.stdin.isatty() else "\n", flush=True)


def answer() -> str:
    """One line. It is read unbuffered, so that `select` on the input stays truthful."""
    line = b""
    while not line.endswith(b"\n") and len(line) < _LONGEST_ANSWER:
        if not select.select([sys.stdin], [], [], PATIENCE)[0]:
            raise InputError(f"no answer for {PATIENCE / 60:.0f} minutes. Nothing was written; start again.")
        if not (byte := os.read(sys.stdin.fileno(), 1)):
            raise InputError("the input ended before the last step. Run this command in a terminal.")
        line += byte
    return line.decode(errors="ignore").strip()  # a profile with a replacement character would not load


def ask(text: str) -> str:
    prompt(text)
    return answer()


def insist(step: Callable[[], Found]) -> Found:
    """Offer a refused step again, so that a slip does not cost the steps before it."""
    for _ in range(ATTEMPTS - 1):
        try:
            return step()
        except RefusedError as error:
            say(f"Once more: {error}")
    return step()
