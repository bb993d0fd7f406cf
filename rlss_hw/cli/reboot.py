"""`rlss-hw reboot`."""

from pathlib import Path

import click

from rlss_hw.cli.stop import tell, uris_in
from rlss_hw.errors import InputError, RefusedError


@click.command("reboot")
@click.argument("path", metavar="CONFIG", type=click.Path(path_type=Path))
@click.argument("names", metavar="[DRONE]...", nargs=-1)
def command(path: Path, names: tuple[str, ...]) -> None:
    """Reboot CONFIG's drones, or the named ones, which unlocks them. A drone that is flying falls."""
    from firmware_bridge.rescue import reboot
    from rlss_hw.run.live.stop_line import call_stations

    uris = uris_in(path)
    if unknown := [name for name in names if name not in uris]:
        raise InputError(f"{path} has no drone {', '.join(unknown)} with a `uri`. Use {', '.join(uris)}.")
    chosen = {name: uris[name] for name in names or uris}
    if call_stations(chosen.values(), stop=False):
        raise RefusedError("a station is connected to these drones, and they may be flying. End it first.")
    tell(reboot(chosen), "rebooted")
