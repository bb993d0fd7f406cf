"""The way into a scripted flight."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from rlss_hw.flight.messages import Options
from rlss_hw.run.operator.controls import exit_on_signals
from rlss_hw.run.script.local import open_local
from rlss_hw.run.script.remote import open_remote
from rlss_hw.run.session import Setup
from rlss_hw.swarm.swarm import Swarm

_log = logging.getLogger("rlss_hw")


@contextlib.contextmanager
def open_swarm(
    config: str | Path,
    *,
    sim: bool = False,
    seed: int = 0,
    out: str | Path | None = None,
    skip_missing: bool = False,
) -> Iterator[Swarm]:
    """Connect and run the preflight checks. Leaving the block lands, whatever the reason."""
    options = Options(skip_missing=skip_missing, scripted=True)
    setup = Setup.load(Path(config), "sim" if sim else "lab", seed, options)
    opening = (open_local if sim else open_remote)(setup, _log.warning, Path(out) if out else None)
    with opening as (flight, folder), exit_on_signals(), flight.running():
        yield Swarm(setup.config, flight, folder)
