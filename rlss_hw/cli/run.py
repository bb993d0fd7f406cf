"""`rlss-hw run`."""

import sys
from pathlib import Path

import click

from rlss_hw.cli.fly import fly
from rlss_hw.cli.output import say
from rlss_hw.errors import InputError


@click.command("run")
@click.argument("script", type=click.Path(path_type=Path))
@click.argument("arguments", metavar="[-- ARGS]", nargs=-1, type=click.UNPROCESSED)
@click.option(
    "--config", required=True, type=click.Path(path_type=Path), help="A config, or a Crazyswarm fleet file."
)
@click.option("--sim", is_flag=True, help="Dry run against emulated drones, on a virtual clock.")
@click.option("--yes", "-y", is_flag=True, help="Start the script without asking.")
@click.option(
    "--skip-missing", is_flag=True, help="Fly without the drones that are not connected or not seen."
)
@click.option(
    "--seed", type=click.IntRange(min=0), help="With --sim: the seed of noise and loss [default: 0]."
)
@click.option("--out", type=click.Path(path_type=Path), help="The run's folder [default: runs/TIME].")
@click.option("--packets", is_flag=True, help="Also write packets.csv.")
@click.option("--view", is_flag=True, help="Show the flight in 3D in a browser.")
def command(
    script: Path,
    arguments: tuple[str, ...],
    config: Path,
    sim: bool,
    yes: bool,
    skip_missing: bool,
    seed: int | None,
    out: Path | None,
    packets: bool,
    view: bool,
) -> None:
    """Run a Crazyswarm or Crazyswarm2 SCRIPT. Its drones keep clear of one another, obstacles and walls.

    Exit codes: 0 complete, 1 ended early, 2 bad input, 3 refused before takeoff, 4 emergency stop.
    """
    if seed is not None and not sim:
        raise InputError("--seed is for dry runs. Add --sim, or leave it out to fly real drones.")
    from rlss_hw.config.crazyswarm.convert import load_config_or_fleet
    from rlss_hw.config.load import config_warnings
    from rlss_hw.crazyswarm.hosts import ChildScript, InlineScript
    from rlss_hw.crazyswarm.program import Program
    from rlss_hw.flight.messages import Options
    from rlss_hw.run.session import Setup

    program = Program.read(script, arguments)
    options = Options(skip_missing=skip_missing, scripted=True, on_demand=True)
    setup = Setup.of(load_config_or_fleet(config, sim), "sim" if sim else "lab", seed or 0, options)
    for warning in config_warnings(setup.config):
        say(f"Warning: {warning}")
    host = (InlineScript if sim else ChildScript)(program, setup.config)
    sys.exit(fly(setup, out, ask=not (yes or sim), packets=packets, view=view, script=host).exit_code)
