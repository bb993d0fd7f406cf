"""The content of `summary.json`."""

import math
from datetime import datetime
from typing import Any

import numpy as np

from rlss_hw.record.analysis.series import Series
from rlss_hw.record.analysis.statistics import Statistics
from rlss_hw.record.log import stored

_CUT = stored.Result("incomplete", "the log ends before the run did: it was cut off, or the station died")


def summarize(stats: Statistics) -> dict[str, Any]:
    header, result, plan_ms = stats.header, stats.result or _CUT, stats.plan_ms
    return {
        "outcome": result.outcome,
        "reason": result.reason,
        "mode": header.mode,
        "seed": header.seed,
        "started": datetime.fromtimestamp(header.started).astimezone().isoformat(timespec="seconds"),
        "duration": None if stats.began is None else _rounded(stats.last - stats.began),
        "arrived": len(stats.arrivals),
        "closest_approach": _closest(stats),
        "blind_for": _rounded(stats.any_blind),
        "plans": plan_ms.count,
        "failed_plans": stats.failed_plans,
        "legs_started": stats.inputs["LegStarted"],
        "legs_dropped": stats.inputs["LegDropped"],
        "plan_ms": {
            "mean": _rounded(plan_ms.mean),
            "p99": _rounded(plan_ms.percentile(99)),
            "max": _rounded(plan_ms.peak),
        },
        "radio_load": {
            radio: {"mean": _rounded(load.mean), "max": _rounded(load.peak)}
            for radio, load in stats.radio_loads.items()
        },
        "drones": _drones(stats),
        "events": [
            {
                "t": _rounded(event.t - stats.zero),
                "drone": event.drone,
                "kind": event.kind,
                "action": event.action,
                "message": event.message,
            }
            for event in stats.events
        ],
        "events_left_out": stats.event_count - len(stats.events),
        "dropped_records": stats.dropped,
        "warnings": stats.warnings,
        "software": header.software,
        "log_format": stats.format,
    }


def _closest(stats: Statistics) -> dict[str, Any] | None:
    stats.separation.settle()
    if not (closest := stats.separation.closest):
        return None
    return {
        "gap": _rounded(closest.gap),
        "distance": _rounded(closest.distance),
        "t": _rounded(closest.t),
        "drones": [stats.names[k] for k in closest.pair],
    }


def _drones(stats: Statistics) -> list[dict[str, Any]]:
    def extremes(series: Series, pick: np.ufunc) -> np.ndarray:
        _, rows = series.table()
        return pick.reduce(rows) if len(rows) else np.full(len(stats.names), np.nan)

    errors, speeds = extremes(stats.tracking_error, np.fmax), extremes(stats.speed, np.fmax)
    batteries = extremes(stats.battery, np.fmin)
    return [
        {
            "name": drone.name,
            "state": drone.state,
            "arrived_at": _rounded(stats.arrivals.get(drone.name, math.nan) - stats.zero),
            "trouble": drone.trouble,
            "fallbacks": drone.fallbacks,
            "max_tracking_error": _rounded(errors[k]),
            "margin": _rounded(stats.margins[k]),
            "blind_for": _rounded(stats.blind[k]),
            "max_speed": _rounded(speeds[k]),
            "min_battery": _rounded(batteries[k]),
            "firmware": stats.firmware.get(drone.name),
        }
        for k, drone in enumerate(stats.status.drones if stats.status else [])
    ]


def _rounded(value: float) -> float | None:
    return round(float(value), 4) + 0.0 if math.isfinite(value) else None
