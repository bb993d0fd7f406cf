"""How a call that cannot be honoured stops a script."""

from typing import NoReturn


class NotOffered(BaseException):
    """Not an `Exception`, so that a script's catch-all does not fly on without the call."""


def refuse(call: str, why: str) -> NoReturn:
    raise NotOffered(f"{call} is not offered: {why}")
