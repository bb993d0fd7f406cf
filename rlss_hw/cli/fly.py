"""`rlss-hw fly`."""

import contextlib
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rlss_hw.cli.campaign import FAULT_MENUS
from rlss_hw.cli.output import say
from rlss_hw.errors import InputError

if TYPE_CHECKING:
    from rlss_hw.flight.messages import Result
    from rlss_hw.run.operator.flight import Script
    from rlss_hw.run.session import Setup


@click.command("fly")
@click.argument("path", metavar="CONFIG", type=click.Path(path_type=Path))
@click.option("--sim", is_flag=True, help="Dry run against emulated drones, on a virtual clock.")
@click.option("--shadow", is_flag=True, help="Live motion capture, but no radio and no motors.")
@click.option("--yes", "-y", is_flag=True, help="Take off without asking.")
@click.option(
    "--skip-missing", is_flag=True, help="Fly without the drones that are not connected or not seen."
)
@click.option(
    "--seed", type=click.IntRange(min=0), help="With --sim: the seed of noise and loss [default: 0]."
)
@click.option(
    "--faults", type=FAULT_MENUS, help="With --sim: add the faults that `campaign` draws for this seed."
)
@click.option("--out", type=click.Path(path_type=Path), help="The run's folder [default: runs/TIME].")
@click.option("--packets", is_flag=True, help="Also write packets.csv.")
@click.option("--view", is_flag=True, help="Show the flight in 3D in a browser.")
def command(
    path: Path,
    sim: bool,
    shadow: bool,
    yes: bool,
    skip_missing: bool,
    seed: int | None,
    faults: str | None,
    out: Path | None,
    packets: bool,
    view: bool,
) -> None:
    """Fly CONFIG's mission from takeoff to landing.

    Exit codes: 0 complete, 1 ended early, 2 bad input, 3 refused before takeoff, 4 emergency stop.
    """
    if sim and shadow:
        raise InputError("--sim has no live tracker and --shadow needs one. Choose one of them.")
    if (seed is not None or faults) and not sim:
        raise InputError(
            "--seed and --faults are for dry runs. Add --sim, or leave them out to fly real drones."
        )
    from rlss_hw.config.load import config_warnings
    from rlss_hw.flight.messages import Options
    from rlss_hw.run.session import Setup

    options = Options(skip_missing=skip_missing)
    setup = Setup.load(path, "sim" if sim else "shadow" if shadow else "lab", seed or 0, options)
    if faults:
        from rlss_hw.campaign.faults import with_faults
        from rlss_hw.campaign.runs import flight_time

        setup = replace(
            setup, config=with_faults(setup.config, faults, setup.seed, flight_time(setup.config))
        )
    for warning in config_warnings(setup.config):
        say(f"Warning: {warning}")
    if shadow:
        say(f"Shadow flight, with no radio. Carried by hand: {', '.join(setup.options.carried) or 'none'}.")
    sys.exit(fly(setup, out, ask=not (yes or sim or shadow), packets=packets, view=view).exit_code)


def fly(
    setup: "Setup", out: Path | None, ask: bool, packets: bool, view: bool, script: "Script | None" = None
) -> "Result":
    from rlss_hw.run.flight import Observer
    from rlss_hw.run.operator import controls
    from rlss_hw.run.operator.flight import fly_operated
    from rlss_hw.run.packet_tap import PacketTap
    from rlss_hw.ui.findings import print_closing

    with contextlib.ExitStack() as stack:
        observers: list[Observer] = [script.viewer] if script else []
        if view:
            from rlss_hw.ui.view.live import LiveView

            observers.append(live := stack.enter_context(LiveView(setup.config)))
            say(f"3D view: {live.url}")
        station, rig, recorder = stack.enter_context(setup.open(say, out, packets))
        observers += [PacketTap(rig, recorder)] if packets else []
        result = fly_operated(
            station, rig, recorder, observers, realtime=setup.realtime, ask=ask, script=script
        )
        with controls.signals(lambda order: say("The flight is over. Its files are being finished.")):
            stack.close()
    print_closing(recorder.summary, recorder.folder)
    return result
