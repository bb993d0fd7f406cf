"""The first start compiles the kernels, which takes less long with every core at work."""

import contextlib
import gc
import itertools
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence

from rlss_hw.geometry.kernel import CACHE
from rlss_hw.planner.problem import leg_constraints
from rlss_hw.run.background import in_background
from rlss_hw.run.kernels import warm_up
from rlss_hw.run.live.channel import spawn

_PROGRESS_INTERVAL = 10  # s
_PATIENCE = 600.0  # s, on a slow computer


@contextlib.contextmanager
def compiling(say: Callable[[str], None], parts: Sequence[Callable[[], None]]) -> Iterator[None]:
    """On a first start, processes run these parts of `warm_up`, while the block compiles what it calls."""
    if any(CACHE.glob(f"*/problem.{leg_constraints.__name__}*.nbc")):
        yield
        return

    def report(done: threading.Event) -> None:
        for elapsed in itertools.count(_PROGRESS_INTERVAL, _PROGRESS_INTERVAL):
            if done.wait(_PROGRESS_INTERVAL):
                return
            say(f"Still compiling, {elapsed} s.")

    say("Compiling the kernels, once. This takes about half a minute.")
    with contextlib.ExitStack() as stack:
        stack.enter_context(in_background("progress", report))
        parts = parts if (os.cpu_count() or 1) > 1 else ()
        helpers = [stack.enter_context(spawn(__name__, arguments=[part.__name__])) for part in parts]
        for helper in helpers:
            stack.callback(helper.kill)
        if gc.isenabled():  # it would take a sixth of the time
            gc.disable()
            stack.callback(gc.enable)
        yield
        for helper in helpers:
            with contextlib.suppress(subprocess.TimeoutExpired):
                helper.wait(_PATIENCE)


if __name__ == "__main__":
    gc.disable()
    getattr(warm_up, sys.argv[1])()
    os._exit(0)  # freeing all that would take a second
