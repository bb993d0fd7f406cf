"""Stage 4, the validity check, made on the very curve that will be flown."""

import math

from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.vector import dot, row
from rlss_hw.planner.planes import LIMIT

_JERK = 3
_NAMES = {1: "speed", 2: "acceleration", 3: "jerk", 4: "snap"}


def find_crossing(leg: Curve, planes: Array) -> str | None:
    excess = _plane_excess(leg.points, planes)
    return f"the leg crosses a separating plane by {1000 * excess:.1f} mm" if excess > 0 else None


def find_excess(leg: Curve, limits: dict[int, float]) -> str | None:
    for order, limit in limits.items():
        peak = _peak(leg, order)
        if not peak <= limit:
            name = _NAMES.get(order, f"derivative {order}")
            return f"{name} reaches {peak:.3f}, above the limit of {limit:g}"
    return None


def _peak(leg: Curve, order: int) -> float:
    """A leg's jerk changes in steps, so each order beyond it is the full swing of the last in one piece."""
    if order <= _JERK:
        return leg.peak(order)
    return _peak(leg, order - 1) * 2 / float(leg.durations.min())


@kernel
def _plane_excess(points: Array, planes: Array) -> float:
    excess = -math.inf
    for piece in range(len(points)):
        for j in range(points.shape[1]):
            point = row(points[piece], j)
            if not math.isfinite(dot(point, point)):
                return math.inf
            for k in range(len(planes)):
                excess = max(excess, dot(row(planes, k), point) - planes[k, LIMIT] - 1e-9)
    return excess
