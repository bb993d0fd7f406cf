"""`rlss-hw stop`."""

from pathlib import Path

import click

from rlss_hw.cli.output import say, show
from rlss_hw.errors import InputError, RlssError


def uris_in(path: Path) -> dict[str, str]:
    """The drones' URIs alone, so that a slip elsewhere in the file cannot get in the way of a rescue."""
    from firmware_bridge.uri import parse_uri
    from rlss_hw.config.files.yaml_file import read_yaml

    drones = read_yaml(path)[0].get("drones")
    listed = [d for d in drones if isinstance(d, dict)] if isinstance(drones, list) else []
    uris = {}
    for place, drone in enumerate(listed):
        if isinstance(uri := drone.get("uri"), str) and drone.get("virtual") is not True:
            try:
                parse_uri(uri)
                uris[str(drone.get("name", place))] = uri
            except ValueError as error:
                say(f"{path}: drones[{place}].uri: {error}")
    if not uris:
        raise InputError(f"{path}: drones: none has a usable `uri`. Give the config that is being flown.")
    return uris


def tell(outcomes: dict[str, str | None], done: str) -> None:
    for name, problem in outcomes.items():
        show(f"{name}: {problem or done}")
    if missed := [name for name, problem in outcomes.items() if problem]:
        raise RlssError(f"Not {done}: {', '.join(missed)}.")


@click.command("stop")
@click.argument("path", metavar="[CONFIG]", required=False, type=click.Path(path_type=Path))
def command(path: Path | None) -> None:
    """Cut the motors of CONFIG's drones now, whether or not a station is running. Flying drones fall.

    Without CONFIG it reaches only stations that are running.
    """
    from rlss_hw.run.live.stop_line import call_stations

    uris = uris_in(path) if path else None
    if call_stations(uris.values() if uris else None, stop=True):
        show("The running station has taken the order, and is stopping all motors.")
        return
    if uris is None:
        raise InputError("no station is running. Give the CONFIG, to stop its drones directly.")
    from firmware_bridge.rescue import stop_all

    tell(stop_all(uris), "stopped")
