"""A text file, in whatever encoding and with whatever line ends an editor gave it."""

import codecs
from pathlib import Path
from typing import IO

from torchnorms.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_at_most(file: IO[bytes], count: int) -> bytes:
    """In pieces, since `file.read(count)` allocates all of `count` however short the file is."""
    pieces = []
    while piece := file.read(min(count, 2**20)):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = read_at_most(file, most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes / 1e6:g} MB")
    return data


def read_text(path: Path, most_bytes: int) -> str:
    return as_text(read_bytes(path, most_bytes), path)


def as_text(data: bytes, path: Path) -> str:
    try:
        text = _decoded(data)
    except UnicodeError:
        raise InputError(f"{path} looks like UTF-16 or UTF-32, but is damaged") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data[:2].count(0) == 1:  # UTF-16 without a mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    return "".join(map(_line, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))


def _line(line: bytes) -> str:
    """Line by line, since a comment in Latin-1 gets pasted into a file in UTF-8."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
