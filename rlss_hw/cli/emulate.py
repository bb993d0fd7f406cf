"""`rlss-hw emulate`."""

import signal
import time
from pathlib import Path

import click

from rlss_hw.cli.output import say, show
from rlss_hw.errors import InputError

POLL_INTERVAL = 0.05  # s


@click.command("emulate")
@click.argument("config", type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), help="Folder for the true trace [default: runs/emulate-TIME]."
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Seed of noise and loss."
)
def command(config: Path, out: Path | None, seed: int) -> None:
    """Serve CONFIG's udp:// drones and its OptiTrack server on loopback, in real time, until Ctrl-C."""
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda number, frame: signals.append(number))

    from rlss_hw.config.load import load_config
    from rlss_hw.sim.live.lab import LiveLab

    loaded = load_config(config, simulated=True)
    unserved = [d.name for d in loaded.drones if not d.virtual and not (d.uri or "").startswith("udp://")]
    if len(unserved) == len(loaded.drones) and loaded.mocap.type != "optitrack":
        raise InputError(
            f"{config} has nothing to serve. Give its drones URIs like udp://127.0.0.1:19850, "
            "and add `mocap: {type: optitrack, hostname: 127.0.0.1}`."
        )
    out = out or Path("runs") / time.strftime("emulate-%Y-%m-%d_%H-%M-%S")
    with LiveLab(loaded, seed, out) as lab:
        if unserved:
            say(f"No udp:// URI, so tracked but not served: {', '.join(unserved)}.")
        show(f"Emulator ready: {', '.join(lab.serving)}. Ctrl-C ends it.")
        while not signals and not lab.failure:
            time.sleep(POLL_INTERVAL)
    show(f"Wrote {out / 'trace.csv'} and {out / 'emulator.json'}.")
