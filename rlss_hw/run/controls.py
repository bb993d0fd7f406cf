"""The operator's controls: signals and keys."""

import contextlib
import os
import select
import signal
import termios
import threading
import tty
from collections.abc import Callable, Iterator

from rlss_hw.flight.messages import Operator, Order

Put = Callable[[Operator], None]

KEYS = {"h": Order.HOLD, "r": Order.RESUME, "l": Order.LAND, "e": Order.STOP, " ": Order.STOP}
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
        # Suspended, the station would stop feeding poses and the watchdog, and every drone would fall.
        signal.SIGTSTP: lambda number, frame: put(Operator(Order.HOLD, "Ctrl-Z")),
        signal.SIGQUIT: lambda number, frame: put(Operator(Order.STOP, "Ctrl-\\")),
    }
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
def keyboard(put: Put, is_asking: Callable[[], bool]) -> Iterator[None]:
    """Single keys on a terminal. From a pipe, only the answer to the question before takeoff."""
    descriptor, closing, typed = _STDIN, threading.Event(), has_keyboard()
    if os.isatty(descriptor) and not typed:  # reading would suspend the station
        yield
        return

    def read() -> None:
        while not closing.is_set():
            if not typed and not is_asking():
                closing.wait(_POLL)
            elif select.select([descriptor], [], [], _POLL)[0]:
                try:
                    key = os.read(descriptor, 1).decode(errors="replace").lower()
                except OSError:
                    key = ""
                if is_asking():
                    put(Operator(Order.GO if key == "y" else Order.LAND, "the operator's answer"))
                elif typed and key in KEYS:
                    put(Operator(KEYS[key], "the space bar" if key == " " else f"the {key} key"))
                if not key or not typed:
                    return

    settings = termios.tcgetattr(descriptor) if typed else None
    if typed:
        tty.setcbreak(descriptor)
    thread = threading.Thread(target=read, name="keyboard", daemon=True)
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join(2 * _POLL)
        with contextlib.suppress(termios.error):
            if settings:
                termios.tcsetattr(descriptor, termios.TCSANOW, settings)
