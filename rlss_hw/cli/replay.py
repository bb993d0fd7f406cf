"""`rlss-hw replay`."""

from pathlib import Path

import click

from rlss_hw.cli.output import show


@click.command("replay")
@click.argument("path", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--config", "other", type=click.Path(path_type=Path), help="Use this config, not the logged one."
)
@click.option(
    "--set", "changes", metavar="KEY=VALUE", multiple=True, help="Such as planner.tracking_weight=10."
)
@click.pass_context
def command(context: click.Context, path: Path, other: Path | None, changes: tuple[str, ...]) -> None:
    """Rerun a flight's inputs and compare the commands. Exits 0 if they match, and 1 if not."""
    from rlss_hw.record.log.reader import FlightLog
    from rlss_hw.run.replay.comparison import replay
    from rlss_hw.run.replay.config import config_for

    log = FlightLog(path)
    comparison = replay(log, config_for(log, other, changes))
    show(comparison.text)
    context.exit(0 if comparison.matches else 1)
