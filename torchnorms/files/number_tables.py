"""A table of numbers as a spreadsheet, R, pandas or NumPy saves it, with or without labels."""

import csv
import itertools
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import read_text

MISSING = frozenset({"NA", "N/A", "n/a", "#N/A", "<NA>", "nan", "NaN", "NULL", "null", "None"})
WHOLE = re.compile(r"-?[0-9]{1,18}(?:\.0*)?")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_FAILED = re.compile(r"[-+]?inf(?:inity)?|#[A-Z/0]+[!?]", re.IGNORECASE)  # a calculation
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2},[0-9]{3}")

_Rows = list[tuple[int, list[str]]]  # a line's number and its cells


class NumberTable(NamedTuple):
    rows: list[list[float]]  # all of one length
    row_labels: list[str] | None
    column_labels: list[str] | None


def read_number_table(path: Path, most_bytes: int, empty: float | None = None) -> NumberTable:
    """Skips comments, a title and trailing empty cells. Labels that only count are dropped.

    empty: what an empty cell stands for. With None it is refused.
    """
    return _number_table(*_rows(read_text(path, most_bytes), path), path, empty)


def map_table(text: str, path: Path, may_name: bool) -> list[list[Any]]:
    """The rows of a table with an entry for each cell: numbers, or names if it `may_name`."""
    rows, separator = _rows(text, path)
    if may_name and any(_are_words(cells[-1:]) for _, cells in rows[1:] or rows):
        return _name_table(rows, path)
    top, below = rows[0][1] if rows else [], (cell for _, cells in rows[1:] for cell in cells)
    if len(top) > 2 and len(rows) > 1 and _counts(top) and not any(map(str.isdecimal, below)):
        rows = rows[1:] if len(top) == len(rows[1][1]) else rows  # as pandas writes without index
    table = _number_table(rows, separator, path, None)
    height, width = len(table.rows), len(table.rows[0])
    if (width == 1 and table.row_labels) or (height == 1 < width and table.column_labels):
        raise InputError(
            f"{path} names its entries, but a map goes by their order alone. "
            "List them in the order of the cells, without names"
        )
    return table.rows


def _name_table(rows: _Rows, path: Path) -> list[list[str]]:
    """Its only labels are those that count."""
    if len(rows) > 1 and (_counts(rows[0][1]) or (not rows[0][1][0] and len(rows[0][1]) > 1)):
        rows = rows[1:]
    labelled = _counts([cells[0] for _, cells in rows])
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise _uneven(path, line, cells, rows)
    return [cells[labelled:] for _, cells in rows]


def _uneven(path: Path, line: int, cells: list[str], rows: _Rows) -> InputError:
    first, top = rows[0]
    return InputError(
        f"{path}, line {line}: has {len(cells)} cells, and line {first} has {len(top)}"
    )


def _number_table(rows: _Rows, separator: str, path: Path, empty: float | None) -> NumberTable:
    if not rows:
        raise InputError(f"{path} holds no table of numbers")
    top, below = rows[0][1], [cells[0] for _, cells in rows[1:]]
    short = bool(below) and all(len(cells) == len(top) + 1 for _, cells in rows[1:])  # as R writes
    counted = not top[0] and _counts(top[1:]) and (_counts(below) or _are_words(below))
    headed = bool(below) and (counted or _are_words(top[1:] or top) or (short and _counts(top)))
    body = rows[headed:]
    beside = [cells[0] for _, cells in body]
    labelled = _are_words(beside) or (headed and (short or (not top[0] and _counts(beside))))
    width = len(top) + (headed and short)
    values = []
    for line, cells in body:
        if len(cells) != width:
            raise _uneven(path, line, cells, rows)
        where = f"{path}, line {line}"
        values.append([_value(cell, separator, empty, where) for cell in cells[labelled:]])
    if not values[0]:
        raise InputError(f"{path} holds no table of numbers")
    above = top[-len(values[0]) :]
    return NumberTable(
        values,
        beside if labelled and not _counts(beside) else None,
        above if headed and not _counts(above) else None,
    )


def number_in(cell: str) -> float | None:
    """The finite number that a cell spells, with a decimal point or comma."""
    text = cell.replace("\N{MINUS SIGN}", "-")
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


def _rows(text: str, path: Path) -> tuple[_Rows, str]:
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if not is_filler(line) and not is_comment(line)
    }
    bare = [unquoted(f"x{line}x")[1:-1] for line in lines.values()]
    separator = separator_of(bare)
    if separator == "," and any(re.search(r"[0-9] +[-+−]?[0-9]", line) for line in bare[-1:]):
        separator = " "  # the commas are decimal
    rows = [(n, cells_of(line, separator, path, n)) for n, line in lines.items()]
    if rows and len(rows[-1][1]) > 1:
        rows = list(itertools.dropwhile(lambda row: _is_title(row[1]), rows))
    while rows and not any(rows[-1][1]):
        rows.pop()
    width = max((n + 1 for _, cells in rows for n, cell in enumerate(cells) if cell), default=0)
    return [(number, cells[:width]) for number, cells in rows], separator


def _is_title(cells: list[str]) -> bool:
    return not any(cells[1:]) and number_in(cells[0]) is None


def _are_words(cells: list[str]) -> bool:
    words = (re.search(r"[^\W\d]", c) and number_in(c) is None and c not in MISSING for c in cells)
    return bool(cells) and all(words) and not any(map(_FAILED.fullmatch, cells))


def counts_from(start: int, cells: list[str], prefix: str = "") -> bool:
    return all(cell == f"{prefix}{n}" for n, cell in enumerate(cells, start))


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2 ... or 1, 2, 3 ..., or R's V1, V2, V3 ..."""
    return counts_from(0, cells) or any(counts_from(1, cells, start) for start in ("", "V", "X"))


def _value(cell: str, separator: str, empty: float | None, where: str) -> float:
    number = number_in(cell) if cell else empty
    if number is None:
        raise InputError(f"{where}: {shown(cell) if cell else 'an empty cell'} is not a number")
    if separator != ";" and _THOUSANDS.fullmatch(cell):
        raise InputError(f"{where}: {cell} is ambiguous; write decimals with a point, as in 0.5")
    return number
