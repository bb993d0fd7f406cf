"""Fits a file's values to a model, and words what does not fit."""

import re
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rlss_hw.config.problems import Key, Problems, closest, quote, suggest

Model = TypeVar("Model", bound=BaseModel)

_NOT_FINITE = re.compile(r"[-+]?\.?(inf|infinity|nan)", re.IGNORECASE)
_SECTIONS = {"dict_type", "model_type", "list_type"}
_EXPECTED = {
    "float": "a number, with no unit",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list in brackets, such as [1, 0, 0.5]",
    "list": "a list, each entry starting with `- `",
    "dict": "`key: value` lines, indented below it",
    "model": "`key: value` lines, with a space after each colon",
}
_BOUNDS = {"gt": "above {}", "ge": "{} or more", "lt": "below {}", "le": "{} or less"}


def check_version(data: dict[str, Any], newest: int, problems: Problems) -> None:
    """Refuse a newer format outright, since its other keys would only look like mistakes."""
    if written := re.fullmatch(r"([0-9]{1,9})(\.0)?", str(data.get("version"))):
        data["version"] = int(written[1])
        if data["version"] > newest:
            message = f"version {written[1]} is newer than this rlss-hw reads ({newest}). Upgrade rlss-hw."
            problems.add(("version",), message)
            raise problems.error()


def validated(model: type[Model], data: dict[str, Any], problems: Problems) -> Model:
    """The model, without the keys that do not fit, so that checking can go on.

    Those keys are added to `problems` and removed from `data`. Raises if nothing usable is left.
    """
    while True:
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        # Unknown keys come first: one that is a misspelling explains a missing one.
        errors.sort(key=lambda error: error["type"] != "extra_forbidden")
        keys = [_written_key(error, data) for error in errors]
        for error, key in zip(errors, keys):
            _report(error, model, key, problems)
        if not sum(_remove(data, key) for key in keys) and not _remove_holders(data, keys):
            raise problems.error()


def _report(error: ErrorDetails, model: type[BaseModel], key: Key, problems: Problems) -> None:
    if error["type"] == "extra_forbidden":
        known = keys_at(model, key[:-1])
        problems.reject(key, f"unknown key. {suggest(str(key[-1]), known)}")
        if meant := closest(str(key[-1]), known):
            problems.give_up((*key[:-1], meant))
    elif error["input"] is None and error["type"] in _SECTIONS and isinstance(key[-1], str):
        return  # a heading whose lines are all commented out
    elif problems.is_sound(key) or error["type"] not in ("missing", "value_error"):
        problems.reject(key, _message(error))


def _message(error: ErrorDetails) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "missing" and isinstance(value, dict):
        name = error["loc"][-1]
        return "missing. Add `version: 1` at the top." if name == "version" else f"missing. Add `{name}:`."
    if kind == "missing" or context.get("field_type") == "Tuple":
        count = context.get("max_length", 3)
        return f"has {len(value)} values. Write {count}, with commas between them and points for decimals."
    if kind == "too_long":
        return f"has {len(value):,} entries, above the limit of {context['max_length']:,}. Use fewer."
    if kind in ("too_short", "string_too_short"):
        return "is empty. Fill it in."
    if kind == "value_error":
        text = str(context["error"])
        return text if text.endswith((".", "?")) else f"{text}."
    if kind == "finite_number" or (isinstance(value, str) and _NOT_FINITE.fullmatch(value)):
        return f"{quote(value)} is not a finite number. Write an ordinary one."
    if kind == "literal_error":
        choices = re.split(", | or ", context["expected"].replace("'", ""))
        return f"{quote(value)} is not a choice here. {suggest(str(value), choices)}"
    if bound := next((name for name in _BOUNDS if name in context), None):
        return f"{quote(value)} is out of range. Make it {_BOUNDS[bound].format(f'{context[bound]:g}')}."
    if kind == "float_parsing" and re.fullmatch(r"-?\d+,\d+", value):
        return f"{quote(value)} has a decimal comma. Write {value.replace(',', '.')}."
    if expected := _EXPECTED.get(kind.split("_")[0]):
        found = {dict: "keys", list: "a list", type(None): "nothing"}.get(type(value)) or quote(value)
        return f"found {found}. Write {expected}."
    return f"{error['msg']}."


def _written_key(error: ErrorDetails, data: Any) -> Key:
    """The error's place, without the steps that pydantic adds for unions and short tuples."""
    key: Key = ()
    for part in error["loc"]:
        if isinstance(data, dict) and part not in data:
            return (*key, part) if error["type"] == "missing" else key
        if not isinstance(data, dict) and part not in range(len(data) if isinstance(data, list) else 0):
            break
        key, data = (*key, part), data[part]
    return key


def _remove(data: Any, key: Key) -> bool:
    """Remove the innermost named value on the way. Lists keep their entries, and so their numbering."""
    while key and isinstance(key[-1], int):
        key = key[:-1]
    try:
        for part in key[:-1]:
            data = data[part]
        del data[key[-1]]
    except LookupError:
        return False
    return True


def _remove_holders(data: Any, keys: list[Key]) -> bool:
    """Remove the sections that lack a required key."""
    return sum(_remove(data, key[:-1]) for key in keys) > 0


def keys_at(model: type[BaseModel], key: Key) -> list[str]:
    named = False  # whether the next step is a name of the user's choosing
    for part in key:
        if isinstance(part, str) and not named:
            annotation = model.model_fields[part].annotation
            named = getattr(annotation, "__origin__", None) is dict
            model = _model_in(annotation) or model
        else:
            named = False
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if inner := get_args(annotation):
        return next(filter(None, map(_model_in, inner)), None)
    return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
