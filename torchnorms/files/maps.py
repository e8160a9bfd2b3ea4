"""Maps: an entry for each cell, given as rows or in a CSV or .npy file."""

import csv
import functools
import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.base.parameters import LARGEST, Declaration, FileContent
from torchnorms.files.archives import unpacked_text
from torchnorms.files.data_files import shared_bytes
from torchnorms.files.number_tables import map_table
from torchnorms.files.records import digest

MOST_CELLS = 1024 * 1024
MOST_BYTES = 32_000_000


class Map(FileContent, tuple[Any, ...]):
    """The type of a parameter that is a number, or one for each cell: rows, or a CSV or .npy file.

    The parameter then holds a float, or the rows as tuples. A single row or column is one tuple.
    """

    _may_name = False

    def __new__(cls, given: Any) -> Any:
        if type(given) is cls:
            return given
        if isinstance(given, str | os.PathLike):
            path = Path(os.path.expanduser(given))
            return _of_file(cls, shared_bytes(path, MOST_BYTES), path)
        entries = _entries(given, cls._may_name).tolist()
        return tuple.__new__(cls, map(tuple, entries) if isinstance(entries[0], list) else entries)

    @classmethod
    def allowed(cls, declared: Declaration) -> str:
        return f"{declared.of_numbers().allowed()}, or rows of them, or a CSV or .npy file"

    @classmethod
    def checked(cls, value: Any, declared: Declaration) -> Any:
        listed = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
        if not (listed or cls.is_path(value)):
            try:
                return declared.of_numbers().check(value)
            except InputError:
                raise InputError(f"must be {cls.allowed(declared)}, not {shown(value)}") from None
        rows = cls(value)
        for number, where in rows._extremes:
            try:
                declared.of_numbers().check(number)
            except InputError as error:
                file = f"{value}, " if cls.is_path(value) else ""
                raise InputError(f"{file}{where}: {error}") from None
        return rows

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), len(self[0])) if isinstance(self[0], tuple) else (len(self),)

    @functools.cached_property
    def _extremes(self) -> list[tuple[float, str]]:
        numbers = np.array(self)
        return [
            (numbers.item(n), _where(n, self.shape)) for n in (numbers.argmin(), numbers.argmax())
        ]

    def stored(self, key: str) -> tuple[str, str]:
        return f"{key}.csv", self._text

    @functools.cached_property
    def _text(self) -> str:
        text = io.StringIO()
        rows: Iterable[Any] = self if len(self.shape) == 2 else zip(self)
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
        return text.getvalue()

    def __repr__(self) -> str:
        return self._label

    @functools.cached_property
    def _label(self) -> str:
        return f"<{'×'.join(map(str, self.shape))} map {digest(self._text)[:8]}>"


class KindMap(Map):
    """The kind of each agent, by name or number. Its owner checks the value, whatever it is."""

    _may_name = True

    @classmethod
    def is_path(cls, value: Any) -> bool:
        """Text without a file's ending is left to the owner."""
        if isinstance(value, str):
            return bool(re.search(r"\.[^\W\d]\w*$", value))
        return super().is_path(value)

    @classmethod
    def allowed(cls, declared: Declaration) -> str:
        return ""

    @classmethod
    def checked(cls, value: Any, declared: Declaration) -> Any:
        return cls(value) if cls.is_path(value) else value


@functools.lru_cache(16)
def _of_file(kind: type[Map], data: bytes, path: Path) -> Map:
    """The settings of a sweep share it."""
    if data.startswith(b"\x93NUMPY") or path.suffix.lower() in (".npy", ".npz"):
        try:
            rows: Any = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        except Exception as error:  # a damaged header fails in every way
            raise InputError(
                f"{path} is no array of numbers as numpy.save writes it ({str(error)[:100]})"
            ) from None
    else:
        rows = map_table(unpacked_text(data, path, MOST_BYTES)[0], path, kind._may_name)
    try:
        return kind(rows)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _entries(given: Any, may_name: bool) -> np.ndarray:
    """[cells] or [rows, columns]"""
    if not isinstance(given, np.ndarray) and hasattr(given, "tolist"):
        given = given.tolist()
    try:
        entries = np.array(given)
    except (ValueError, TypeError):
        raise InputError("the rows of a map must all be of one length") from None
    if entries.ndim not in (1, 2) or not 1 <= entries.size <= MOST_CELLS:
        raise InputError(
            f"a map is a list or rows with 1 to {MOST_CELLS:,} entries in all, "
            f"not of shape {list(entries.shape)}"
        )
    entries = entries.ravel() if 1 in entries.shape else entries
    if may_name and entries.dtype.kind == "U":
        return entries
    if entries.dtype.kind not in "biuf" or np.ma.is_masked(given):
        raise InputError(f"a map has a number for each cell, not {shown(given)}")
    numbers = entries.astype(float) + 0.0
    for n in np.flatnonzero(~(np.abs(numbers) <= LARGEST))[:1]:
        raise InputError(
            f"{_where(n, numbers.shape)} is {numbers.item(n)}; "
            f"it must be a number of at most {LARGEST:g} in size"
        )
    return numbers


def _where(index: Any, shape: tuple[int, ...]) -> str:
    row, column = divmod(int(index), shape[-1])
    return f"row {row + 1}, column {column + 1}" if len(shape) == 2 else f"entry {column + 1}"
