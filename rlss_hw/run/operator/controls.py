"""The operator's controls: signals and keys."""

import contextlib
import os
import select
import signal
import termios
import threading
import tty
from collections.abc import Callable, Iterator, Mapping

from rlss_hw.flight.messages import Operator, Order
from rlss_hw.run.background import in_background

Put = Callable[[Operator], None]

KEYS = {"h": Order.HOLD, "r": Order.RESUME, "l": Order.LAND, "e": Order.STOP, " ": Order.STOP}
_FATAL_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)
_STDIN = 0
_POLL = 0.1  # s


@contextlib.contextmanager
def signals(put: Put) -> Iterator[None]:
    """The first Ctrl-C, SIGTERM or a closed terminal lands. The second Ctrl-C stops the motors."""
    interrupts = 0

    def interrupted(number: int, frame: object) -> None:
        nonlocal interrupts
        interrupts += 1
        put(Operator(Order.LAND, "Ctrl-C") if interrupts == 1 else Operator(Order.STOP, "a second Ctrl-C"))

    handlers = {
        signal.SIGINT: interrupted,
        signal.SIGTERM: lambda number, frame: put(Operator(Order.LAND, "SIGTERM")),
        signal.SIGHUP: lambda number, frame: put(Operator(Order.LAND, "a closed terminal")),
        # Suspended, the station would lose its flight to the relay.
        signal.SIGTSTP: lambda number, frame: put(Operator(Order.HOLD, "Ctrl-Z")),
        signal.SIGQUIT: lambda number, frame: put(Operator(Order.STOP, "Ctrl-\\")),
    }
    with _handling(handlers):
        yield


@contextlib.contextmanager
def exit_on_signals() -> Iterator[None]:
    """Turn the signals that would kill or suspend a script into an exception, so that it lands."""

    def leave(number: int, frame: object) -> None:
        for other in numbers:
            signal.signal(other, signal.SIG_IGN)
        raise SystemExit(128 + number)

    on_main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in _FATAL_SIGNALS if on_main and signal.getsignal(n) is signal.SIG_DFL]
    with _handling(dict.fromkeys(numbers, leave)):
        yield


@contextlib.contextmanager
def interrupting(is_blocked: Callable[[], bool]) -> Iterator[None]:
    """Add a `KeyboardInterrupt` to the signals that end a flight, if the main thread is blocked elsewhere.

    A dry run moves only while its script waits for it, so an order alone would never be read.
    """
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
    before = {number: signal.getsignal(number) for number in numbers}

    def interrupt(number: int, frame: object) -> None:
        if callable(handler := before[signal.Signals(number)]):
            handler(number, None)
        if is_blocked():
            raise KeyboardInterrupt

    with _handling(dict.fromkeys(numbers, interrupt)):
        yield


@contextlib.contextmanager
def _handling(handlers: Mapping[signal.Signals, Callable[[int, object], None]]) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def has_keyboard() -> bool:
    """A job in the background may not touch its terminal."""
    if not os.isatty(_STDIN):
        return False
    try:
        return os.tcgetpgrp(_STDIN) == os.getpgrp()
    except OSError:  # a terminal, but not the one that controls this process
        return True


@contextlib.contextmanager
def keyboard(
    put: Put, is_asking: Callable[[], bool], on_enter: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Single keys on a terminal. From a pipe, only the answer to the question before takeoff."""
    typed = has_keyboard()
    if os.isatty(_STDIN) and not typed:  # reading would suspend the station
        yield
        return

    def read(closing: threading.Event) -> None:
        while not closing.is_set():
            if not typed and not is_asking():
                closing.wait(_POLL)
            elif select.select([_STDIN], [], [], _POLL)[0]:
                try:
                    key = os.read(_STDIN, 1).decode(errors="replace").lower()
                except OSError:
                    key = ""
                if is_asking():
                    put(Operator(Order.GO if key == "y" else Order.LAND, "the operator's answer"))
                elif typed and key in KEYS:
                    put(Operator(KEYS[key], "the space bar" if key == " " else f"the {key} key"))
                elif key in ("\n", "\r"):
                    on_enter()
                if not key or not typed:
                    return

    settings = termios.tcgetattr(_STDIN) if typed else None
    if typed:
        tty.setcbreak(_STDIN)
    try:
        with in_background("keyboard", read):
            yield
    finally:
        with contextlib.suppress(termios.error):
            if settings:
                termios.tcsetattr(_STDIN, termios.TCSANOW, settings)
