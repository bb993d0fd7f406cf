"""A run's folder: what is in it, and how one is claimed."""

import itertools
import shutil
import time
from pathlib import Path

from rlss_hw.errors import InputError, RefusedError

LOG, TRACE, HEADINGS, SUMMARY, PACKETS, REPORT = FILES = (
    "flight.mcap",
    "trace.csv",
    "headings.csv",
    "summary.json",
    "packets.csv",
    "report.html",
)
_LEAST_SPACE, _SPACE_A_DRONE = 20e6, 15e6  # bytes; a drone's share lasts a battery


def claim_folder(out: Path | None, drones: int) -> Path:
    """The folder, with an empty log in it that keeps any other run out."""
    stamp = Path("runs", time.strftime("%Y-%m-%d_%H-%M-%S"))
    numbered = (stamp.with_name(f"{stamp.name}_{k}") for k in itertools.count(2))
    for folder in [out] if out else itertools.chain([stamp], numbered):
        try:
            if _claim(folder, _LEAST_SPACE + _SPACE_A_DRONE * drones):
                return folder
        except OSError as error:
            raise RefusedError(
                f"Cannot record the flight in {folder}: {error.strerror}. Choose another folder with --out."
            ) from error
    raise InputError(f"{out} already holds a run, which is never overwritten. Give --out another folder.")


def _claim(folder: Path, needed: float) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    if any((folder / name).exists() or (folder / name).is_symlink() for name in FILES):
        return False
    if (free := shutil.disk_usage(folder).free) < needed:
        raise RefusedError(
            f"Only {free / 1e6:.0f} MB are free in {folder}, and the flight's record may need "
            f"{needed / 1e6:.0f} MB. Free some space, or choose another disk with --out."
        )
    try:
        (folder / LOG).touch(exist_ok=False)
    except FileExistsError:  # another station was quicker
        return False
    return True
