"""The tracker and the radios."""

from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from rlss_hw.config.model.base import Point, Positive, Section

Tracker = Literal["vicon", "optitrack", "qualisys", "vrpn", "mock", "onboard"]
TRACKERS: tuple[str, ...] = get_args(Tracker)
WITH_CLOUD = ("optitrack", "qualisys", "vicon")


Deck = Literal["lighthouse", "loco"]
DECK_NAMES = {"lighthouse": "Lighthouse", "loco": "Loco"}
# Bitcraze quotes about 10 cm for Loco. Lighthouse repeats to 1 mm, but its stations disagree by centimetres.
_DECK_ERRORS = {None: 0.0, "lighthouse": 0.03, "loco": 0.1}  # m


class Transform(Section):
    """Tracker to room: turn `up` onto z, scale, turn by `rotation`, add `offset`."""

    up: Literal["x", "y", "z"] = Field("z", description="The tracker's vertical axis.")
    scale: Positive = Field(1, description="Metres per tracker unit.")
    rotation: Point = Field((0, 0, 0), description="A further turn, as a rotation vector (rad).")
    offset: Point = Field((0, 0, 0), description="Where the tracker's origin is in the room (m).")


class Mocap(Section):
    type: Tracker | None = Field(None, description="The tracker, or `onboard` for the drones' own estimates.")
    hostname: str = Field("127.0.0.1", description="The tracker's address.")
    options: dict[str, str | int | float] = Field({}, description="For the tracker's client; none is needed.")
    connect_timeout: Positive = Field(5, description="How long to wait for the first frame (s).")
    transform: Transform = Field(Transform(), description="From the tracker's axes to the room's.")
    send: Literal["pose", "position"] = Field(
        "pose", description="`position` needs every drone to start facing +x."
    )
    tracking: Literal["bodies", "markers"] = Field(
        "bodies", description="With `markers`, a vehicle that lists `markers` is found among unlabelled ones."
    )
    start_radius: Positive = Field(
        0.5, description="How far from its `start` a drone's markers are looked for (m)."
    )
    deck: Deck | None = Field(None, description="With `type: onboard`: the deck that every drone must have.")
    error: float | None = Field(
        None,
        ge=0,
        description="Most that a position is wrong, which adds to every margin (m). "
        "Left out: 0.03 for `deck: lighthouse`, 0.1 for `loco`, otherwise 0.",
    )

    @field_validator("type", "deck", mode="before")
    @classmethod
    def _in_any_case(cls, name: object) -> object:
        return name.lower() if isinstance(name, str) else name

    @property
    def is_onboard(self) -> bool:
        return self.type == "onboard"

    @property
    def position_error(self) -> float:
        return _DECK_ERRORS[self.deck] if self.error is None else self.error

    @property
    def empty_view(self) -> str:
        """What it means that the tracker lists no body."""
        return "none, which a VRPN server that is not running also gives" if self.type == "vrpn" else "none"

    @property
    def has_tracker(self) -> bool:
        return self.type not in (None, "onboard")


class Log(Section):
    variables: list[Annotated[str, Field(pattern=r"^\w+\.\w+$")]] = Field(
        [], max_length=36, description="Of the firmware's log, as `group.name`, to record from every drone."
    )
    rate: float = Field(10, ge=0.4, le=100, description="Samples a second, at periods of whole 10 ms.")


class Radio(Section):
    pose_rate: float | None = Field(
        None,
        ge=20,
        le=100,
        description=(
            "Poses a second to each drone or, with no tracker, from it. Left out: as the radio allows."
        ),
    )
    handover_lead: Positive | None = Field(
        None,
        description="From a snapshot to its legs' start (s). Left out, it follows from the radio's budget.",
    )
    connect_timeout: Positive = Field(30, description="How long a drone may take to connect (s).")
