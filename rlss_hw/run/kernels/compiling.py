"""The first start compiles the kernels, which takes less long with every core at work."""

import contextlib
import gc
import itertools
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from rlss_hw.geometry.kernel import CACHE
from rlss_hw.run.background import in_background
from rlss_hw.run.kernels import warm_up
from rlss_hw.run.live.channel import spawn

_PROGRESS_INTERVAL = 10  # s
_PATIENCE = 600.0  # s, on a slow computer
_MOST_WORKERS = 4


def compile_kernels(say: Callable[[str], None]) -> None:
    """Fill the cache, unless that has been done."""
    if (is_filled := CACHE / "filled").exists():
        return

    def report(done: threading.Event) -> None:
        for elapsed in itertools.count(_PROGRESS_INTERVAL, _PROGRESS_INTERVAL):
            if done.wait(_PROGRESS_INTERVAL):
                return
            say(f"Still compiling, {elapsed} s.")

    say("Compiling the kernels, once. This takes about half a minute.")
    with contextlib.ExitStack() as stack:
        stack.enter_context(in_background("progress", report))
        taken = stack.enter_context(tempfile.TemporaryDirectory())
        count = min(os.cpu_count() or 1, _MOST_WORKERS) - 1
        helpers = [stack.enter_context(spawn(__name__, arguments=[taken])) for _ in range(count)]
        for helper in helpers:
            stack.callback(helper.kill)
        _work(Path(taken))
        for helper in helpers:
            with contextlib.suppress(subprocess.TimeoutExpired):
                helper.wait(_PATIENCE)
    with contextlib.suppress(OSError):
        is_filled.touch()


def _work(taken: Path) -> None:
    """Do each part that no other process has taken."""
    was_collecting = gc.isenabled()
    gc.disable()  # it would take a sixth of the time
    try:
        for part in warm_up.PARTS:
            try:
                (taken / part.__name__).mkdir()
            except OSError:
                continue
            part()
    finally:
        if was_collecting:
            gc.enable()


if __name__ == "__main__":
    _work(Path(sys.argv[1]))
    os._exit(0)  # freeing all that would take a second
