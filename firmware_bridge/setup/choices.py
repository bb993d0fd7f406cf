"""The parameters and log variables that a drone flies with, checked against what its firmware has."""

import difflib
import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass, replace

from firmware_bridge.link.profile import Profile
from firmware_bridge.setup.script import SetupError
from firmware_bridge.spec import DroneSpec
from firmware_bridge.wire import packets, telemetry

KALMAN = 2
MELLINGER = 2  # the default controller has no feed-forward, and trails a moving setpoint
POSITION_NOISE = 0.002  # m: the tracker's noise, millimetre packing, and some latency
ORIENTATION_NOISE = 0.05  # ten times the default, so that one bad attitude cannot tip the drone
RESET_ESTIMATOR = "kalman.resetEstimation"
INITIAL_YAW = "kalman.initialYaw"
BRUSHLESS_THRUST = 4 * 0.2  # N at a motor command of 65535; the Mellinger default assumes 0.5 N

UPDATE_FIRMWARE = "flash a current release with cfclient"


@dataclass(frozen=True, slots=True)
class Param:
    ident: int
    layout: str  # for `struct`
    writable: bool

    def pack(self, value: float) -> bytes:
        return struct.pack(self.layout, value if self.layout[-1] in "efd" else int(value))

    def holds(self, value: float) -> bool:
        try:
            self.pack(value)
        except (struct.error, OverflowError, ValueError):
            return False
        return math.isfinite(value) and (self.layout[-1] in "efd" or value == int(value))


@dataclass(frozen=True, slots=True)
class Catalogue:
    """What a drone's firmware offers."""

    protocol: int
    memory: int | None
    params: Mapping[str, Param]
    variables: Mapping[str, int]


def fitted_to(device: str, drone: DroneSpec) -> DroneSpec:
    """With the thrust scale of the device that the firmware names, unless the config gives one."""
    if "Brushless" not in device:
        return drone
    return replace(drone, params={"ctrlMel.massThrust": round(65535 / BRUSHLESS_THRUST)} | drone.params)


def wanted_params(drone: DroneSpec, offered: Mapping[str, Param]) -> dict[str, float]:
    wanted: dict[str, float] = {
        "stabilizer.estimator": KALMAN,
        "stabilizer.controller": MELLINGER,
        "ctrlMel.mass": drone.mass,
        "locSrv.extPosStdDev": POSITION_NOISE,
        "locSrv.extQuatStdDev": ORIENTATION_NOISE,
        INITIAL_YAW: 0.0,  # an earlier flight may have left another
    }
    if (switch := offered.get("commander.enHighLevel")) and switch.writable:  # later releases may drop it
        wanted["commander.enHighLevel"] = 1
    return wanted | drone.params


def choose_params(drone: DroneSpec, offered: Mapping[str, Param]) -> dict[str, float]:
    """`wanted_params`, once it is clear that all can be set."""
    chosen = wanted_params(drone, offered)
    problems = []
    for name, value in chosen.items():
        if name not in offered and name not in drone.params:
            problems.append(f"its firmware lacks the parameter {name}; {UPDATE_FIRMWARE}")
        elif name not in offered:
            close = difflib.get_close_matches(name, offered, 1)
            fix = f"did you mean {close[0]}?" if close else "remove it from firmware_params"
            problems.append(f"its firmware has no parameter {name}; {fix}")
        elif not offered[name].writable:
            problems.append(f"the parameter {name} is read-only; remove it from firmware_params")
        elif not offered[name].holds(value):
            problems.append(f"the parameter {name} cannot hold {value:g}; correct it in firmware_params")
    if problems:
        raise SetupError("; ".join(problems))
    return chosen


def check_read_back(name: str, param: Param, wanted: float, found: float) -> None:
    if param.pack(found) != param.pack(wanted) and name != RESET_ESTIMATOR:  # which clears itself
        raise SetupError(
            f"the parameter {name} reads {found:g} after being set to {wanted:g}; "
            "check that this firmware supports that value"
        )


def make_profile(catalogue: Catalogue, log_block: int, log_period: float) -> Profile:
    missing = [name for name in telemetry.VARIABLES if name not in catalogue.variables]
    missing += [name for name in (RESET_ESTIMATOR, INITIAL_YAW) if name not in catalogue.params]
    if catalogue.memory is None:
        missing.append("a trajectory memory")
    if missing or catalogue.memory is None:
        raise SetupError(f"its firmware lacks {', '.join(missing)}; {UPDATE_FIRMWARE}")
    reset = catalogue.params[RESET_ESTIMATOR]
    idents = [catalogue.variables[name] for name in telemetry.VARIABLES]
    return Profile(
        catalogue.protocol,
        catalogue.memory,
        log_block,
        telemetry.log_requests(log_block, idents, log_period),
        packets.write_param(reset.ident, reset.pack(1)),
        catalogue.params[INITIAL_YAW].ident,
    )
