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
    factor, reason, sentence = 1.0, "", ""
    if any(drone.bezier for drone in config.drones):  # only then is the compiled geometry needed
        from rlss_hw.flight.routes.preview import pacing_of
        from rlss_hw.run.simulated.rig import as_simulated

        pacing = pacing_of(as_simulated(config))
        factor, reason = round(pacing.factor, 3), pacing.reason
        how = f"take {factor:.2f} times as long, {reason}" if reason else "are flown as fast as given"
        sentence = f"\n  Timed routes {how}{', in formation' * pacing.is_formation}."
    if as_json:
        extra = {"time_factor": factor, "time_factor_reason": reason, "warnings": warnings}
        click.echo(json.dumps(summarize(config) | extra, indent=2))
    else:
        show(f"{path} is valid.\n{describe(config)}{sentence}")
