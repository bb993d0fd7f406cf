"""Stage 4, the validity check, made on the very curve that will be flown."""

import math

from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array, kernel
from rlss_hw.geometry.vector import dot, row
from rlss_hw.planner.planes import LIMIT

_NAMES = {1: "speed", 2: "acceleration", 3: "jerk", 4: "snap"}


def find_crossing(leg: Curve, planes: Array) -> str | None:
    excess = _plane_excess(leg.points, planes)
    return f"the leg crosses a separating plane by {1000 * excess:.1f} mm" if excess > 0 else None


def find_excess(curve: Curve, limits: dict[int, float]) -> str | None:
    for order, limit in limits.items():
        peak = curve.peak(order)
        if not peak <= limit:
            return (
                f"{_NAMES.get(order, f'derivative {order}')} reaches {peak:.3f}, above the limit of {limit:g}"
            )
    return None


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
