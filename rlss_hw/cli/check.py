"""`rlss-hw check`."""

import sys
from pathlib import Path

import click

from rlss_hw.cli.output import say
from rlss_hw.errors import RefusedError


@click.command("check")
@click.argument("path", metavar="CONFIG", type=click.Path(path_type=Path))
@click.option("--sim", is_flag=True, help="Check the emulated lab.")
@click.option("--skip-missing", is_flag=True, help="Leave out the drones that are not connected or not seen.")
def command(path: Path, sim: bool, skip_missing: bool) -> None:
    """Run the preflight checks on CONFIG's lab. No motor turns. Exits 3 if `fly` would refuse."""
    from rlss_hw.flight.messages import Options, Phase
    from rlss_hw.run.flight import Flight
    from rlss_hw.run.session import Setup
    from rlss_hw.ui.findings import print_checks

    setup = Setup.load(path, "sim" if sim else "lab", options=Options(skip_missing=skip_missing))
    say("Connecting to the drones and the tracker.")
    with setup.connect(say) as (station, rig):
        flight = Flight(station, rig)
        while station.phase is Phase.PREFLIGHT:
            for event in flight.step().events:
                if event.kind != "preflight":
                    say(f"{event.drone or 'all'}: {event.message}")
    print_checks(station.preflight.checks)
    sys.exit(0 if station.phase is Phase.READY else RefusedError.exit_code)
