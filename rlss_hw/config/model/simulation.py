"""The `sim` section, read only when simulating."""

import difflib
import math
import re
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from firmware_bridge.emulator.releases import RELEASES
from rlss_hw.config.model.base import Point, Positive, Section


class FaultKind(NamedTuple):
    keys: dict[str, Any] = {}  # noqa: RUF012 - those it takes besides `at`, `duration` and `drone`, with defaults
    per_drone: bool = True
    timed: bool = True  # if not, it is how the drone was built or put down
    needs_physics: bool = False


FAULT_KINDS = {
    # The tracker
    "mocap_dropout": FaultKind(),
    "mocap_freeze": FaultKind(),
    "mocap_zero": FaultKind(),
    "mocap_jump": FaultKind({"offset": (1.0, 0.0, 0.0)}),
    "mocap_swap": FaultKind({"other": None, "distance": None}),
    "mocap_clone": FaultKind({"other": None}),
    "mocap_twin": FaultKind(),
    "mocap_no_orientation": FaultKind(),
    "mocap_rename": FaultKind({"name": None}),
    "mocap_flip": FaultKind({"angle": math.pi}),
    "mocap_negate": FaultKind(),
    "mocap_noise": FaultKind({"distance": 0.01}),
    "mocap_yaw": FaultKind({"angle": math.pi / 2}),
    "mocap_offset": FaultKind({"offset": (0.03, 0.0, 0.0)}),
    "mocap_silent": FaultKind(per_drone=False),
    "mocap_error": FaultKind(per_drone=False),
    "mocap_rate": FaultKind({"rate": 15.0}, per_drone=False),
    "mocap_burst": FaultKind({"delay": 0.15}, per_drone=False),
    "mocap_latency": FaultKind({"delay": 0.1}, per_drone=False),
    "mocap_y_up": FaultKind(per_drone=False),
    "mocap_millimetres": FaultKind(per_drone=False),
    "mocap_mirrored": FaultKind(per_drone=False),
    "mocap_frame": FaultKind({"rotation": (0, 0, 0), "offset": (0, 0, 0), "scale": 1.0}, per_drone=False),
    # Unlabelled markers
    "marker_hidden": FaultKind(),
    "marker_flicker": FaultKind({"share": 0.3}),
    "marker_ghost": FaultKind({"offset": (0.02, 0.0, 0.0)}),
    "marker_reflection": FaultKind(),
    "marker_merge": FaultKind({"other": None, "distance": 0.8}),
    "marker_stray": FaultKind({"offset": (0.0, 0.0, 0.0)}, per_drone=False),
    "marker_clutter": FaultKind({"rate": 100.0}, per_drone=False),
    # The radio
    "link_loss": FaultKind({"share": 1.0}),
    "upload_loss": FaultKind({"share": 1.0}),
    "upload_cut": FaultKind(),
    "start_loss": FaultKind({"share": 1.0}),
    "start_delay": FaultKind({"delay": 0.4}),
    "wrong_rate": FaultKind(),
    "deaf_to_broadcasts": FaultKind(),
    "radio_congestion": FaultKind({"rate": 500.0}, per_drone=False),
    "usb_denied": FaultKind(per_drone=False),
    "usb_busy": FaultKind(per_drone=False),
    "usb_unplugged": FaultKind(per_drone=False),
    # The firmware
    "switched_off": FaultKind(),
    "reboot": FaultKind(),
    "locked": FaultKind(),
    "stray_setpoint": FaultKind(),
    "left_by_cflib": FaultKind(),
    "left_parameter": FaultKind({"name": "motorPowerSet.enable", "value": 1.0}),
    "preflight_reboot": FaultKind({"delay": 1.0}, timed=False),
    "ignores_reboot": FaultKind(),
    "slow_clock": FaultKind({"share": 0.15}, timed=False),
    "deck": FaultKind({"name": "bcLighthouse4"}, timed=False),
    "deck_fault": FaultKind(timed=False),
    "no_positioning": FaultKind(needs_physics=True),
    "positioning_jump": FaultKind({"offset": (0.3, 0.0, 0.0)}, needs_physics=True),
    "no_deck": FaultKind(timed=False),
    "no_geometry": FaultKind(timed=False),
    "wrong_geometry": FaultKind({"offset": (0.2, 0.0, 0.0)}, timed=False),
    "two_way_ranging": FaultKind(timed=False),
    "never_ready": FaultKind(timed=False),
    "old_protocol": FaultKind({"protocol": 5}, timed=False),
    "missing_parameter": FaultKind({"name": "stabilizer.controller"}, timed=False),
    "estimate_offset": FaultKind({"offset": (1.0, 0.0, 0.0)}, needs_physics=True),
    "estimate_slow": FaultKind({"delay": 3.0}, needs_physics=True),
    "heading_drift": FaultKind({"rate": math.radians(0.7)}, needs_physics=True),
    # The airframe
    "battery_low": FaultKind(),
    "battery_dip": FaultKind(),
    "battery_weak": FaultKind({"voltage": 3.6}),
    "turned": FaultKind({"angle": math.pi / 2}, timed=False),
    "misplaced": FaultKind({"offset": (0.2, 0.0, 0.0)}, timed=False),
    "swapped_starts": FaultKind({"other": None}, timed=False),
    "tumble": FaultKind(needs_physics=True),
    "push": FaultKind({"velocity": (2.0, 0.0, 0.0)}, needs_physics=True),
    "motor_failure": FaultKind({"share": 1.0}, needs_physics=True),
    "thrust_loss": FaultKind({"share": 0.4}, needs_physics=True),
    "downwash": FaultKind({"share": 0.4}, needs_physics=True),
    "wrong_mass": FaultKind({"mass": 0.038, "max_lift": 0.045}, needs_physics=True),
    # The station
    "planner_failure": FaultKind(),
    "planner_exception": FaultKind(),
    "planner_stuck": FaultKind(),
    "estop": FaultKind(),
}


class Fault(Section):
    kind: str = Field(description="What goes wrong; the simulator's page lists the kinds and their keys.")
    at: float | None = Field(None, ge=0, description="Trace time (s). Left out: from power-on.")
    duration: Positive | None = Field(None, description="How long it lasts (s). Left out: for good.")
    drone: str | None = Field(None, description="Left out: every drone.")
    share: float | None = Field(
        None, ge=0, le=1, description="The share of legs, packets, markers, time or thrust that is lost."
    )
    other: str | None = Field(None, description="The drone that `drone` is mistaken for.")
    name: str | None = Field(None, description="A body's wrong name, a parameter or a deck.")
    value: float | None = Field(None, description="What the parameter was left at.")
    distance: Positive | None = Field(None, description="Noise, or how near a swap or a merge happens (m).")
    offset: Point | None = Field(None, description="A displacement, or where a stray marker is (m).")
    velocity: Point | None = Field(None, description="A push's velocity (m/s).")
    rotation: Point | None = Field(None, description="The tracker's true turn, as a rotation vector (rad).")
    scale: Positive | None = Field(None, description="True metres per tracker unit.")
    angle: float | None = Field(None, description="A turn about the vertical (rad).")
    rate: Positive | None = Field(
        None, le=2000, description="Frames, packets or ghosts a second, or drift (rad/s)."
    )
    delay: Positive | None = Field(None, le=10, description="How late or how slow (s).")
    voltage: Positive | None = Field(None, description="The battery's resting voltage (V).")
    mass: float | None = Field(None, ge=0.01, description="The true mass (kg).")
    max_lift: Positive | None = Field(None, description="The mass that full thrust holds up (kg).")
    protocol: int | None = Field(None, ge=4, le=12, description="The firmware's protocol version.")

    def get(self, key: str) -> Any:
        """A key's value, or else this kind's default."""
        value = getattr(self, key)
        return FAULT_KINDS[self.kind].keys[key] if value is None else value

    @field_validator("kind")
    @classmethod
    def _known(cls, kind: str) -> str:
        if kind not in FAULT_KINDS:
            near = difflib.get_close_matches(kind, FAULT_KINDS, n=1)
            fix = f"did you mean `{near[0]}`?" if near else f"use one of {', '.join(FAULT_KINDS)}"
            raise ValueError(f"there is no fault kind {kind!r}; {fix}")
        return kind

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        kind = FAULT_KINDS[self.kind]
        allowed = ["at", "duration"] * kind.timed + ["drone"] * kind.per_drone + list(kind.keys)
        stray = [key for key, value in self if value is not None and key not in ("kind", *allowed)]
        if stray:
            raise ValueError(
                f"`{self.kind}` has no use for {', '.join(stray)}; it takes {', '.join(allowed)}"
            )
        if "other" in kind.keys and (None in (self.drone, self.other) or self.drone == self.other):
            raise ValueError(f"`{self.kind}` needs two different drones; name them in `drone` and `other`")
        return self


class SimRadio(Section):
    dongle: Literal["inline", "legacy"] = Field("inline", description="Whether the dongle has inline mode.")
    loss: float = Field(0, ge=0, le=1, description="Loss per transmission or datagram, each way.")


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
    firmware: str | None = Field(
        None, description="The release to emulate, from `2023.07`, or `crazysim`. Left out: the newest."
    )
    spread: float = Field(
        1,
        ge=0,
        le=2,
        description="How much drones differ in mass, balance, motors and battery; 0 for not at all.",
    )
    airborne: bool = Field(False, description="Begin and end hovering, with no takeoff or landing.")
    radio: SimRadio = Field(SimRadio(), description="The emulated dongles.")
    faults: list[Fault] = Field([], description="What to break, and when.")
    bodies: list[ScriptedBody] = Field([], description="Moving bodies other than drones.")
    extra_params: list[str] = Field(
        [], description="Firmware parameters that your drones have and the emulator lacks. They do nothing."
    )

    @field_validator("firmware")
    @classmethod
    def _released(cls, name: str | None) -> str | None:
        name = name and re.sub(r"^(\d{4})\.1$", r"\1.10", name.lower())  # unquoted, 2024.10 is a number
        if name is not None and name not in RELEASES:
            raise ValueError(f"there is no release {name!r} to emulate; use one of {', '.join(RELEASES)}")
        return name

    @model_validator(mode="after")
    def _faults_suit_the_model(self) -> Self:
        for fault in self.faults:
            if self.model == "ideal" and FAULT_KINDS[fault.kind].needs_physics:
                raise ValueError(f"the ideal model cannot show `{fault.kind}`; set `model: quadrotor`")
        return self
