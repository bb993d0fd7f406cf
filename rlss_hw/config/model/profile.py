"""Calibration profiles: what was measured in a lab, or is nominal for an airframe."""

from typing import Literal

from pydantic import Field

from rlss_hw.config.model.base import Point, Positive, Section
from rlss_hw.config.model.fleet import Vehicle
from rlss_hw.config.model.lab import Transform
from rlss_hw.config.model.world import Box, Obstacle


class Profile(Section):
    """The keys of every kind."""

    version: Literal[1] = Field(description="The format's version.")
    kind: str = Field(description="`vehicle`, `frame`, `body`, `room`, `link` or `tracking`.")
    nominal: bool = Field(False, description="The figures are typical ones, not measured in this lab.")
    measured: str | None = Field(None, description="When it was measured, as an ISO date.")
    residual: float | None = Field(None, ge=0, description="What the fit left unexplained (m; `link`: s).")


class VehicleProfile(Profile):
    kind: Literal["vehicle"] = "vehicle"
    name: str = Field(min_length=1, description="The entry of `vehicles` that it fills or adds.")
    vehicle: Vehicle = Field(description="Any keys of a `vehicles` entry.")


class FrameProfile(Profile):
    kind: Literal["frame"] = "frame"
    transform: Transform = Field(description="Fills `mocap.transform`.")


class BodyFit(Section):
    body_yaw: float = Field(0, description="Fills the drone's `body_yaw` (rad).")
    body_offset: Point = Field((0, 0, 0), description="Fills the drone's `body_offset` (m).")
    rest_height: float = Field(0, ge=0, description="Fills the drone's `rest_height` (m).")


class BodyProfile(Profile):
    kind: Literal["body"] = "body"
    bodies: dict[str, BodyFit] = Field(description="By rigid body. Those of no drone are passed over.")


class RoomProfile(Profile):
    kind: Literal["room"] = "room"
    workspace: Box | None = Field(None, description="Used when the config has none.")
    obstacles: list[Obstacle] = Field([], description="Added, unless the config has one of the same name.")


class LinkProfile(Profile):
    kind: Literal["link"] = "link"
    handover_lead: Positive = Field(description="Fills `radio.handover_lead` (s).")
    mocap_rate: Positive | None = Field(None, description="For the record: frames a second.")
    mocap_jitter: float | None = Field(None, ge=0, description="For the record: spread of frame gaps (s).")
    mocap_noise: float | None = Field(None, ge=0, description="For the record: spread of a still body (m).")
    radio_rate: Positive | None = Field(None, description="For the record: transfers a second.")
    radio_delay: float | None = Field(None, ge=0, description="For the record: a write's round trip (s).")


class TrackingProfile(Profile):
    kind: Literal["tracking"] = "tracking"
    vehicle: str = Field(min_length=1, description="The vehicle that was flown.")
    margin: float = Field(ge=0.002, description="Fills that vehicle's `margin` (m).")
    max_velocity: Positive = Field(
        description="The speed limit it was flown at; a higher one is refused (m/s)."
    )
    max_acceleration: Positive | None = Field(
        None, description="The acceleration limit it was flown at; a higher one is refused (m/s²)."
    )


PROFILE_KINDS: dict[str, type[Profile]] = {
    "vehicle": VehicleProfile,
    "frame": FrameProfile,
    "body": BodyProfile,
    "room": RoomProfile,
    "link": LinkProfile,
    "tracking": TrackingProfile,
}
