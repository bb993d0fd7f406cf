"""The `sim` section, read only when simulating."""

from typing import Literal

from pydantic import Field

from rlss_hw.config.model.base import Point, Positive, Section

FaultKind = Literal[
    "upload_loss",
    "link_loss",
    "mocap_dropout",
    "battery_low",
    "planner_failure",
    "planner_exception",
    "planner_stuck",
    "estop",
]


class Fault(Section):
    kind: FaultKind = Field(description="What goes wrong.")
    at: float | None = Field(None, ge=0, description="Trace time (s). Left out: from power-on.")
    duration: Positive | None = Field(None, description="How long it lasts (s). Left out: for good.")
    drone: str | None = Field(None, description="Left out: every drone.")
    share: float | None = Field(
        None, ge=0, le=1, description="The share of legs, packets or thrust that is lost."
    )


class SimRadio(Section):
    dongle: Literal["inline", "legacy"] = Field("inline", description="Whether the dongle has inline mode.")
    loss: float = Field(0, ge=0, le=1, description="Loss per transmission, each way.")


class ScriptedBody(Section):
    """A rigid body that the virtual tracker sees, such as a person who carries an obstacle's shape."""

    name: str = Field(description="The rigid body's name.")
    path: list[Point] = Field(
        min_length=1, description="It moves through these points and stays at the last (m)."
    )
    speed: Positive = Field(1, description="Its speed (m/s).")
    at: float = Field(0, ge=0, description="Trace time at which it sets off (s).")


class Sim(Section):
    model: Literal["quadrotor", "ideal"] = Field("quadrotor", description="The physics.")
    airborne: bool = Field(False, description="Begin and end hovering, with no takeoff or landing.")
    radio: SimRadio = Field(SimRadio(), description="The emulated dongles.")
    faults: list[Fault] = Field([], description="What to break, and when.")
    bodies: list[ScriptedBody] = Field([], description="Moving bodies other than drones.")
