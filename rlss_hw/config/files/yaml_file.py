"""Reads and writes YAML. Reading keeps within limits, and remembers the line of every key.

Only empty values and whole numbers are interpreted here. The rest stays text until a model says what it
should be, so `1e-3` can be a number, `no` a name and `010` ten, none of which YAML 1.1 would allow.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from rlss_hw.config import limits
from rlss_hw.config.files.text import UNREADABLE, read_text
from rlss_hw.config.problems import Key, Problems, quote
from rlss_hw.errors import InputError

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}|0x[0-9a-fA-F]{1,15}")
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


class _Token(NamedTuple):
    kind: type[yaml.Event]
    value: str | int | None
    line: int


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(
    tuple, lambda dumper, data: dumper.represent_sequence("tag:yaml.org,2002:seq", data, True)
)


def read_yaml(path: Path) -> tuple[dict[str, Any], Problems]:
    """The file's top-level mapping, and a list of problems that can tell its keys' lines."""
    return parse_yaml(read_text(path), path)


def dump_yaml(data: dict[str, Any]) -> str:
    """YAML as a person would lay it out: a key a line, and tuples in brackets."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def parse_yaml(text: str, path: Path) -> tuple[dict[str, Any], Problems]:
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}:{line}: holds the control character {control[0]!r}. Delete it.")
    try:
        tokens = iter(_tokens(text, path))
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, path)) from None
    tree = _Tree(tokens, path)
    first = next(tokens, None)
    data = tree.build(first, ()) if first else None
    if not isinstance(data, dict):
        found = "is empty" if data is None else "holds no `key: value` lines"
        raise InputError(f"{path}:1: the file {found}. Check that it is the right one.")
    if extra := next((token for token in tokens if token.value is not None), None):
        raise InputError(f"{path}:{extra.line}: a second YAML document. Remove the `---` above it.")
    return data, tree.problems


def _tokens(text: str, path: Path) -> list[_Token]:
    """The parser's events with aliases spelled out, stopping as soon as a limit is passed."""
    tokens: list[_Token] = []
    anchors: dict[str | None, slice] = {}
    unclosed: list[tuple[str | None, int]] = []
    aliased = 0
    for event in yaml.parse(text, _LOADER):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.ScalarEvent):
            if len(event.value) > limits.YAML_TEXT:
                raise InputError(
                    f"{path}:{line}: a value longer than the limit of {limits.YAML_TEXT:,} characters. "
                    "Check that this is the right file, and its quotes."
                )
            anchors[event.anchor] = slice(len(tokens), len(tokens) + 1)
            tokens.append(_Token(yaml.ScalarEvent, _scalar(event), line))
        elif isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, len(tokens)))
            tokens.append(_Token(type(event), None, line))
            _check_depth(len(unclosed), path, line)
        elif isinstance(event, yaml.CollectionEndEvent):
            tokens.append(_Token(yaml.CollectionEndEvent, None, line))
            anchor, start = unclosed.pop()
            anchors[anchor] = slice(start, len(tokens))
        elif isinstance(event, yaml.AliasEvent):
            if (span := anchors.get(event.anchor)) is None:
                raise InputError(
                    f"{path}:{line}: no finished anchor is named {quote(event.anchor)}. "
                    "Define it further up with `&`, or put the value in quotes."
                )
            aliased += span.stop - span.start
            if aliased > limits.YAML_ALIASED_VALUES:
                raise InputError(
                    f"{path}:{line}: aliases repeat more than the limit of "
                    f"{limits.YAML_ALIASED_VALUES:,} values. Use fewer."
                )
            tokens += tokens[span]
        if len(tokens) > limits.YAML_VALUES:
            raise InputError(
                f"{path}:{line}: more than the limit of {limits.YAML_VALUES:,} values. "
                "Move routes to CSV files and maps to OctoMap files."
            )
    return tokens


def _scalar(event: yaml.ScalarEvent) -> str | int | None:
    if event.style:
        return event.value
    if event.value in _NULLS:
        return None
    return int(event.value, 0) if _WHOLE.fullmatch(event.value) else event.value


def _check_depth(depth: int, path: Path, line: int) -> None:
    if depth > limits.YAML_DEPTH:
        raise InputError(
            f"{path}:{line}: nested deeper than the limit of {limits.YAML_DEPTH} levels. Check the brackets."
        )


class _Tree:
    def __init__(self, tokens: Iterator[_Token], path: Path) -> None:
        self._tokens = tokens
        self._lines: dict[Key, int] = {}
        self.problems = Problems(path, self._lines)

    def build(self, token: _Token, key: Key) -> Any:
        if token.kind is yaml.ScalarEvent:
            if isinstance(token.value, str) and UNREADABLE in token.value:
                message = f"{quote(token.value)} is not UTF-8 text. Save the file as UTF-8."
                self.problems.reject(key, message, token.line)
            return token.value
        _check_depth(len(key), self.problems.file, token.line)
        if token.kind is yaml.MappingStartEvent:
            return self._mapping(key)
        items: list[Any] = []
        for child in self._children():
            if child.line != token.line:
                self._lines[*key, len(items)] = child.line
            items.append(self.build(child, (*key, len(items))))
        return items

    def _mapping(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for child in self._children():
            name = str(self.build(child, key))
            value = self.build(next(self._tokens), (*key, name))
            if name in own:
                first = self._lines[*key, name]
                self.problems.add(
                    (*key, name), f"duplicate key, first on line {first}. Keep one.", child.line
                )
            else:
                own[name] = value
                self._lines[*key, name] = child.line
        merged = own.get("<<", [])
        parents = merged if isinstance(merged, list) else [merged]
        if all(isinstance(parent, dict) for parent in parents):
            own.pop("<<", None)
            for parent in parents:
                own |= {name: value for name, value in parent.items() if name not in own}
        return own

    def _children(self) -> Iterator[_Token]:
        while (token := next(self._tokens)).kind is not yaml.CollectionEndEvent:
            yield token


def _syntax_message(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    lines = text.rstrip().split("\n")
    # An unfinished key or bracket is noticed only further down; the context says where it began.
    unfinished = any(word in (error.context or "") for word in ("simple key", "flow", "quoted"))
    mark = error.context_mark if unfinished else error.problem_mark
    number = min(mark.line + 1 if mark else 1, len(lines))
    fix = "Check the indentation, colons, quotes and brackets there."
    if "\t" in lines[number - 1]:
        fix = "Replace the tabs with spaces."
    elif "\\" in lines[number - 1]:
        fix = "Write paths with / or in single quotes."
    return f"{path}:{number}: not valid YAML at {quote(lines[number - 1].strip())}: {error.problem}. {fix}"
