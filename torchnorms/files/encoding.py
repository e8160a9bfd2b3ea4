"""A text file, in whatever encoding and with whatever line ends an editor gave it."""

from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError

_UNMARKED = ["utf-8", "windows-1252"]  # tried in turn, where a file has no byte-order mark


def read_at_most(file: Any, most_bytes: int, subject: str) -> bytes:
    """In pieces, since `file.read(count)` allocates all of `count` however short the file is."""
    data = bytearray()
    while piece := file.read(2**20):
        data += piece
        if len(data) > most_bytes:
            raise InputError(f"{subject} than the limit of {most_bytes / 1e6:g} MB")
    return bytes(data)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            return read_at_most(file, most_bytes, f"{path} is larger")
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def read_text(path: Path, most_bytes: int) -> str:
    return as_text(read_bytes(path, most_bytes), path)


def as_text(data: bytes, path: Path) -> str:
    from bs4.dammit import UnicodeDammit

    text = UnicodeDammit(data, user_encodings=_UNMARKED).unicode_markup if data else ""
    if text is None or "\0" in text:
        raise InputError(
            f"{path} is not a text file, or is UTF-16 without a byte-order mark; save it as UTF-8"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
