"""The tracker and the radios."""

from typing import Literal, get_args

from pydantic import Field

from rlss_hw.config.model.base import Point, Positive, Section

Tracker = Literal["vicon", "optitrack", "qualisys", "vrpn", "mock"]
TRACKERS: tuple[str, ...] = get_args(Tracker)


class Transform(Section):
    """Tracker to room: turn `up` onto z, scale, turn by `rotation`, add `offset`."""

    up: Literal["x", "y", "z"] = Field("z", description="The tracker's vertical axis.")
    scale: Positive = Field(1, description="Metres per tracker unit.")
    rotation: Point = Field((0, 0, 0), description="A further turn, as a rotation vector (rad).")
    offset: Point = Field((0, 0, 0), description="Where the tracker's origin is in the room (m).")


class Mocap(Section):
    type: Tracker | None = Field(None, description="The tracker.")
    hostname: str = Field("127.0.0.1", description="The tracker's address.")
    options: dict[str, str | int | float] = Field({}, description="Passed to `motioncapture.connect`.")
    connect_timeout: Positive = Field(5, description="How long to wait for the first frame (s).")
    transform: Transform = Field(Transform(), description="From the tracker's axes to the room's.")
    send: Literal["pose", "position"] = Field(
        "pose", description="`position` needs every drone to start facing +x."
    )


class Radio(Section):
    pose_rate: float | None = Field(
        None,
        ge=20,
        le=100,
        description="Poses per second to each drone. Left out: 50 to 100, as the radio allows.",
    )
    handover_lead: Positive | None = Field(
        None,
        description="From a snapshot to its legs' start (s). Left out, it follows from the radio's budget.",
    )
    connect_timeout: Positive = Field(30, description="How long a drone may take to connect (s).")
