"""`rlss-hw report`."""

from pathlib import Path

import click

from rlss_hw.errors import InputError


@click.command("report")
@click.argument("path", metavar="DIR", type=click.Path(path_type=Path))
def command(path: Path) -> None:
    """Rebuild a flight's report.html from its log, even one that was cut short."""
    from rlss_hw.record.analysis.statistics import Statistics
    from rlss_hw.record.analysis.summary import summarize
    from rlss_hw.record.folder import REPORT
    from rlss_hw.record.log.reader import FlightLog
    from rlss_hw.record.report.page import write_report
    from rlss_hw.ui.findings import print_closing

    log = FlightLog(path)
    stats, page = Statistics(log.header, log.format), log.path.with_name(REPORT)
    with log.understood():
        for record in log.records():
            stats.take(record)
        try:
            page.unlink(missing_ok=True)  # in someone else's folder it could be a link to anywhere
            write_report(stats, page)
        except OSError as error:
            raise InputError(f"Cannot write {page}: {error.strerror}. Copy the log elsewhere.") from error
    print_closing(summarize(stats), page.parent)
