"""Keeps users' text from acting on a terminal."""


def printable(text: str) -> str:
    """Spell out control characters, line breaks aside."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
