"""YAML or JSON text as a tree of words, with the line of each key.

This reads PyYAML's events, not its values or OmegaConf's: those take 010 for 8 and 1:30 for 90,
keep the last of a repeated key, and have no line numbers or limits.
"""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from torchnorms.base.errors import InputError, Problem, shown, spelling
from torchnorms.files.encoding import read_text
from torchnorms.files.scalars import RawScalar, ambiguous

MOST_BYTES = 2_000_000
MOST_DEPTH = 20
MOST_VALUES = 200_000  # with every alias spelled out

_TOO_DEEP = f"is nested deeper than the limit of {MOST_DEPTH}"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}


class Document(NamedTuple):
    tree: Any
    name: str = ""  # of the file; empty for the command line and for Python
    lines: dict[str, int] | None = None  # by dotted key
    problems: tuple[Problem, ...] = ()  # those that reading could go on after

    def location(self, key: str) -> str:
        """The file and line of a key, or of the nearest that holds it."""
        parts = spelling(key).replace("[", ".").replace("]", "").split(".")
        while self.name and parts:
            if line := (self.lines or {}).get(".".join(parts)):
                return f"{self.name}, line {line}"
            parts.pop()
        return self.name


def read_document(path: Path) -> Document:
    return parse(read_text(path, MOST_BYTES), str(path))


def parse(text: str, name: str = "") -> Document:
    text = _with_plain_spaces(text)
    parser = _Parser(yaml.parse(text, _LOADER), name)
    try:
        return Document(parser.document(), name, parser.lines, tuple(parser.problems))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        number = mark.line + 1 if mark else 1
        line = "".join(text.split("\n")[number - 1 : number])
        key, message = "", f"this is not YAML: {error.problem} {error.context or ''}".strip()
        if "\t" in line[: len(line) - len(line.lstrip())]:
            key = line.strip().partition(":")[0][:60]
            message = "is indented with a tab, whose width is ambiguous; use spaces"
        elif re.search(r"[\[{,].*\$\{", line[:1000]):
            message += '; inside brackets or braces, a reference needs quotes: "${game.name}"'
        elif "nesting depth" in message:  # the scanner reads ahead, and met its own limit first
            message = _TOO_DEEP
        raise InputError(*parser.problems, parser.problem(key, message, number)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(Problem("", f"this is not YAML: {error}".split("\n")[0], name)) from None


def _with_plain_spaces(text: str) -> str:
    """Spaces in place of the tabs and no-break spaces that can mean nothing else."""
    with contextlib.suppress(ValueError, RecursionError):
        json.loads(text)
        pairs = r"(?<!\\)\\u[dD][89abAB]..\\u[dD][c-fC-F].."  # JSON has them, and YAML does not
        return re.sub(pairs, lambda pair: json.loads(f'"{pair[0]}"'), text.replace("\t", " "))
    blanks = r"(?m)(?<=[:,])[ \t\xa0]+|^[ \xa0]*+(?!\t)|(?<![ \t\xa0])[ \t\xa0]++(?=#|$)"
    return re.sub(blanks, lambda blank: " " * len(blank[0]), text)


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Parser:
    def __init__(self, events: Iterator[Any], name: str) -> None:
        self._events, self._name = events, name
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
        self._values = self._deepest = 0
        self.lines: dict[str, int] = {}
        self.problems: list[Problem] = []

    def problem(self, key: str, message: str, line: int) -> Problem:
        return Problem(key, message, f"{self._name}, line {line}" if self._name else "")

    def _refusal(self, path: tuple[str, ...], message: str, event: Any) -> InputError:
        return InputError(self.problem(".".join(path[:3]), message, _line(event)))

    def document(self) -> Any:
        tree = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and getattr(event, "value", None) != "":
                if tree is not None:
                    raise self._refusal((), "a second document starts here; keep one", event)
                tree = self._node(event, ())
        return tree

    def _node(self, event: Any, path: tuple[str, ...]) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(path, f"*{event.anchor} names no finished anchor", event)
            value, size, height = self._anchors[event.anchor]
            self._count(size, len(path) + height, path, event)
            return value
        if event.tag and event.tag not in _TAGS:
            raise self._refusal(path, f"the tag {shown(event.tag)} is not allowed", event)
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(1, len(path), path, event)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, (*path, str(n))) for n, item in enumerate(self._inside())]
        else:
            quoted = event.style or (event.tag or "").endswith("str")
            value = event.value if quoted else RawScalar(event.value)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - len(path)
        self._deepest = max(deepest, self._deepest)
        return value

    def _count(self, size: int, depth: int, path: tuple[str, ...], event: Any) -> None:
        self._values += size
        self._deepest = max(self._deepest, depth)
        if depth > MOST_DEPTH:
            raise self._refusal(path, _TOO_DEEP, event)
        if self._values > MOST_VALUES:
            message = f"goes past the limit of {MOST_VALUES:,} values, aliases spelled out"
            raise self._refusal(path, message, event)

    def _inside(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        last_key, last_value = "", None
        for event in self._inside():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(path, "a key must be a plain name", event)
            key, line, follows = event.value, _line(event), next(self._events)
            dotted = ".".join((*path, key))
            if key not in mapping:
                self.lines[spelling(dotted)] = line
            value = self._node(follows, (*path, key))
            if key == "<<":
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise self._refusal(path, "<< must name a mapping", event)
                    inherited = other | inherited
            elif key[:1].isdecimal() and value == "" and isinstance(last_value, RawScalar):
                message = ambiguous(f"{last_value},{key}")  # YAML has cut {a: 0,5} at its comma
                self.problems.append(self.problem(last_key, message, line))
            elif key in mapping:
                message = f"is given twice, first on line {self.lines[spelling(dotted)]}"
                self.problems.append(self.problem(dotted, message, line))
            else:
                mapping[key] = value
            last_key, last_value = dotted, value
        return inherited | mapping
