"""`rlss-hw validate`."""

import json
from pathlib import Path

import click

from rlss_hw.cli.output import say, show


@click.command("validate")
@click.argument("path", metavar="CONFIG", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the drones as JSON.")
def command(path: Path, as_json: bool) -> None:
    """Load a config and everything it names; fly nothing."""
    from rlss_hw.config.load import config_warnings, load_config
    from rlss_hw.config.summary import describe, summarize

    config = load_config(path)
    warnings = config_warnings(config)
    for warning in warnings:
        say(f"Warning: {warning}")
    if as_json:
        click.echo(json.dumps(summarize(config) | {"warnings": warnings}, indent=2))
    else:
        show(f"{path} is valid.\n{describe(config)}")
