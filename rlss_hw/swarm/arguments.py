"""Checks what a script passes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rlss_hw.errors import InputError
from rlss_hw.geometry.vector import Vec, as_vec

_LARGEST = 1e3
# Groups of parameters on which the claims rest: control, estimation, positioning, commands, clock and motors
_GUARDED = (
    "activeMarker colAv commander ctrlAtt ctrlLee ctrlMel flightmode flowdeck health hlCommander imu_sensors "
    "kalman lighthouse loco locSrv motion motorPowerSet pm powerDist quadSysId sensfusion6 stabilizer "
    "supervisor system tdoa2 tdoa3 tdoaEngine ukf usec"
)


def vector(call: str, name: str, value: ArrayLike) -> Vec:
    try:
        values = np.array(value, dtype=float).reshape(3)
    except (TypeError, ValueError):
        values = np.full(3, math.nan)
    if not (np.abs(values) < _LARGEST).all():
        raise InputError(f"{call}: `{name}` is {value!r}. Give finite x, y and z.")
    return as_vec(values)


def number(call: str, name: str, value: Any, most: float = 1e6) -> float:
    try:
        if abs(float(value)) <= most:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{call}: `{name}` is {value!r}. Give a finite number.")


def parameter(call: str, name: Any) -> str:
    if not isinstance(name, str):
        raise InputError(f"{call}: `name` is {name!r}. Give a parameter's name, as `group.name`.")
    return name


def heading(call: str, yaw: Any) -> float | None:
    return None if yaw is None else number(call, "yaw", yaw)


def is_guarded(name: str) -> bool:
    return name.partition(".")[0] in _GUARDED.split()


def plain(value: Any) -> Any:
    """Lists and numbers in place of arrays and tuples, as a config would hold them."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value
