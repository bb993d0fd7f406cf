"""What commands print. Users' text in it stays text."""

import contextlib

import click

from rlss_hw.text import printable


def show(result: str) -> None:
    click.echo(printable(result))


def say(remark: str) -> None:
    """Progress, warnings and errors, on standard error."""
    with contextlib.suppress(OSError):  # the terminal may be gone
        click.echo(printable(remark), err=True)
