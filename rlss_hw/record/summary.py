"""The content of `summary.json`."""

import math
from datetime import datetime
from typing import Any

import numpy as np

from rlss_hw.record import stored
from rlss_hw.record.digest import Digest
from rlss_hw.record.series import Series

_CUT = stored.Result("incomplete", "the log ends before the run did: it was cut off, or the station died")


def summarize(digest: Digest) -> dict[str, Any]:
    header, result, plan_ms = digest.header, digest.result or _CUT, digest.plan_ms
    return {
        "outcome": result.outcome,
        "reason": result.reason,
        "mode": header.mode,
        "seed": header.seed,
        "started": datetime.fromtimestamp(header.started).astimezone().isoformat(timespec="seconds"),
        "duration": None if digest.began is None else _rounded(digest.last - digest.began),
        "arrived": len(digest.arrivals),
        "closest_approach": _closest(digest),
        "blind_for": _rounded(digest.any_blind),
        "plans": plan_ms.count,
        "failed_plans": digest.failed_plans,
        "legs_started": digest.inputs["LegStarted"],
        "legs_dropped": digest.inputs["LegDropped"],
        "plan_ms": {
            "mean": _rounded(plan_ms.mean),
            "p99": _rounded(plan_ms.percentile(99)),
            "max": _rounded(plan_ms.peak),
        },
        "radio_load": {
            radio: {"mean": _rounded(load.mean), "max": _rounded(load.peak)}
            for radio, load in digest.radio_loads.items()
        },
        "drones": _drones(digest),
        "events": [
            {
                "t": _rounded(event.t - digest.zero),
                "drone": event.drone,
                "kind": event.kind,
                "action": event.action,
                "message": event.message,
            }
            for event in digest.events
        ],
        "events_left_out": digest.event_count - len(digest.events),
        "dropped_records": digest.dropped,
        "warnings": digest.warnings,
        "software": header.software,
        "log_format": digest.format,
    }


def _closest(digest: Digest) -> dict[str, Any] | None:
    digest.separation.settle()
    if not (closest := digest.separation.closest):
        return None
    return {
        "gap": _rounded(closest.gap),
        "distance": _rounded(closest.distance),
        "t": _rounded(closest.t),
        "drones": [digest.names[k] for k in closest.pair],
    }


def _drones(digest: Digest) -> list[dict[str, Any]]:
    def extremes(series: Series, pick: np.ufunc) -> np.ndarray:
        _, rows = series.table()
        return pick.reduce(rows) if len(rows) else np.full(len(digest.names), np.nan)

    errors, speeds = extremes(digest.tracking_error, np.fmax), extremes(digest.speed, np.fmax)
    batteries = extremes(digest.battery, np.fmin)
    return [
        {
            "name": drone.name,
            "state": drone.state,
            "arrived_at": _rounded(digest.arrivals.get(drone.name, math.nan) - digest.zero),
            "trouble": drone.trouble,
            "fallbacks": drone.fallbacks,
            "max_tracking_error": _rounded(errors[k]),
            "margin": _rounded(digest.margins[k]),
            "blind_for": _rounded(digest.blind[k]),
            "max_speed": _rounded(speeds[k]),
            "min_battery": _rounded(batteries[k]),
            "firmware": digest.firmware.get(drone.name),
        }
        for k, drone in enumerate(digest.status.drones if digest.status else [])
    ]


def _rounded(value: float) -> float | None:
    return round(float(value), 4) + 0.0 if math.isfinite(value) else None
