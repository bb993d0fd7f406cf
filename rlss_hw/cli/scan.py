"""`rlss-hw scan`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rlss_hw.cli.output import say, show
from rlss_hw.errors import InputError, RefusedError, RlssError

if TYPE_CHECKING:
    from rlss_hw.config.model import Config
    from rlss_hw.config.model.lab import Mocap
    from rlss_hw.mocap.frame import Frame

_LOOK = 1.0  # s
_TRACKERS = ("vicon", "optitrack", "qualisys", "vrpn")


@click.command("scan")
@click.argument("path", metavar="[CONFIG]", required=False, type=click.Path(path_type=Path))
@click.option("--address", multiple=True, help="Also look for this radio address, such as E7E7E7E701.")
@click.option(
    "--mocap",
    "kind",
    type=click.Choice(_TRACKERS, case_sensitive=False),
    help="The tracker, if there is no CONFIG.",
)
@click.option("--hostname", help="That tracker's address.")
@click.option(
    "--markers", is_flag=True, help="List unlabelled markers too, as `mocap.tracking: markers` does."
)
def command(
    path: Path | None, address: tuple[str, ...], kind: str | None, hostname: str | None, markers: bool
) -> None:
    """List dongles, the drones that answer, and the bodies and markers in view.

    Drones are looked for at CONFIG's addresses and at the factory's, on every channel.
    """
    from rlss_hw.config.load import load_config
    from rlss_hw.config.model.lab import WITH_CLOUD, Mocap

    config = load_config(path) if path else None
    if bool(kind) != bool(hostname):
        raise InputError("--mocap and --hostname go together, as in --mocap vicon --hostname vicon-pc.")
    names = {drone.uri: drone.name for drone in config.drones if drone.uri} if config else {}
    _list_radios(names, [f"radio://0/80/2M/{digits}" for digits in address])
    mocap = Mocap.model_validate({"type": kind, "hostname": hostname}) if kind else config and config.mocap
    if mocap and mocap.has_tracker:
        if markers and mocap.type not in WITH_CLOUD:
            raise InputError(
                f"--markers: only {', '.join(WITH_CLOUD)} give unlabelled markers. Leave it out."
            )
        _list_view(mocap.model_copy(update={"tracking": "markers"}) if markers else mocap, config)
    else:
        _print("Bodies", ["no tracker given; name one in a CONFIG, or with --mocap and --hostname"])


def _list_radios(names: dict[str, str], extra: list[str]) -> None:
    from firmware_bridge.scan import scan
    from rlss_hw.run.live.stop_line import call_stations

    if call_stations(names, stop=False):
        raise RefusedError(
            "a station is connected to these drones, and a scan would disturb it. End it first."
        )
    try:
        found = scan([*names, *extra], progress=say)
    except ValueError as error:
        raise InputError(f"--address: {error}") from None
    dongles = [
        f"{d.index}: firmware {d.firmware}, serial {d.serial}  {d.problem or ''}" for d in found.dongles
    ]
    _print("Dongles", dongles or [found.problem or "none"])
    drones = [f"{uri}  {names.get(uri, '')}" for uri in found.drones]
    _print(
        "Drones that answer",
        drones or ["none" if names else "none; switch them on, and give their --address"],
    )
    if silent := [f"{uri}  {name}" for uri, name in names.items() if uri not in found.drones]:
        _print("Silent; check that they are on or, for udp://, that `rlss-hw emulate` is running", silent)


def _list_view(mocap: "Mocap", config: "Config | None") -> None:
    from rlss_hw.mocap.source import MocapSource
    from rlss_hw.mocap.watch import watch

    try:
        with closing(MocapSource(mocap)) as source:
            frames = watch(source, _LOOK, mocap.connect_timeout)
    except RlssError as error:
        _print("Bodies", [str(error)])
        return
    bodies = {name: position for frame in frames for name, position in zip(frame.names, frame.positions)}
    twins = {name for frame in frames for name in frame.names if frame.names.count(name) > 1}
    rows = [
        f"{name}  at ({x:.3f}, {y:.3f}, {z:.3f})" + "  listed twice; rename or delete one" * (name in twins)
        for name, (x, y, z) in sorted(bodies.items())
    ]
    _print(
        f"Bodies, in the tracker's own axes, at {len(frames) / _LOOK:.0f} frames/s",
        rows or [mocap.empty_view],
    )
    if mocap.tracking == "markers":
        _list_markers(frames, config)


def _list_markers(frames: list["Frame"], config: "Config | None") -> None:
    """Those of the fullest frame and, given a config, whose each is taken to be."""
    from rlss_hw.mocap.markers.fitting import GHOST
    from rlss_hw.mocap.tracking import Tracking

    fullest, fewest = max(frames, key=lambda f: len(f.markers)), min(len(f.markers) for f in frames)
    axes, markers = "the tracker's own", [("", *marker) for marker in fullest.markers.tolist()]
    names = {k: d.name for k, d in enumerate(config.drones) if config.markers_of(d)} if config else {}
    if config and (tracking := Tracking(config, lambda drone, t: [])).markers:
        tracking.update(fullest)
        owners, cloud = names | {GHOST: "a ghost"}, tracking.markers.labelled().tolist()
        axes, markers = "the room's", [(owners.get(k, "left over"), x, y, z) for x, y, z, k in cloud]
    rows = [f"at ({x:.3f}, {y:.3f}, {z:.3f})  {owner}" for owner, x, y, z in sorted(markers)]
    rows += [f"some frames have only {fewest} of them"] * (fewest < len(markers))
    _print(f"Unlabelled markers, in {axes} axes", rows or ["none; have the tracker stream them"])
    found = {owner for owner, *_ in markers}
    if missing := [name for name in names.values() if name not in found]:
        _print("Not clearly at their `start`s", missing)


def _print(title: str, rows: list[str]) -> None:
    show("\n  ".join([f"{title}:", *(row.rstrip() for row in rows)]))
