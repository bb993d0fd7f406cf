"""What is said before and after a flight: preflight's findings, and the closing table."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rlss_hw.flight.messages import Check
from rlss_hw.record.analysis.figures import key_figures
from rlss_hw.record.folder import REPORT
from rlss_hw.record.wording import VERDICTS, Severity, listing, severity_of
from rlss_hw.ui.screen import Line, Screen


def check_lines(checks: Sequence[Check], in_full: bool) -> Iterator[Line]:
    """Failures always come in full, and last. Drones with the same finding share a line."""
    findings: dict[tuple[bool, str, str], list[str]] = {}
    for check in checks:
        drones = findings.setdefault((not check.passed, check.name, check.message), [])
        drones += [check.drone] if check.drone else []
    width = max((len(check.name) for check in checks), default=0)
    for (failed, name, message), drones in sorted(findings.items(), key=lambda item: item[0][:2]):
        if failed or in_full:
            who = f"{listing(drones, len(drones) if failed else 3)}: " if drones else ""
            mark = "FAIL" if failed else "ok"
            yield Line(f"{mark:<4} {name:<{width}}  {who}{message}", "red" if failed else None)
    if failures := sum(not check.passed for check in checks):
        yield Line(f"Preflight: {failures} of {len(checks)} checks failed.", "red", bold=True)
    else:
        names = ", ".join(dict.fromkeys(check.name for check in checks))
        passed = "its one check" if len(checks) == 1 else f"all {len(checks)} checks"
        yield Line(f"Preflight: {passed} passed ({names}).", "green")


def _closing_lines(summary: dict[str, Any], folder: Path) -> Iterator[Line]:
    completed = summary["outcome"] == "completed"
    verdict = VERDICTS.get(summary["outcome"], summary["outcome"]) + (
        "." if completed else f": {summary['reason']}"
    )
    yield Line("")
    yield Line(verdict, "green" if completed else "red", bold=True)
    grave = [d for d in summary.get("drones", []) if severity_of(d["state"], d["trouble"]) is Severity.GRAVE]
    ends: dict[str, list[str]] = {}
    for drone in grave:
        trouble = ", ".join(drone["trouble"]).replace("_", " ")
        ends.setdefault(f"{drone['state']} ({trouble})" if trouble else drone["state"], []).append(
            drone["name"]
        )
    yield from (Line(f"  {listing(names)}: {end}", "red") for end, names in ends.items())
    report = folder / REPORT
    rows = [(figure.title, f"{figure.value}  {figure.detail}".rstrip()) for figure in key_figures(summary)]
    for title, text in [*rows, ("Report", report) if report.exists() else ("Folder", folder)]:
        yield Line(f"  {title:<17} {text}")
    for warning in summary["warnings"]:
        yield Line(f"Warning: {warning}", "yellow")


def print_checks(checks: Sequence[Check]) -> None:
    _print(check_lines(checks, in_full=True))


def print_closing(summary: dict[str, Any], folder: Path) -> None:
    _print(_closing_lines(summary, folder))


def _print(lines: Iterable[Line]) -> None:
    screen = Screen()
    screen.print(lines)
    screen.close()
