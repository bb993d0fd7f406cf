"""`rlss-hw campaign`."""

import shlex
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rlss_hw.cli.output import say, show
from rlss_hw.errors import InputError

if TYPE_CHECKING:
    from rlss_hw.campaign.runs import Run
    from rlss_hw.config.model import Config

FAULT_MENUS = click.Choice(["recoverable", "none", "severe", "cloud"])


@click.command("campaign")
@click.argument("path", metavar="CONFIG", type=click.Path(path_type=Path))
@click.option("--runs", type=click.IntRange(min=1), default=50, show_default=True, help="How many flights.")
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="The first flight's seed."
)
@click.option(
    "--faults",
    type=FAULT_MENUS,
    default="recoverable",
    show_default=True,
    help="`recoverable`: planner, upload, start, brief link and mocap faults. "
    "`severe`: a fall, a push, no pose. `cloud`: hidden, merged and false markers.",
)
@click.option("--jobs", type=click.IntRange(min=1), help="Flights at once [default: one a core].")
@click.option(
    "--shrink",
    "smallest",
    metavar="FILE",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Write the smallest config that repeats the first collision or other breach.",
)
def command(path: Path, runs: int, seed: int, faults: str, jobs: int | None, smallest: Path | None) -> None:
    """Fly CONFIG many times in simulation, with random faults. Exits 1 if any flight goes badly."""
    from rlss_hw.campaign.faults import with_faults
    from rlss_hw.campaign.runs import flight_time, fly_with_faults, on_every_core
    from rlss_hw.config.load import load_config

    config = load_config(path, simulated=True)
    if smallest and smallest.exists():
        raise InputError(f"--shrink: {smallest} exists already. Name another file.")
    say("Flying it once without faults, to time it.")
    span = flight_time(config)
    flights = on_every_core(partial(fly_with_faults, config, faults, span), range(seed, seed + runs), jobs)
    with click.progressbar(flights, runs, "Flying", file=sys.stderr, show_pos=True) as progress:
        flown = []
        for run in progress:
            flown.append(run)
            if not sys.stderr.isatty() and len(flown) % max(1, runs // 10) == 0:  # the bar is hidden there
                say(f"{len(flown)} of {runs}")
    _tabulate(flown)
    show("Each column counts flights. An alarm is any hazard but a failed plan or a lost upload.")
    bad = [(run, why) for run in flown if (why := _what_went_wrong(run, faults))]
    for run, why in bad:
        again = f"rlss-hw fly {shlex.quote(str(path))} --sim --seed {run.seed} --faults {faults}"
        show(f"\nSeed {run.seed}: {why}\n  {again}")
    if smallest and (breached := next((run for run in flown if run.breach), None)):
        _shrink(with_faults(config, faults, breached.seed, span), breached, smallest)
    sys.exit(bool(bad))


def _shrink(config: "Config", run: "Run", path: Path) -> None:
    from rlss_hw.campaign.shrink import as_yaml, shrink_breach

    say(f"Shrinking seed {run.seed}.")
    text = as_yaml(shrink_breach(config, run))
    try:
        path.write_text(text)
    except OSError as error:
        raise InputError(f"--shrink: cannot write {path}: {error.strerror}. Name another file.") from error
    show(f"\nSmaller:\n  rlss-hw fly {shlex.quote(str(path))} --sim --seed {run.seed}")


def _what_went_wrong(run: "Run", faults: str) -> str | None:
    result, is_lasting = run.verdict.result, any(fault.duration is None for fault in run.faults)
    if run.breach:
        return f"{run.breach}, with {', '.join(fault.kind for fault in run.faults) or 'no fault'}"
    is_excused = (faults == "severe" or is_lasting) and "mission_timeout" not in run.alarms
    if result.outcome == "refused" or (result.outcome != "completed" and not is_excused):
        return f"{result.outcome}: {result.reason}"
    return f"a false alarm: {run.alarms[0]}" if run.alarms and not run.faults else None


def _tabulate(flown: list["Run"]) -> None:
    kinds = Counter(kind for run in flown for kind in {fault.kind for fault in run.faults} or ["no fault"])
    show(f"{'Flights with':<20}  Runs  Completed  Collided  Fence  Alarms  Least gap")
    for kind in [*sorted(kinds), "all"]:
        runs = [r for r in flown if kind in ("all", *([fault.kind for fault in r.faults] or ["no fault"]))]
        scores = [run.verdict.score for run in runs]
        show(
            f"{kind:<20}{len(runs):>6}{sum(run.verdict.result.outcome == 'completed' for run in runs):>11}"
            f"{sum(score.collisions > 0 for score in scores):>10}"
            f"{sum(score.fence_breaches > 0 for score in scores):>7}"
            f"{sum(bool(run.alarms) for run in runs):>8}"
            f"  {min(score.least_gap for score in scores):7.3f} m"
        )
