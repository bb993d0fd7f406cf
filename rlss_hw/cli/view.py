"""`rlss-hw view`."""

import contextlib
from pathlib import Path

import click

from rlss_hw.cli.output import show
from rlss_hw.ui.view import PORT, require_viser


@click.command("view")
@click.argument("path", metavar="CONFIG|DIR", type=click.Path(path_type=Path))
@click.option("--port", type=click.IntRange(0, 65535), default=PORT, help="The first port to try; 0 for any.")
def command(path: Path, port: int) -> None:
    """Preview a mission, or play a recorded flight, in a browser on this computer."""
    require_viser()
    from rlss_hw.record.log.reader import FlightLog
    from rlss_hw.ui.view.player import Player
    from rlss_hw.ui.view.timeline import Timeline

    if path.is_dir() or path.suffix == ".mcap":
        timeline = Timeline.of_log(FlightLog(path))
    else:
        from rlss_hw.config.load import load_config
        from rlss_hw.record.log.scene import scene_of

        timeline = Timeline(scene_of(load_config(path)))
    with contextlib.closing(Player(timeline, port)) as player, contextlib.suppress(KeyboardInterrupt):
        show(f"Open {player.url} in a browser. Ctrl-C ends the view.")
        player.run()
