"""Takes work off the flight's thread, and does it in batches while the station sleeps between ticks."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")

INTERVAL = 0.1  # s
_MOST_WAITING = 10_000  # items; beyond that the oldest go
_INLINE_BATCH = 40  # items
_CLOSING_TIME = 10.0  # s


class Batcher(Generic[Item]):
    def __init__(self, work: Callable[[list[Item]], None], threaded: bool = True) -> None:
        """Without a thread, whoever puts items in also does the work, and so none is ever left out."""
        self._work = work
        self._waiting: deque[Item] = deque(maxlen=_MOST_WAITING)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="batcher", daemon=True) if threaded else None
        if self._thread:
            self._thread.start()

    def put(self, item: Item) -> None:
        self._waiting.append(item)
        if not self._thread and len(self._waiting) >= _INLINE_BATCH:
            self._empty()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(_CLOSING_TIME)
        self._empty()

    def _run(self) -> None:
        while not self._closing.wait(INTERVAL):
            self._empty()

    def _empty(self) -> None:
        self._work([self._waiting.popleft() for _ in range(len(self._waiting))])
