"""A plain network file as rows of cells, without its comments, its title and its footer."""

import collections
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, escaped
from torchnorms.files import number_tables as plain
from torchnorms.files.number_tables import MISSING, WHOLE

_ENDS = r"(?:node|vertex|agent|person|user|name|id|var|v|n)[ _.]?"
_FIRST = rf"(?:source|src|from|ego|sender)(?:[ _.]?(?:node|id))*|{_ENDS}[1a]|u|i"
_SECOND = rf"(?:target|dst|dest|to|alter|receiver)(?:[ _.]?(?:node|id))*|{_ENDS}[2b]|v|j"
_TWO_NUMBERS = re.compile(r"\s*-?[0-9.]++[\s,;]++-?[0-9.]++[-+eE0-9.\s,;]*+(?=[#%](?!N/A))")
_TUPLE = re.compile(r'\([^()"]*\)')
_TUPLES = re.compile(rf"(?:{_TUPLE.pattern}[\s,;]*+)++[-+eE0-9.\s]*")
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}.*|[0-9]{1,2}:[0-9]{2}.*")
_TOTAL = r'(?i)[\s,;"]*(?:(?:(?:grand )?totals?|sum|all)[:"]*(?:[\t,;]| +\d|$)|(?:source|notes?):)'


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str  # as written


def kind_of(cells: Iterable[str]) -> str:
    given = set(cells) - MISSING - {""}
    if all(WHOLE.fullmatch(cell) for cell in given):
        return "whole" if given else "empty"
    if all(plain.number_in(cell) is not None for cell in given):
        return "decimal"
    return "date" if all(_DATE.fullmatch(cell) for cell in given) else "name"


def named(names: list[str], pattern: str) -> list[int]:
    return [n for n, name in enumerate(names) if re.fullmatch(pattern, name.casefold())]


def named_ends(names: list[str]) -> tuple[int, ...]:
    """The columns that a header such as `source,target` gives for the ends of an edge."""
    return next(zip(named(names, _FIRST), named(names, _SECOND), strict=False), ())


class NetworkTable:
    """keys: the config's `NetworkFile`."""

    def __init__(self, text: str, path: Path, keys: Any) -> None:
        self.path, self.keys = path, keys
        self.comments: dict[int, str] = {}  # by line
        self.written: dict[int, str] = {}
        for number, line in enumerate(text.split("\n"), 1):
            if keys.comments is not False and plain.is_comment(line):
                self.comments[number] = line.strip()
            elif line.strip(' \t,;"') and not plain.is_filler(line):
                self.written[number] = line
        konect = re.match(r"[%#] *(sym|asym|bip) +\w+", self.comments.get(1, ""))
        self.konect = konect[1] if konect else None  # the kind of network, in that collection
        kept = list(self.written)[: -keys.footer if keys.footer else None]
        if kept and keys.footer != 0 and re.match(_TOTAL, self.written[kept[-1]]):
            raise self.stray("this could be a row of totals, or a note", kept[-1])
        self.rows = self._rows({n: _data(self.written[n], keys.comments) for n in kept})
        self.names: list[str] = []  # of the columns, once a header is taken from the rows

    def column(self, number: int) -> list[str]:
        return [row.cells[number] if number < len(row.cells) else "" for row in self.rows]

    def values(self) -> dict[int, set[str]]:
        """By column."""
        values = collections.defaultdict(set)
        for row in self.rows:
            for number, cell in enumerate(row.cells):
                values[number].update([cell] if cell and cell not in MISSING else [])
        return values

    def ambiguous(self, doubt: str, advice: str, line: int | None = None) -> InputError:
        """The refusal of a file that can be read in two ways."""
        lines = self.written | self.comments
        numbers = sorted({*list(self.written)[:4], *([line] if line else [])})
        shown = "".join(f"\n  {n:>4} | {escaped(lines[n].expandtabs(4)[:90], '')}" for n in numbers)
        where = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{where}: {doubt}; {advice}{shown}")

    def stray(self, doubt: str, line: int) -> InputError:
        count = sum(number >= line for number in self.written)
        advice = f"delete it, or set network.footer to {count} if the network ends above it"
        return self.ambiguous(doubt, f"{advice}, or to 0 if it is a node", line)

    def _rows(self, lines: dict[int, str]) -> list[Row]:
        bare = {number: plain.unquoted(line) for number, line in lines.items()}
        mark = plain.separator_of(list(bare.values()))
        marked = [line for line in bare.values() if mark in line]
        others = [n for n, line in bare.items() if mark not in line and re.search(r"[\t;, ]", line)]
        if mark == "," and all(re.fullmatch(r"(?:[^\s,]+ +){2,}-?\d+,\d+", one) for one in marked):
            doubt = "its commas could be decimal commas, or stand between nodes"
            if kind_of(name for line in marked for name in line.split()[:2]) != "whole":
                raise self.ambiguous(doubt, "write weights with a point, or put names in quotes")
            mark = " "
        elif mark == "\t" and others and kind_of(bare[n].split()[0] for n in others) == "whole":
            mark = " "  # tabs and spaces both align the columns
        rows = [
            Row(n, plain.cells_of(line, mark, self.path, n), self.written[n])
            for n, line in lines.items()
        ]
        top = next((row for row in rows if any(row.cells[1:])), None)
        if top and (named_ends(top.cells) or (top.cells[2:] and not top.cells[0])):
            rows = rows[rows.index(top) :]  # the lines of one cell above a header are a title
        spaced = any(re.search(r"[^\W\d]\S* +\w", " ,".join(x.split(mark)[:2])) for x in marked)
        for n in others if mark != " " else ():
            if n >= rows[0].line and (not spaced or re.search(r"[\t;,]|^\d", bare[n])):
                advice = "use that here too, or put a single name in quotes"
                raise self.ambiguous(f"other lines have {mark!r} between their nodes", advice, n)
        self.separator = mark
        return rows


def _data(line: str, comments: bool | None) -> str:
    """A line without a comment or NetworkX's attributes, and with its tuples in quotes."""
    start = line.partition('"')[0]
    if attributes := re.search(r"\s\{", start):
        line = start[: attributes.start()]
    if comments is not False:
        if numbers := _TWO_NUMBERS.match(line):
            return numbers[0].rstrip(" ")
        end = line.rfind('"') + 1
        line = line[:end] + re.sub(r"\s[#%].*" if comments else r"\s#\s.*", "", line[end:])
    if line.startswith("(") and _TUPLES.fullmatch(line):
        return _TUPLE.sub(r'"\g<0>"', line)
    return line
