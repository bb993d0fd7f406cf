"""`rlss-hw import`."""

import shlex
from pathlib import Path

import click

from rlss_hw.cli.output import show


@click.command("import")
@click.argument("fleet", type=click.Path(path_type=Path))
@click.option("--out", default="config.yaml", show_default=True, type=click.Path(path_type=Path))
@click.option("--force", is_flag=True, help="Overwrite the config if it exists.")
@click.option(
    "--deck",
    type=click.Choice(["lighthouse", "loco"], case_sensitive=False),
    help="The drones position themselves with this deck, which fleet files seldom say.",
)
def command(fleet: Path, out: Path, force: bool, deck: str | None) -> None:
    """Make a config from a Crazyswarm or Crazyswarm2 fleet file and the files beside it."""
    from rlss_hw.config.crazyswarm.convert import import_fleet

    remarks = import_fleet(fleet, out, overwrite=force, deck=deck)
    lines = [f"Wrote {out}.", *(f"- {remark}" for remark in remarks)]
    lines.append(f"Give each drone a goal, then try it: rlss-hw fly {shlex.quote(str(out))} --sim")
    show("\n".join(lines))
