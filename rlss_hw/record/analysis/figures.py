"""A summary's key figures in words, for the closing table and the report."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rlss_hw.record.wording import listing


class Figure(NamedTuple):
    title: str
    value: str
    detail: str


def key_figures(summary: dict[str, Any]) -> Iterator[Figure]:
    if summary.get("duration") is None:  # nothing flew
        return
    drones = summary["drones"]
    if late := [drone["name"] for drone in drones if drone["arrived_at"] is None]:
        detail = f"not {listing(late, 4)}" if len(late) < len(drones) else ""
    else:
        detail = f"the last at {max(drone['arrived_at'] for drone in drones):.1f} s"
    yield Figure("Arrived", f"{summary['arrived']} of {len(drones)}", detail)
    yield Figure("Flight time", f"{summary['duration']:.1f} s", "")
    blind = f"; blind for {summary['blind_for']:.1f} s" if summary["blind_for"] else ""
    if closest := summary["closest_approach"]:
        what = "between the boxes" if closest["gap"] >= 0 else "OVERLAP of the boxes"
        detail = f"{what} of {' and '.join(closest['drones'])}, at {closest['t']:.1f} s"
        yield Figure(
            "Closest approach", f"{abs(closest['gap']):.3f} m", detail + blind * (summary["mode"] != "sim")
        )
    worst = max(drones, key=lambda drone: drone["max_tracking_error"] or 0)
    yield Figure(
        "Tracking error", f"{worst['max_tracking_error'] or 0:.3f} m", f"at most, by {worst['name']}{blind}"
    )
    if summary["plans"]:
        times = summary["plan_ms"]
        detail = f"{summary['failed_plans']} failed; {summary['legs_dropped']} legs lost on the radio"
        yield Figure("Plans", str(summary["plans"]), detail)
        detail = f"on average; p99 {times['p99']:.2f} ms, longest {times['max']:.1f} ms"
        yield Figure("Plan time", f"{times['mean']:.2f} ms", detail)
    if loads := summary["radio_load"]:
        radio = max(loads, key=lambda name: loads[name]["mean"])
        which = f", on the busiest of {len(loads)}" if len(loads) > 1 else ""
        yield Figure(
            "Radio load", f"{loads[radio]['mean']:.0%}", f"on average, peak {loads[radio]['max']:.0%}{which}"
        )
