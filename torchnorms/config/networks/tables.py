"""A plain network file as rows of cells: its comments, its title and its separator."""

import re
from pathlib import Path
from typing import NamedTuple

from torchnorms.base.errors import InputError, escaped
from torchnorms.files.number_tables import cells_of, is_comment, is_filler, separator_of, unquoted

_ENDS = r"(?:node|vertex|agent|person|user|name|id|v|n)[ _.]?"
_FIRST = re.compile(rf"(?:source|src|from|ego|sender)(?:[ _.]?(?:node|id))*|{_ENDS}[1a]|u|i")
_SECOND = re.compile(
    rf"(?:target|dst|dest|to|alter|receiver)(?:[ _.]?(?:node|id))*|{_ENDS}[2b]|v|j"
)
_TWO_NUMBERS = re.compile(r"\s*-?[0-9.]++[\s,;]++-?[0-9.]++[-+eE0-9.\s,;]*+(?=[#%](?!N/A))")
_TUPLE = re.compile(r'\([^()"]*\)')
_TUPLES = re.compile(rf"(?:{_TUPLE.pattern}[\s,;]*+)++[-+eE0-9.\s]*")
_DECIMAL_COMMA = re.compile(r"([^\s,]+) +([^\s,]+)(?: +-?[0-9]+(?:,[0-9]+)?)+")


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str  # as written


def named_columns(cells: list[str]) -> tuple[int, int] | None:
    """The columns that a header such as `source,target` gives for the ends of an edge."""
    first, second = (
        next((n for n, name in enumerate(cells) if pattern.fullmatch(name.casefold())), None)
        for pattern in (_FIRST, _SECOND)
    )
    return None if first is None or second is None else (first, second)


class NetworkTable:
    def __init__(self, text: str, path: Path, comments: bool | None) -> None:
        self.path = path
        self.comments_stated = comments is not None
        self.comments: dict[int, str] = {}  # by line
        self.titles: list[str] = []
        self.written: dict[int, str] = {}
        for number, line in enumerate(text.split("\n"), 1):
            if comments is not False and is_comment(line):
                self.comments[number] = line.strip()
            elif line.strip(" \t,;") and not is_filler(line):
                self.written[number] = line
        lines = {number: _data(line, comments) for number, line in self.written.items()}
        self.separator = self._separator([unquoted(line) for line in lines.values()])
        self.rows = self._rows(self._without_title(lines))

    def ambiguous(self, doubt: str, advice: str, line: int | None = None) -> InputError:
        """The refusal of a file that can be read in two ways."""
        lines = self.written | self.comments
        numbers = sorted({*list(self.written)[:4], *([line] if line else [])})
        shown = "".join(f"\n  {n:>4} | {escaped(lines[n].expandtabs(4)[:90], '')}" for n in numbers)
        where = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{where}: {doubt}; {advice}{shown}")

    def _separator(self, lines: list[str]) -> str:
        separator = separator_of(lines)
        if separator != ",":
            return separator
        weighted = [_DECIMAL_COMMA.fullmatch(line) for line in lines if "," in line]
        if not all(weighted):
            return ","
        if all(match and (match[1] + match[2]).isdecimal() for match in weighted):
            return " "
        raise self.ambiguous(
            "its commas could be decimal commas, or stand between nodes",
            "write weights with a point, or put names that hold spaces in quotes",
        )

    def _without_title(self, lines: dict[int, str]) -> dict[int, str]:
        """Lines of one cell above a header are a title, not nodes."""
        for count, (number, line) in enumerate(lines.items()):
            cells = cells_of(line, self.separator, self.path, number)
            if named_columns(cells) or (len(cells) > 2 and not cells[0]):
                self.titles = list(lines.values())[:count]
                return dict(list(lines.items())[count:])
            if any(cells[1:]):
                break
        return lines

    def _rows(self, lines: dict[int, str]) -> list[Row]:
        mark = self.separator
        bare = {number: unquoted(line) for number, line in lines.items()}
        others = [n for n, line in bare.items() if mark not in line and re.search(r"[\t;, ]", line)]
        if others and mark != " ":
            names = {name.strip() for line in bare.values() for name in line.split(mark)[:2]}
            names -= {bare[number] for number in others}
            spaced = any(re.search(r"[^\W\d]\S* +\S", name) for name in names)
            for number in others:
                words = bare[number].split()
                known = any(word in names or word.isdecimal() for word in words[:2])
                if spaced and not re.search(r"[\t;,]", bare[number]) and not words[0].isdecimal():
                    continue  # a lone node, whose name is like the others
                if self.separator == "\t" and (known or len(words) == 1) and not spaced:
                    mark = " "  # tabs and spaces both align the columns
                    continue
                raise self.ambiguous(
                    f"other lines have {self.separator!r} between their nodes",
                    "use that here too, or put a single name in quotes",
                    number,
                )
        self.separator = mark
        return [
            Row(number, cells_of(line, mark, self.path, number), self.written[number])
            for number, line in lines.items()
        ]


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
