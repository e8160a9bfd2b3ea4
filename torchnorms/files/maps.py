"""Maps: an entry for each cell, given in order or by node, in Python or in a file."""

import csv
import functools
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.base.parameters import LARGEST, Declaration, FileContent
from torchnorms.files.archives import unpacked_text
from torchnorms.files.data_files import shared_bytes
from torchnorms.files.number_tables import WHOLE, MapTable, counts_from, map_table
from torchnorms.files.records import digest

MOST_CELLS = 1024 * 1024
MOST_BYTES = 32_000_000
_MOST_NAMES = 16  # of roles, and of a field's entries
_RASTER_HEADER = r"(?i)(?:\s*(?:n(?:cols|rows|odata_value)|[xy]llc\w+|cellsize|d[xy])[ \t]+\S+){2,}"


class Map(FileContent, tuple[Any, ...]):
    """The type of a parameter that is a number, or one for each cell: rows, by node, or in a file.

    The parameter then holds a float, or the rows as tuples. A single row or column is one tuple.
    So is a map by node, which is put in the order of the cells before a lifetime begins.
    """

    nodes: tuple[str, ...] = ()  # of the entries, if it is keyed by node
    may_count = False  # whether those may be no more than the numbers of a file's rows
    _may_name = False

    def __new__(cls, given: Any) -> Any:
        if type(given) is cls:
            return given
        if isinstance(given, str | os.PathLike):
            path = Path(os.path.expanduser(given))
            return _of_file(cls, shared_bytes(path, MOST_BYTES), path)
        if is_keyed(given):
            pairs = list((given.squeeze(axis=1) if np.ndim(given) == 2 else given).items())
            given = MapTable([entry for _, entry in pairs], [node for node, _ in pairs])
        elif not isinstance(given, MapTable):
            given = MapTable(given, getattr(given, "nodes", ()))
        nodes = tuple(map(node_name, given.nodes))
        if len(set(nodes)) < len(nodes):
            raise InputError(f"a map by node (in two columns) has {shown(mode(nodes))} twice")
        entries = _entries(given.entries, nodes, cls._may_name).tolist()
        made = tuple.__new__(cls, map(tuple, entries) if isinstance(entries[0], list) else entries)
        made.nodes, made.may_count = nodes, given.may_count
        for number, where in made._extremes:
            if not abs(number) <= LARGEST:
                raise InputError(f"{where} is {number}; none may be missing, or over {LARGEST:g}")
        return made

    def __eq__(self, other: object) -> bool:
        return self.nodes == getattr(other, "nodes", ()) and tuple.__eq__(self, other) is True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    @classmethod
    def allowed(cls, declared: Declaration) -> str:
        return f"{declared.of_numbers().allowed()}, or a map of them: rows, by node, or a file"

    @classmethod
    def checked(cls, value: Any, declared: Declaration) -> Any:
        if not (is_listed(value) or is_keyed(value) or cls.is_path(value)):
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
        ends = (numbers.argmin(), numbers.argmax()) if numbers.dtype.kind == "f" else ()
        return [(numbers.item(n), self._where(int(n))) for n in ends]

    def _where(self, index: int) -> str:
        row, column = divmod(index, self.shape[-1])
        if self.shape[1:]:
            return f"row {row + 1}, column {column + 1}"
        return f"node {shown(self.nodes[index])}" if self.nodes else f"entry {index + 1}"

    def stored(self, key: str) -> tuple[str, str]:
        return f"{key}.csv", self._text

    @functools.cached_property
    def _text(self) -> str:
        text = io.StringIO()
        rows: Iterable[Any] = self if len(self.shape) == 2 else zip(self)
        if self.nodes:
            pairs = sorted(zip(self.nodes, self, strict=True), key=lambda p: (len(p[0]), p[0]))
            cells = self.may_count or counts_from(0, [node for node, _ in pairs])
            rows = [pair[1:] for pair in pairs] if cells else [("node", "entry"), *pairs]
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
        ending = not isinstance(value, str) or re.search(r"\.[^\W\d]\w*$", value)
        return bool(ending) and super().is_path(value)

    @classmethod
    def allowed(cls, declared: Declaration) -> str:
        return ""

    @classmethod
    def checked(cls, value: Any, declared: Declaration) -> Any:
        return cls(value) if cls.is_path(value) or is_keyed(value) else value


class KindMapOrShares(KindMap):
    """A mapping that can be each kind's share is left to the owner."""

    @classmethod
    def checked(cls, value: Any, declared: Declaration) -> Any:
        if isinstance(value, Mapping) and not has_nodes_as_keys(value):
            entries = list(value.values())
            numbered = all(entry in range(_MOST_NAMES) for entry in entries) and sum(entries) != 1
            if not numbered and not any(isinstance(entry, str) for entry in entries):
                return value
        return super().checked(value, declared)


def is_listed(given: Any) -> bool:
    return isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0


def is_keyed(given: Any) -> bool:
    """A mapping, a pandas Series, or a DataFrame of one column."""
    return hasattr(given, "items") and getattr(given, "shape", ())[1:] in ((), (1,))


def has_nodes_as_keys(given: Mapping[Any, Any]) -> bool:
    """Whether its keys cannot be the names of a game's roles, or of its field's entries."""
    words = (isinstance(key, str) and not WHOLE.fullmatch(key) for key in given)
    return len(given) > _MOST_NAMES or not all(words)


def node_name(node: Any) -> str:
    """The same for 7, 7.0 and "7", since a file does not tell them apart."""
    text = " ".join(unicodedata.normalize("NFC", str(node)).split())
    return str(int(text.partition(".")[0])) if WHOLE.fullmatch(text) else text


@functools.lru_cache(16)
def _of_file(kind: type[Map], data: bytes, path: Path) -> Map:
    """The settings of a sweep share it."""
    if data.startswith(b"\x93NUMPY") or path.suffix.lower() in (".npy", ".npz"):
        try:
            rows: Any = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        except Exception as error:  # a damaged header fails in every way
            raise InputError(f"{path} is no array of numbers: {str(error)[:100]}") from None
    else:
        text = unpacked_text(data, path, MOST_BYTES)[0]
        raster = re.match(_RASTER_HEADER, text)
        rows = _raster(raster, path) if raster else map_table(text, path, kind._may_name)
    try:
        return kind(rows)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _raster(header: re.Match[str], path: Path) -> np.ndarray:
    """An ESRI ASCII grid, whose rows may take any number of lines."""
    keys = dict(re.findall(r"(\S+)\s+(\S+)", header[0].lower().replace(",", ".")))
    try:
        numbers = np.array(header.string[header.end() :].replace(",", ".").split(), float)
        numbers[numbers == float(keys.get("nodata_value", "nan"))] = np.nan
        return numbers.reshape(int(keys.get("nrows", 0)), int(keys.get("ncols", 0)))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path} is a damaged ESRI grid: {str(error)[:100]}") from None


def _entries(given: Any, nodes: Sequence[str], may_name: bool) -> np.ndarray:
    """[cells] or [rows, columns]"""
    if not isinstance(given, np.ndarray) and hasattr(given, "tolist"):
        given = given.tolist()
    try:
        entries = np.array(given)
    except (ValueError, TypeError):
        raise InputError("the rows of a map must all be of one length") from None
    if entries.ndim not in (1, 2) or not 1 <= entries.size <= MOST_CELLS:
        limit = f"1 to {MOST_CELLS:,} entries"
        raise InputError(f"a map is a list or rows of {limit}, not of shape {list(entries.shape)}")
    entries = entries.ravel() if 1 in entries.shape else entries
    allowed = entries.dtype.kind in ("biufU" if may_name else "biuf")
    if not allowed or np.ma.is_masked(given) or (nodes and entries.size != len(nodes)):
        raise InputError(f"a map has a number for each cell, not {shown(given)}")
    return entries if entries.dtype.kind == "U" else entries.astype(float) + 0.0
