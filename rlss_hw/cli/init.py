"""`rlss-hw init`."""

import shlex
from pathlib import Path

import click

from rlss_hw.cli.output import show


@click.command("init")
@click.argument("path", metavar="[CONFIG]", default="config.yaml", type=click.Path(path_type=Path))
@click.option("--force", is_flag=True, help="Overwrite the file if it exists.")
def command(path: Path, force: bool) -> None:
    """Write a starter config, by default config.yaml."""
    from importlib.resources import files

    from rlss_hw.config.files.text import write_text

    write_text(path, files("rlss_hw.config").joinpath("starter.yaml").read_text("utf-8"), overwrite=force)
    show(f"Wrote {path}. Try it: rlss-hw fly {shlex.quote(str(path))} --sim")
