"""The way into a scripted flight."""

import atexit
import contextlib
import logging
from pathlib import Path

from rlss_hw.flight.messages import Options
from rlss_hw.run.operator.controls import exit_on_signals
from rlss_hw.run.script.local import open_local
from rlss_hw.run.script.remote import open_remote
from rlss_hw.run.session import Setup
from rlss_hw.swarm.swarm import Swarm

_log = logging.getLogger("rlss_hw")


def open_swarm(
    config: str | Path,
    *,
    sim: bool = False,
    seed: int = 0,
    out: str | Path | None = None,
    skip_missing: bool = False,
) -> Swarm:
    """Connect and run the preflight checks. Leaving a `with` block, `close` or the end of Python lands."""
    options = Options(skip_missing=skip_missing, scripted=True)
    setup = Setup.load(Path(config), "sim" if sim else "lab", seed, options)
    opening = (open_local if sim else open_remote)(setup, _log.warning, Path(out) if out else None)
    with contextlib.ExitStack() as stack:
        flight, folder = stack.enter_context(opening)
        stack.enter_context(exit_on_signals())
        stack.enter_context(flight.running())
        resources = stack.pop_all()
    swarm = Swarm(setup.config, flight, folder, resources)
    atexit.register(swarm.close)
    resources.callback(atexit.unregister, swarm.close)
    return swarm
