"""Rewrites the hazard table in docs/safety.md from the code.

python -m tools.hazard_table
"""

import re
from pathlib import Path

from rlss_hw.flight.safety.hazards import Hazard

_HEADER = "| Hazard | Takeoff | Flight | Landing | Message |\n|---|---|---|---|---|\n"


def page(text: str) -> str:
    rows = [
        (f"`{h.kind}`", h.takeoff, h.flight, h.landing, re.sub(r"\{.*?\}", "…", h.message)) for h in Hazard
    ]
    table = _HEADER + "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return re.sub(re.escape(_HEADER) + r"(\|.*\n)*", lambda _: table, text)


if __name__ == "__main__":
    path = Path(__file__).parents[1] / "docs" / "safety.md"
    path.write_text(page(path.read_text()))
