"""A thread that lasts as long as a `with` block."""

import contextlib
import threading
from collections.abc import Callable, Iterator

_PATIENCE = 2.0  # s for the work to end once it is told to


@contextlib.contextmanager
def in_background(name: str, work: Callable[[threading.Event], None]) -> Iterator[threading.Thread]:
    """`work` must return soon after its event is set."""
    closing = threading.Event()
    thread = threading.Thread(target=work, args=(closing,), name=name, daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        closing.set()
        thread.join(_PATIENCE)
