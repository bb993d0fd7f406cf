"""The report's text, from the verdict down to the details. All that is not `Markup` is escaped."""

import html
import json
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from rlss_hw.record.analysis.figures import key_figures
from rlss_hw.record.analysis.statistics import Statistics
from rlss_hw.record.analysis.summary import summarize
from rlss_hw.record.log import stored
from rlss_hw.record.report.markup import Markup, join, tag
from rlss_hw.record.report.plots import Figure, Plots
from rlss_hw.record.wording import VERDICTS, Severity, event_severity, headline, listing, severity_of

_MOST_ROWS = 14  # of a table that is shown unfolded
_SAME_MOMENT = 1.0  # s within which like events share a row


def write_report(stats: Statistics, path: Path) -> None:
    summary, figures = summarize(stats), list[Figure]()

    def plot(figure: Figure) -> Markup:
        figures.append(figure)
        height = f"height: {figure['layout']['height']}px"
        return tag("div", style=height, class_="plot", id=str(len(figures) - 1))

    plots, flew = Plots(stats), stats.began is not None
    parts = [_verdict(stats, summary), tag("h2", "What happened"), *_events(stats)]
    if flew:
        charts = [
            tag("section", tag("h3", title), plot(figure)) for title, figure in plots.measures().items()
        ]
        parts += [plot(plots.timeline()), tag("h2", "Paths"), plot(plots.paths())]
        parts += [tag("h2", "Measurements"), tag("div", *charts, class_="charts")]
    parts += [tag("h2", "Drones"), _drones(summary), tag("h2", "Details"), *_details(stats)]
    page = Template(resources.files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=html.escape(f"{VERDICTS.get(summary['outcome'], 'Flight')}, {summary['started']}"),
        body=join(parts),
        figures=json.dumps(figures).replace("<", "\\u003c"),
        plotly=resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8") * flew,
    )
    path.write_text(page, "utf-8")


def _verdict(stats: Statistics, summary: dict[str, Any]) -> Markup:
    completed, header = summary["outcome"] == "completed", stats.header
    seed = "" if header.seed is None else f", seed {header.seed}"
    context = f"{len(stats.names)} drones · {header.mode}{seed} · {summary['started'].replace('T', ' ')}"
    cards = [
        tag("div", tag("small", figure.title), tag("b", figure.value), tag("small", figure.detail))
        for figure in key_figures(summary)
    ]
    return join(
        [
            tag(
                "header",
                tag("h1", VERDICTS.get(summary["outcome"], summary["outcome"])),
                *([] if completed else [tag("p", summary["reason"])]),
                tag("small", context),
                class_="fine" if completed else "grave",
            ),
            *(tag("p", f"Warning: {warning}", class_="notice") for warning in summary["warnings"]),
            tag("div", *cards, class_="cards"),
        ]
    )


def _events(stats: Statistics) -> Iterator[Markup]:
    """All of them, or those that changed the flight with the rest folded away."""
    groups = _grouped(stats.events)
    titles = ["Time", "Drone", "Event", "Why, and what to do"]

    def rows(chosen: list[list[stored.Event]]) -> Iterator[tuple[Severity, list[str]]]:
        for group in chosen:
            event, names = group[0], list(dict.fromkeys(event.drone or "all" for event in group))
            cells = [f"{event.t - stats.zero:.2f} s", listing(names), headline(event.kind, event.action)]
            yield event_severity(event.kind, event.action), [*cells, event.message]

    def importance(k: int) -> tuple[bool, bool, bool]:
        event, earlier = groups[k][0], first[groups[k][0].kind] < k
        return event_severity(event.kind, event.action) is not Severity.GRAVE, earlier, event.action == "note"

    first = {group[0].kind: k for k, group in reversed(list(enumerate(groups)))}
    chosen = sorted(sorted(range(len(groups)), key=importance)[:_MOST_ROWS])
    yield _table(titles, rows([groups[k] for k in chosen])) if groups else tag("p", "There were no events.")
    if len(groups) > _MOST_ROWS:
        yield _folded(f"All {len(stats.events)} events", _table(titles, rows(groups)))


def _grouped(events: list[stored.Event]) -> list[list[stored.Event]]:
    groups: list[list[stored.Event]] = []
    latest: dict[tuple[str, str, str], list[stored.Event]] = {}
    for event in events:
        key = event.kind, event.action, event.message
        if key not in latest or event.t - latest[key][-1].t > _SAME_MOMENT:
            latest[key] = []
            groups.append(latest[key])
        latest[key].append(event)
    return groups


def _drones(summary: dict[str, Any]) -> Markup:
    def number(value: float | None, unit: str, digits: int = 2) -> str:
        return "–" if value is None else f"{value:.{digits}f} {unit}"

    titles = [
        "Drone",
        "Ended",
        "Trouble",
        "Arrived",
        "Top speed",
        "Worst error",
        "Least battery",
        "Fallbacks",
    ]
    rows = [
        (
            severity_of(drone["state"], drone["trouble"]),
            [
                drone["name"],
                drone["state"],
                ", ".join(drone["trouble"]).replace("_", " "),
                number(drone["arrived_at"], "s", 1),
                number(drone["max_speed"], "m/s"),
                number(drone["max_tracking_error"], "m", 3),
                number(drone["min_battery"], "V"),
                str(drone["fallbacks"]),
            ],
        )
        for drone in summary["drones"]
    ]
    return _table(titles, sorted(rows, key=lambda row: -row[0]))


def _details(stats: Statistics) -> Iterator[Markup]:
    fine, header = Severity.FINE, stats.header
    checks = [
        (fine if check.passed else Severity.GRAVE, [check.name, check.drone or "", check.message])
        for check in sorted(stats.checks, key=lambda check: check.passed)
    ]
    texts = sorted((t, name, text) for name, kept in stats.console.items() for t, text in kept)
    console = [(fine, [f"{t - stats.zero:.2f} s", name, text]) for t, name, text in texts]
    versions = [(fine, entry) for entry in [*header.software.items(), *stats.firmware.items()]]
    settings = {key: value for key, value in header.config.items() if key not in ("drones", "obstacles")}
    yield _folded(f"Preflight checks ({len(checks)})", _table(["Check", "Drone", "Finding"], checks))
    yield _folded(
        f"The drones' latest console text ({len(console)})", _table(["Time", "Drone", "Text"], console)
    )
    yield _folded("Software and firmware", _table(["Part", "Version"], versions))
    yield _folded("Settings", tag("pre", json.dumps(settings | {"options": header.options}, indent=2)))


def _folded(title: str, content: Markup) -> Markup:
    return tag("details", tag("summary", title), content)


def _table(titles: list[str], rows: Iterable[tuple[Severity, Sequence[str]]]) -> Markup:
    body = [
        tag("tr", *(tag("td", cell) for cell in cells), class_=level.name.lower()) for level, cells in rows
    ]
    return tag("table", tag("tr", *(tag("th", title) for title in titles)), *body)
