"""`rlss-hw export`."""

from pathlib import Path

import click

from rlss_hw.cli.output import show
from rlss_hw.errors import InputError

_ONBOARD_PIECES = 31  # that fit a Crazyflie's trajectory memory


@click.command("export")
@click.argument("path", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), help="Where to write.  [default: DIR/export]")
@click.option("--whole", is_flag=True, help="Include takeoff and landing.")
@click.option(
    "--tolerance",
    type=click.FloatRange(0.001, 1),
    default=0.02,
    show_default=True,
    help="How far from the flown path a curve may be (m).",
)
@click.option("--force", is_flag=True, help="Replace files of the same names.")
def command(path: Path, out: Path | None, whole: bool, tolerance: float, force: bool) -> None:
    """Write the flown paths as Crazyswarm polynomial CSVs, one for each drone."""
    from rlss_hw.record.analysis.export import exports
    from rlss_hw.record.log.reader import FlightLog

    log = FlightLog(path)
    out = out or log.path.with_name("export")
    with log.understood():
        files = {out / export.file_name: export for export in exports(log, tolerance, whole)}
    if not files:
        hint = "" if whole else " If any took off, --whole exports that."
        raise InputError(f"No drone flew a mission in {log.path}.{hint}")
    try:
        for file, export in files.items():
            if not force and file.exists() and file.read_bytes() != export.text.encode():
                raise InputError(f"{file} exists. Replace it with --force, or choose a folder with --out.")
        out.mkdir(parents=True, exist_ok=True)
        for file, export in files.items():
            file.unlink(missing_ok=True)  # in someone else's folder it could be a link to anywhere
            file.write_text(export.text)
    except OSError as error:
        raise InputError(f"Cannot write in {out}: {error.strerror}. Choose a folder with --out.") from error
    for file, export in files.items():
        show(f"{export.drone}: {file}, {export.pieces} pieces, within {export.error:.3f} m")
    if any(export.pieces > _ONBOARD_PIECES for export in files.values()):
        show(f"Crazyswarm can upload {_ONBOARD_PIECES} pieces at once; a larger --tolerance makes fewer.")
