"""HTML in which text stays text: only what was built here goes in unescaped."""

import html
from collections.abc import Iterable

from rlss_hw.text import printable


class Markup(str):
    pass


def join(parts: Iterable[str]) -> Markup:
    return Markup(
        "".join(part if isinstance(part, Markup) else html.escape(printable(part)) for part in parts)
    )


def tag(name: str, *content: str, **attributes: str) -> Markup:
    """Write `class_` for `class`."""
    listed = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{listed}>{join(content)}</{name}>")
