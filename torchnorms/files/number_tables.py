"""A table of numbers as a spreadsheet, R, pandas or NumPy saves it, with or without labels."""

import csv
import math
import re
from collections.abc import Sequence
from itertools import chain, dropwhile
from pathlib import Path
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import read_text

MISSING = frozenset({"NA", "N/A", "n/a", "#N/A", "<NA>", "nan", "NaN", "NULL", "null", "None"})
WHOLE = re.compile(r"-?[0-9]{1,18}(?:\.0*)?")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_FAILED = re.compile(r"[-+]?inf(?:inity)?|#[A-Z/0]+[!?]", re.IGNORECASE)  # a calculation
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2},[0-9]{3}")
_TRUTHS = {"true": "1", "false": "0"}
_ABOVE_NODES = r"(?i)(?:node|agent|person|vertex|cell)?[ _.]?(?:name|id|label)?|who"

_Rows = list[tuple[int, list[str]]]  # a line's number and its cells


class NumberTable(NamedTuple):
    rows: list[list[Any]]  # all of one length
    row_labels: list[str] | None
    column_labels: list[str] | None


class MapTable(NamedTuple):
    entries: Any  # rows, or one entry for each of `nodes`
    nodes: Sequence[str] = ()
    may_count: bool = False  # whether `nodes` may be no more than the numbers of the rows


def read_number_table(path: Path, most_bytes: int, empty: float | None = None) -> NumberTable:
    """Labels that only count are dropped. An empty cell stands for `empty`, or is refused."""
    rows, value = _rows(read_text(path, most_bytes), path, empty)
    return _table(rows, value, path, *_has_labels(rows))


def map_table(text: str, path: Path, may_name: bool) -> MapTable:
    """A table with an entry for each cell: numbers, or names if it `may_name`."""
    rows, value = _rows(text, path, None)
    top, below = rows[0][1], [cells for _, cells in rows[1:]]
    if named := may_name and any(_are_words(cells[-1:]) for cells in below or [top]):
        value = None
    if below and len(below[0]) == 3 and (len(top) == 2 or not top[0]):  # after the rows' numbers
        rows = [(line, cells[1:] if cells[2:] else cells) for line, cells in rows]
    if below and len(rows[1][1]) == 2:  # no grid is that narrow
        # A header that is missed, or an entry that is taken for one, leaves a node unmatched.
        top = rows[0][1]
        headed = bool(re.fullmatch(_ABOVE_NODES, top[0])) or (_are_words(top[-1:]) and not named)
        nodes = [cells[0] for _, cells in rows[headed:]]
        may_count = _counts(nodes) and (not top[0] or (named and not headed))
        return MapTable(_table(rows, value, path, headed, True).rows, nodes, may_count)
    if named:  # its only labels are those that count
        headed = bool(below) and (_counts(top) or not top[0])
        labelled = _counts([cells[0] for _, cells in rows[headed:]])
        return MapTable(_table(rows, value, path, headed, labelled).rows)
    decimals = below and len(below[0]) == len(top) and not any(map(str.isdecimal, chain(*below)))
    if decimals and len(top) > 2 and counts_from(0, top):  # as pandas writes without an index
        rows = rows[1:]
    table = _table(rows, value, path, *_has_labels(rows))
    if len(table.rows) == 1 < len(table.rows[0]) and table.column_labels:
        raise InputError(f"{path} names its entries above them; list each name beside its entry")
    return MapTable(table.rows)


def _has_labels(rows: _Rows) -> tuple[bool, bool]:
    """Whether numbers have a row of labels above them, and whether a column beside them."""
    top, below = rows[0][1], [cells[0] for _, cells in rows[1:]]
    short = all(len(cells) == len(top) + 1 for _, cells in rows[1:])  # as R writes
    counted = not top[0] and _counts(top[1:]) and (_counts(below) or _are_words(below))
    headed = bool(below) and (counted or _are_words(top[1:] or top) or (short and _counts(top)))
    beside = below if headed else [top[0], *below]
    return headed, _are_words(beside) or (headed and (short or (not top[0] and _counts(beside))))


def _table(rows: _Rows, value: Any, path: Path, headed: bool, labelled: bool) -> NumberTable:
    """value: reads a cell, given its line. With None the cells stay text."""
    (first, top), body = rows[0], rows[headed:]
    width = len(top) + (headed and labelled and len(body[0][1]) == len(top) + 1)
    for line, cells in body:
        if len(cells) != width:
            others = f"line {first} has {len(top)}"
            raise InputError(f"{path}, line {line}: has {len(cells)} cells, and {others}")
    if width == labelled:
        raise InputError(f"{path} holds no table of numbers")
    above, beside = top[labelled - width :], [cells[0] for _, cells in body]
    return NumberTable(
        [[value(cell, n) if value else cell for cell in cells[labelled:]] for n, cells in body],
        beside if labelled and not _counts(beside) else None,
        above if headed and not _counts(above) else None,
    )


def number_in(cell: str) -> float | None:
    """The finite number that a cell spells, with a decimal point or comma. True is 1."""
    text = _TRUTHS.get(cell.lower(), cell).replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def is_comment(line: str) -> bool:
    """A spreadsheet's error, such as #DIV/0!, is a cell and no comment."""
    return bool(re.match(r"\s*(?:%|#(?!N/A|[A-Z/0]+[!?]))", line))


def names_in_comment(line: str) -> list[str]:
    """The names of columns, if a comment is a header such as `# source, target`."""
    text = line.strip().lstrip("#%").replace('"', "")
    names = [name.strip() for name in re.split(r"[\t;,]", text)]
    names = names if names[1:] else text.split()
    return names if _are_words(names) else []


def is_filler(line: str) -> bool:
    """An empty line, Excel's `sep=;`, or a fence copied from Markdown."""
    return not line.strip() or line.lstrip().startswith(("sep=", "```"))


def unquoted(line: str) -> str:
    """A line with a letter in place of each quoted cell."""
    return re.sub(r'"[^"]*"', "x", line).strip()


def separator_of(unquoted_lines: list[str]) -> str:
    """The tab, semicolon or comma that most lines hold, or else a space."""
    counts = {mark: sum(mark in line for line in unquoted_lines) for mark in "\t;,"}
    return max(counts, key=lambda mark: counts[mark]) if any(counts.values()) else " "


def cells_of(line: str, separator: str, path: Path, number: int) -> list[str]:
    line = (line.replace("\t", " ") if separator == " " else line).strip(" ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    return [cell.strip() for cell in cells] or [""]


def _rows(text: str, path: Path, empty: float | None) -> tuple[_Rows, Any]:
    """Without comments, a title and trailing empty cells. Also what reads a cell as a number."""
    numbered = enumerate(text.split("\n"), 1)
    lines = {n: line for n, line in numbered if not is_filler(line) and not is_comment(line)}
    bare = [unquoted(f"x{line}x")[1:-1] for line in lines.values()]
    separator = separator_of(bare)
    if separator == "," and any(re.search(r"[0-9] +[-+−]?[0-9]", line) for line in bare[-1:]):
        separator = " "  # the commas are decimal
    rows = [(n, cells_of(line, separator, path, n)) for n, line in lines.items()]
    if rows and len(rows[-1][1]) > 1:  # then a line of one word is a title
        rows = [*dropwhile(lambda row: not any(row[1][1:]) and number_in(row[1][0]) is None, rows)]
    while rows and not any(rows[-1][1]):
        rows.pop()
    if not rows:
        raise InputError(f"{path} holds no table of numbers")
    width = max(n + 1 for _, cells in rows for n, cell in enumerate(cells) if cell)

    def value(cell: str, line: int) -> float:
        number = number_in(cell) if cell else empty
        if number is None:
            fault = f"{shown(cell) if cell else 'an empty cell'} is not a number"
        elif separator != ";" and _THOUSANDS.fullmatch(cell):
            fault = f"{cell} is ambiguous; write decimals with a point, as in 0.5"
        else:
            return number
        raise InputError(f"{path}, line {line}: {fault}")

    return [(number, cells[:width]) for number, cells in rows], value


def _are_words(cells: list[str]) -> bool:
    words = (re.search(r"[^\W\d]", c) and number_in(c) is None and c not in MISSING for c in cells)
    return bool(cells) and all(words) and not any(map(_FAILED.fullmatch, cells))


def counts_from(start: int, cells: list[str], prefix: str = "") -> bool:
    return all(cell == f"{prefix}{n}" for n, cell in enumerate(cells, start))


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2 ... or 1, 2, 3 ..., or R's V1, V2, V3 ..."""
    return counts_from(0, cells) or any(counts_from(1, cells, start) for start in ("", "V", "X"))
