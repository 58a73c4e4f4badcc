"""YAML 1.2 from libyaml's events, with bounds on depth and aliases.

PyYAML's own loader resolves scalars as YAML 1.1 (``1e-6`` is text, ``NO`` is false, ``07705``
is octal), recurses without limit, and makes a Python object of every grid value.
"""

from __future__ import annotations

import re
from array import array
from dataclasses import dataclass, field
from typing import Any, TextIO

import yaml

from ggxf_core import limits
from ggxf_core.headers.header import Printed
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

_REQUIREMENT = "req/yaml/version"
_TOO_DEEP = f"nested past the limit of {limits.YAML_DEPTH} levels"
_INTEGER = re.compile(r"[-+]?[0-9]{1,40}")
_REAL = re.compile(r"[-+]?(?=\.?[0-9])[0-9]*(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]{1,4}))?")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys((".nan", ".NaN", ".NAN"), float("nan")),
    **dict.fromkeys((".inf", ".Inf", ".INF", "+.inf"), float("inf")),
    **dict.fromkeys(("-.inf", "-.Inf", "-.INF"), float("-inf")),
}
_TEXT_KEYS = ("version", "postalCode", "gridName", "ggxfGroupName", "gridFilename", "title")


@dataclass
class InlineData:
    """A grid's ``data``: its numbers in order, and how they were bracketed."""

    line: int
    values: array[float] = field(default_factory=lambda: array("d"))
    lengths: dict[int, set[int]] = field(default_factory=dict)
    """For each depth of brackets, how many numbers one pair of them holds."""
    fault: str | None = None


def scalar(text: str) -> Any:
    """A plain scalar under the core schema of YAML 1.2.

    >>> scalar("1e-6"), scalar("NO"), scalar("07705"), scalar("49.2000").decimals
    (1e-06, 'NO', 7705, 4)
    """
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if re.fullmatch(r"0x[0-9a-fA-F]{1,16}|0o[0-7]{1,22}", text):
        return int(text, 0)
    if real := _REAL.fullmatch(text):
        number = Printed(text)
        number.decimals = min(max(len(real[1] or "") - int(real[2] or 0), 0), 20)
        return number
    return text


def load_yaml(stream: TextIO, place: FileLocation) -> Any:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)(stream)
    try:
        return _Composer(loader, place).document()
    except yaml.MarkedYAMLError as error:
        line = place.at(f"line {error.problem_mark.line + 1}") if error.problem_mark else place
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, to a limit of its own.
            raise line.error(_TOO_DEEP, _REQUIREMENT) from None
        hint = " (a tab, @ or `?)" if "cannot start any token" in str(error.problem) else ""
        raise line.error(f"this is not valid YAML: {error.problem}{hint}", _REQUIREMENT) from None
    except (yaml.YAMLError, UnicodeError) as error:
        cause = getattr(error, "reason", "bad text")
        raise place.error(f"this is not valid YAML: {cause}", _REQUIREMENT) from None
    finally:
        loader.dispose()


class _Composer:
    def __init__(self, loader: Any, place: FileLocation) -> None:
        self.next = loader.get_event
        self.place = place
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.values = 0
        self.aliased = 0
        self.deepest = 0

    def document(self) -> Any:
        self.next()
        if not isinstance(self.next(), yaml.DocumentStartEvent):
            return None
        document = self.node(self.next(), 0)
        self.next()
        event = self.next()
        if isinstance(event, yaml.DocumentStartEvent) and self.node(self.next(), 0) is not None:
            raise self.fault(event, "a second YAML document begins here")
        return document

    def fault(self, event: Any, cause: str) -> Exception:
        return self.place.at(f"line {event.start_mark.line + 1}").error(cause, _REQUIREMENT)

    def descend(self, event: Any, depth: int) -> None:
        self.deepest = max(self.deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise self.fault(event, _TOO_DEEP)

    def node(self, event: Any, depth: int, key: Any = None) -> Any:
        self.descend(event, depth)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        before, deepest_outside, self.deepest = self.values, self.deepest, depth
        self.values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            self.values += len(event.value) // 64
            tagged_number = str(event.tag).endswith((":float", ":int"))
            plain = (event.implicit[0] and key not in _TEXT_KEYS) or tagged_number
            value = scalar(event.value) if plain else event.value
        elif isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(depth)
        elif str(key).lower() == "data":
            value = self.inline_data(event, depth)
        else:
            value = []
            while not isinstance(item := self.next(), yaml.SequenceEndEvent):
                value.append(self.node(item, depth + 1))
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_outside)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise self.fault(event, f"alias {quoted(event.anchor)} has no finished anchor")
        value, size, height = self.anchors[event.anchor]
        self.descend(event, depth + height)
        self.values += size
        self.aliased += size
        if self.aliased > limits.YAML_ALIAS_VALUES:
            message = f"aliases expand past the limit of {limits.YAML_ALIAS_VALUES:,} values"
            raise self.fault(event, message)
        return value

    def mapping(self, depth: int) -> dict[Any, Any]:
        entries: dict[Any, Any] = {}
        merged: dict[Any, Any] = {}
        while not isinstance(event := self.next(), yaml.MappingEndEvent):
            key = self.node(event, depth + 1)
            if isinstance(key, dict | list | InlineData):
                raise self.fault(event, "a key must be a single word")
            value = self.node(self.next(), depth + 1, key)
            if key == "<<":
                for block in reversed(value) if isinstance(value, list) else [value]:
                    merged |= block if isinstance(block, dict) else {}
            elif key in entries and key != "comment":
                raise self.fault(event, f"{quoted(key)} is given twice")
            else:
                entries[key] = value
        return merged | entries

    def inline_data(self, first: Any, depth: int) -> InlineData:
        data = InlineData(first.start_mark.line + 1)
        values = data.values
        opened: list[tuple[int, str | None]] = [(0, None)]
        while opened:
            event = self.next()
            if type(event) is yaml.ScalarEvent and not event.anchor:
                try:
                    values.append(float(event.value))
                except ValueError:
                    self.append(data, scalar(event.value), event)
            elif type(event) is yaml.SequenceStartEvent:
                opened.append((len(values), event.anchor))
                self.descend(event, depth + len(opened))
            elif type(event) is yaml.SequenceEndEvent:
                start, anchor = opened.pop()
                data.lengths.setdefault(len(opened), set()).add(len(values) - start)
                if anchor:
                    self.anchors[anchor] = values[start:].tolist(), len(values) - start, 1
            else:
                self.append(data, self.node(event, depth + len(opened)), event)
        self.values += len(values)
        return data

    def append(self, data: InlineData, value: Any, event: Any) -> None:
        if isinstance(value, list):
            for item in value:
                self.append(data, item, event)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            data.values.append(value)
        elif data.fault is None:
            data.fault = f"line {event.start_mark.line + 1}: {quoted(value)} is not a number"
