"""Errors that the operator can act on. The command line prints them without a traceback."""


class RlssError(Exception):
    """The message says what is wrong and how to fix it."""

    exit_code = 1


class InputError(RlssError):
    """A file or an argument cannot be used."""

    exit_code = 2


class RefusedError(RlssError):
    """The flight was refused before takeoff."""

    exit_code = 3


class FlightError(RlssError):
    """A script asked for something that the flight can no longer, or not yet, do."""
