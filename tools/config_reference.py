"""Rewrites the key tables of docs/config.md and docs/files.md from the models. Run it after adding a key."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from rlss_hw.config.model.profile import PROFILE_KINDS, Profile
from rlss_hw.config.model.written import WrittenConfig

Schema = dict[str, Any]

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = "<!-- From here on, written by tools/config_reference.py. -->\n"
WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}
BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}


def config_tables() -> Iterator[str]:
    schema = WrittenConfig.model_json_schema()
    return _tables("", schema, schema["$defs"], {})


def profile_tables() -> Iterator[str]:
    yield _table("Every profile", Profile.model_json_schema(), {})
    for kind, model in PROFILE_KINDS.items():
        yield _table(f"`kind: {kind}`", _own_keys(model), {})


def _own_keys(model: type[BaseModel]) -> Schema:
    schema = model.model_json_schema()
    own = {name: field for name, field in schema["properties"].items() if name not in Profile.model_fields}
    return schema | {"properties": own}


def _tables(path: str, schema: Schema, definitions: Schema, homes: dict[str, str]) -> Iterator[str]:
    """A section's table, then those of the sections in it. Each is described once, at its first home."""
    inner = {}
    for name, field in schema["properties"].items():
        if (reference := _reference(field)) and reference not in homes:
            inner[reference] = homes[reference] = f"{path}.{name}".lstrip(".")
    yield _table(f"`{path}`" if path else "Top level", schema, homes)
    for reference, home in inner.items():
        yield from _tables(home, definitions[reference], definitions, homes)


def _table(title: str, schema: Schema, homes: dict[str, str]) -> str:
    rows = [f"### {title}", "", "| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for name, field in schema["properties"].items():
        default = "required" if name in schema.get("required", []) else _default(field)
        rows.append(f"| `{name}` | {_value(field, homes)} | {default} | {field.get('description', '')} |")
    return "\n".join(rows) + "\n"


def _reference(field: Any) -> str | None:
    if not isinstance(field, dict):
        return None
    inner = [*field.get("anyOf", []), field.get("items"), field.get("additionalProperties")]
    return (
        field["$ref"].split("/")[-1] if "$ref" in field else next(filter(None, map(_reference, inner)), None)
    )


def _default(field: Schema) -> str:
    default = field.get("default")
    return "" if default in (None, [], {}) or _reference(field) else f"`{json.dumps(default).strip(chr(34))}`"


def _value(field: Schema, homes: dict[str, str]) -> str:
    if "$ref" in field:
        home = homes.get(_reference(field) or "")
        return f"[keys](#{home.replace('.', '')})" if home else "keys"
    if "anyOf" in field:
        return " or ".join(_value(option, homes) for option in field["anyOf"] if option.get("type") != "null")
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum") or [field["const"]])
    if "prefixItems" in field:
        return "`[x, y, z]`" if len(field["prefixItems"]) == 3 else f"{len(field['prefixItems'])} values"
    if field["type"] == "array":
        return f"list of {_value(field['items'], homes)}"
    if field["type"] == "object":
        return f"name: {_value(field['additionalProperties'], homes)}"
    bounds = ", ".join(f"{sign} {field[name]:g}" for name, sign in BOUNDS.items() if name in field)
    return f"{WORDS.get(field['type'], field['type'])} {bounds}".strip()


PAGES = {DOCS / "config.md": config_tables, DOCS / "files.md": profile_tables}


def refreshed(page: Path) -> str:
    prose, _ = page.read_text("utf-8").split(MARK)
    return "\n".join([prose + MARK, *PAGES[page]()])


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page), "utf-8")
