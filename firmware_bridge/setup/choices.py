"""The parameters that a drone flies with, given its release and what it was found with."""

import difflib
import math
from collections.abc import Mapping

from firmware_bridge.link.thrust import FULL_COMMAND, NOMINAL_VOLTAGE, uncompensated_scale
from firmware_bridge.release import Release
from firmware_bridge.setup.catalogue import Catalogue
from firmware_bridge.setup.script import UPDATE_FIRMWARE, SetupError
from firmware_bridge.spec import DroneSpec
from firmware_bridge.wire import packets, telemetry

KALMAN = 2
MELLINGER = 2  # the default controller has no feed-forward, and trails a moving setpoint
POSITION_NOISE = 0.002  # m: the tracker's noise, millimetre packing, and some latency
ORIENTATION_NOISE = 0.05  # ten times the default, so that one bad attitude cannot tip the drone
RESET_ESTIMATOR = "kalman.resetEstimation"
INITIAL_YAW = "kalman.initialYaw"
GROUPS = "hlCommander.groupmask"
THRUST_SCALE = "ctrlMel.massThrust"

DRAG = {"kalman.dragB_x": 0.4, "kalman.dragB_y": 0.4}  # 1/s; without them the filter takes drag for tilt
# Another program may have left any value in these. Each is set if the firmware has it.
NEUTRAL = {
    "commander.enHighLevel": 1,
    "colAv.enable": 0,  # it would bend the legs
    "motorPowerSet.enable": 0,
    "stabilizer.stop": 0,
    "kalman.initialX": 0,
    "kalman.initialY": 0,
    "kalman.initialZ": 0,
}
# The margins assume these. A lab may have stored its own on purpose, so they are reported and kept.
STOCK = {
    "ctrlMel.kp_xy": 0.4,
    "ctrlMel.kd_xy": 0.2,
    "ctrlMel.ki_xy": 0.05,
    "ctrlMel.kp_z": 1.25,
    "ctrlMel.kd_z": 0.4,
    "ctrlMel.ki_z": 0.05,
    "ctrlMel.kR_xy": 70000,
    "ctrlMel.kw_xy": 20000,
    "ctrlMel.kR_z": 60000,
    "ctrlMel.kw_z": 12000,
    THRUST_SCALE: 132000,
}
# Decks that feed the estimator, and the parameter that stops each from doing so
DECKS = {
    "deck.bcLighthouse4": ("Lighthouse", "lighthouse.fwdToEstimator"),
    "deck.bcLoco": ("Loco", "loco.fwdToEstimator"),
    "deck.bcFlow2": ("Flow", None),
    "deck.bcFlow": ("Flow", None),
    "deck.bcZRanger2": ("Z-ranger", None),
    "deck.bcZRanger": ("Z-ranger", None),
}
INSPECTED = [*STOCK, *DECKS]


def follows_battery(drone: DroneSpec, release: Release) -> bool:
    return drone.brushless and release.most_thrust(True) is None and THRUST_SCALE not in drone.params


def choose_params(
    drone: DroneSpec, release: Release, catalogue: Catalogue, found: Mapping[str, float], onboard: bool
) -> dict[str, float]:
    """Raises SetupError unless all can be set. `found` holds the values of `INSPECTED`."""
    chosen: dict[str, float] = {
        "stabilizer.estimator": KALMAN,
        "stabilizer.controller": MELLINGER,
        "ctrlMel.mass": drone.mass,
        "locSrv.extPosStdDev": POSITION_NOISE,
        "locSrv.extQuatStdDev": ORIENTATION_NOISE,
        INITIAL_YAW: 0.0,
    }
    most = release.most_thrust(drone.brushless)
    if drone.brushless or (most and found.get(THRUST_SCALE) == STOCK[THRUST_SCALE]):
        chosen[THRUST_SCALE] = _scale(most) if most else uncompensated_scale(drone.mass, NOMINAL_VOLTAGE)
    optional = (
        NEUTRAL
        | DRAG
        | {switch: onboard for deck, (_, switch) in DECKS.items() if switch and found.get(deck)}
    )
    offered = catalogue.params
    chosen |= {name: value for name, value in optional.items() if name in offered and offered[name].writable}
    chosen |= drone.params
    if GROUPS in offered:
        chosen[GROUPS] = int(chosen.get(GROUPS, 0)) | packets.OWN_GROUP
    if problems := [
        *_missing(catalogue),
        *filter(None, (_objection(n, v, drone, catalogue) for n, v in chosen.items())),
    ]:
        raise SetupError("; ".join(problems))
    return chosen


def positioning_decks(found: Mapping[str, float], chosen: Mapping[str, float]) -> tuple[str, ...]:
    """Those that will feed the estimator."""
    fitted = (entry for deck, entry in DECKS.items() if found.get(deck))
    return tuple(dict.fromkeys(name for name, switch in fitted if chosen.get(switch or "", 1)))


def remarks(release: Release, found: Mapping[str, float], chosen: Mapping[str, float]) -> tuple[str, ...]:
    most = release.most_thrust(False)
    own = {THRUST_SCALE: _scale(most)} if most else {}  # as an earlier flight leaves it
    odd = [
        f"{name} is {found[name]:g} (stock {usual:g})"
        for name, usual in (STOCK | own).items()
        if name in found and name not in chosen and not math.isclose(found[name], usual, rel_tol=1e-5)
    ]
    advice = "the margin assumes stock gains; `rlss-hw reboot` clears any that are not stored on the drone"
    return (f"{', '.join(odd)}: {advice}",) if odd else ()


def _scale(most_thrust: float) -> float:
    return round(FULL_COMMAND / (4 * most_thrust))


def _missing(catalogue: Catalogue) -> list[str]:
    missing = [name for name in telemetry.VARIABLES if name not in catalogue.variables]
    missing += [RESET_ESTIMATOR] * (RESET_ESTIMATOR not in catalogue.params)
    missing += ["a trajectory memory"] * (catalogue.memory is None)
    return [f"its firmware lacks {', '.join(missing)}; {UPDATE_FIRMWARE}"] if missing else []


def _objection(name: str, value: float, drone: DroneSpec, catalogue: Catalogue) -> str | None:
    param = catalogue.params.get(name)
    if param is None and name not in drone.params:
        return f"its firmware lacks the parameter {name}; {UPDATE_FIRMWARE}"
    if param is None:
        close = difflib.get_close_matches(name, catalogue.params, 1)
        fix = f"did you mean {close[0]}?" if close else "remove it from firmware_params"
        return f"its firmware has no parameter {name}; {fix}"
    if not param.writable:
        return f"the parameter {name} is read-only; remove it from firmware_params"
    if not param.holds(value):
        return f"the parameter {name} cannot hold {value:g}; correct it in firmware_params"
    return None
