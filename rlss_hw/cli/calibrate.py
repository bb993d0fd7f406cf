"""`rlss-hw calibrate`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rlss_hw.errors import InputError

if TYPE_CHECKING:
    from rlss_hw.calibrate.job import Job

_FURTHEST = 32.0  # m


class _Number(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail("that is not a number.", param, ctx)
        return number


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group("calibrate", cls=_InOrder)
def command() -> None:
    """Measure the lab and write a profile for CONFIG to list. In a new lab, go in this order."""


def _kind(function: Callable[..., None]) -> click.Command:
    """A subcommand, with the parameters that all have."""
    out = f"The profile [default: calibration/{function.__name__}.yaml beside CONFIG]."
    subcommand = command.command()(function)
    subcommand.params += [
        click.Argument(["path"], metavar="CONFIG", type=click.Path(path_type=Path)),
        click.Option(["--out"], type=click.Path(path_type=Path), help=out),
        click.Option(["--force"], is_flag=True, help="Overwrite the profile if it exists."),
    ]
    return subcommand


def _job(kind: str, common: dict[str, Any]) -> "Job":
    from rlss_hw.calibrate.job import Job

    return Job.begin(kind, **common)


_carried = click.option("--body", help="The rigid body that you carry [default: the first drone in view].")
_skip_missing = click.option("--skip-missing", is_flag=True, help="Leave out the drones that are not there.")


@_kind
@_carried
@click.option(
    "--point",
    "points",
    type=_Number(-_FURTHEST, _FURTHEST),
    nargs=3,
    multiple=True,
    metavar="X Y Z",
    help="A mark, in metres; give three or more [default: the corners of a 1 m square on the floor].",
)
@click.option(
    "--height",
    type=_Number(-1, 3),
    metavar="METRES",
    help="Of the body's origin above a mark [default: a drone's rest height, or 0].",
)
def frame(
    body: str | None, points: tuple[tuple[float, float, float], ...], height: float | None, **common: Any
) -> None:
    """The tracker's axes, scale, floor and origin."""
    from rlss_hw.calibrate.frame import calibrate

    calibrate(_job("frame", common), body, points, height)


@_kind
@_skip_missing
def body(skip_missing: bool, **common: Any) -> None:
    """Each drone's heading offset and rest height."""
    from rlss_hw.calibrate.body import calibrate

    calibrate(_job("body", common), skip_missing)


@_kind
@_carried
@click.option("--ceiling", type=float, metavar="METRES", help="The workspace's top, if it is out of reach.")
def room(body: str | None, ceiling: float | None, **common: Any) -> None:
    """The workspace and obstacles, by walking round them."""
    from rlss_hw.calibrate.room import calibrate

    calibrate(_job("room", common), body, ceiling)


@_kind
@click.option(
    "--duration",
    type=_Number(1, 120),
    default=5.0,
    metavar="SECONDS",
    show_default=True,
    help="How long to time the tracker.",
)
@_skip_missing
def link(duration: float, skip_missing: bool, **common: Any) -> None:
    """Tracker and radio timing. No motor turns."""
    from rlss_hw.calibrate.link import calibrate

    calibrate(_job("link", common), duration, skip_missing)


@_kind
@click.option("--drone", help="The drone that flies [default: the first].")
@click.option(
    "--margin",
    type=_Number(0.02, 2),
    metavar="METRES",
    help="The margin while measuring [default: twice the nominal one].",
)
@click.option("--sim", is_flag=True, help="Fly a simulated drone, on a virtual clock.")
@click.option("--seed", type=click.IntRange(min=0), help="With --sim: the seed of noise [default: 0].")
@click.option("--yes", "-y", is_flag=True, help="Take off without asking.")
def tracking(
    drone: str | None, margin: float | None, sim: bool, seed: int | None, yes: bool, **common: Any
) -> None:
    """A vehicle's margin. One drone flies at its limits."""
    if seed is not None and not sim:
        raise InputError("--seed is for dry runs. Add --sim, or leave it out to fly a real drone.")
    from rlss_hw.calibrate.tracking import calibrate

    calibrate(_job("tracking", common), drone, margin, sim, seed or 0, yes)
