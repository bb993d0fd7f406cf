"""The words beside the 3D scene."""

import bisect
from collections.abc import Iterator

from rlss_hw.record import wording
from rlss_hw.record.log import stored
from rlss_hw.record.report.markup import Markup, join, tag
from rlss_hw.record.wording import SEVERITY_COLOURS, STATE_COLOURS, Severity, event_severity
from rlss_hw.ui.view.timeline import Moment, Timeline

_MOST_EVENTS, _EVENTS_WEIGHED = 5, 200
_LONGEST_EVENT = 200  # characters
_TEXT = "font-size: 13px; line-height: 1.4; padding: 2px 12px 6px; overflow-wrap: anywhere"
_FINE = STATE_COLOURS["at goal"]


def status_panel(timeline: Timeline, moment: Moment) -> Markup:
    status, result = moment.status, moment.result
    title = wording.VERDICTS.get(result.outcome, result.outcome) if result else status.phase.capitalize()
    parts = [
        tag("div", f"{moment.t - timeline.zero:.1f} s · {title}", style="font-size: 17px; font-weight: 600"),
        tag("div", wording.census((drone.state, drone.arrived) for drone in status.drones)),
    ]
    if result and result.outcome != "completed":
        parts.append(_note(SEVERITY_COLOURS[Severity.GRAVE], tag("b", result.reason)))
    return tag("div", *parts, *_events(timeline, moment.t), style=_TEXT)


def preview_panel(scene: stored.Scene) -> Markup:
    size = " × ".join(f"{high - low:g}" for low, high in zip(scene.low, scene.high))
    return tag(
        "div",
        tag("div", f"{len(scene.drones)} drones in {size} m", style="font-size: 17px; font-weight: 600"),
        "Lines lead from each start along its route. A green box is the drone's body at its last point.",
        style=_TEXT,
    )


def legend(lines: dict[str, str], dots: dict[str, str]) -> Markup:
    states = STATE_COLOURS | {
        "warning": SEVERITY_COLOURS[Severity.WARNING],
        "failed": SEVERITY_COLOURS[Severity.GRAVE],
    }
    keys = [("●", *entry) for entry in states.items()] + [("━", *entry) for entry in lines.items()]
    keys += [("•", *entry) for entry in dots.items()]
    entries = [
        tag("span", tag("span", f"{mark} ", style=f"color: {colour}"), name, style="white-space: nowrap")
        for mark, name, colour in [*keys, ("▢", "claim: the space that a drone may still use", "inherit")]
    ]
    return tag(
        "div", *entries, style=f"{_TEXT}; font-size: 12px; display: flex; flex-wrap: wrap; gap: 0 10px"
    )


def _events(timeline: Timeline, t: float) -> Iterator[Markup]:
    """The gravest of the latest."""
    end = bisect.bisect_right(timeline.events, t, key=lambda event: event.t)
    recent = timeline.events[max(0, end - _EVENTS_WEIGHED) : end]
    gravest = sorted(recent, key=lambda event: event_severity(event.kind, event.action))[-_MOST_EVENTS:]
    for event in sorted(gravest, key=lambda event: event.t):
        headline = wording.headline(event.kind, event.action)
        what = f"{event.t - timeline.zero:.1f} s {event.drone or ''} {headline}"
        colour = SEVERITY_COLOURS.get(event_severity(event.kind, event.action), _FINE)
        yield _note(colour, join([tag("b", what), f": {event.message[:_LONGEST_EVENT]}"]))


def _note(colour: str, content: Markup) -> Markup:
    return tag("div", content, style=f"border-left: 4px solid {colour}; padding-left: 8px; margin-top: 6px")
