"""`rlss-hw track`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rlss_hw.cli.output import show
from rlss_hw.errors import InputError

if TYPE_CHECKING:
    from rlss_hw.geometry.kernel import Array


@click.command("track")
@click.argument("path", metavar="CONFIG", type=click.Path(path_type=Path))
@click.argument("recording", metavar="CLOUD.csv", type=click.Path(path_type=Path))
@click.option("--out", default="poses.csv", show_default=True, type=click.Path(path_type=Path))
def command(path: Path, recording: Path, out: Path) -> None:
    """Run the marker tracker over a recorded cloud (t,x,y,z), from each drone's `start`.

    Writes t,drone,x,y,z for each pose that it believes.
    """
    import numpy as np

    from rlss_hw.config.files.cloud import read_cloud
    from rlss_hw.config.files.text import write_text
    from rlss_hw.config.load import load_for_tracking
    from rlss_hw.mocap.recording import believed_positions
    from rlss_hw.trace import csv_text

    config, frames = load_for_tracking(path), read_cloud(recording)
    if out.exists() and (out.samefile(path) or out.samefile(recording)):
        raise InputError(f"{out} is one of the inputs. Choose another name with --out.")
    times, positions = map(np.array, zip(*believed_positions(config, frames)))
    names, is_believed = [csv_text(drone.name) for drone in config.drones], np.isfinite(positions[..., 0])
    rows = (
        "{!r},{},{:.5f},{:.5f},{:.5f}\n".format(round(times.item(frame), 9), names[k], *positions[frame, k])
        for frame, k in np.argwhere(is_believed).tolist()
    )
    write_text(out, "t,drone,x,y,z\n" + "".join(rows), overwrite=True)
    show(f"Wrote {out}: {is_believed.sum()} poses from {len(frames)} frames.")
    for k, drone in enumerate(config.drones):
        show(f"  {drone.name}: {', '.join(_account(times, positions[:, k], is_believed[:, k]))}")


def _account(times: "Array", positions: "Array", is_believed: "Array") -> Iterator[str]:
    (frames,) = is_believed.nonzero()
    if not len(frames):
        yield "never found; check its `start` and `markers`, and that `mocap.transform` suits the recording"
        return
    yield "found at ({:.2f}, {:.2f}, {:.2f})".format(*positions[frames[0]].round(2) + 0.0)
    yield f"seen from {times[frames[0]]:.2f} to {times[frames[-1]]:.2f} s"
    gaps = (times[frames[1:]] - times[frames[:-1] + 1])[frames[1:] > frames[:-1] + 1]
    yield f"{len(gaps)} gap(s) of up to {gaps.max():.2f} s" if len(gaps) else "with no gap"
