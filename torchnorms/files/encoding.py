"""A text file, packed or not, in whatever encoding and with whatever line ends it was given."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, shown

_UNMARKED = ["utf-8", "windows-1252"]  # tried in turn, where a file has no byte-order mark
_NO_DATA = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|readme|licen[cs]e)|/$", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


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


def unpacked_text(data: bytes, path: Path, most_bytes: int) -> tuple[str, str]:
    """The text, which may be gzipped or a zip archive's one file, and the name of its file."""
    name, unpacks = path.name, f"{path} unpacks to more"
    try:
        if data.startswith(b"\x1f\x8b"):
            data = read_at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), most_bytes, unpacks)
            name = name.removesuffix(".gz")
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(data))
            name = _only_file(archive, path)
            data = read_at_most(archive.open(name), most_bytes, unpacks)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"cannot unpack {path}: {error}") from None
    return as_text(data, path), name


def _only_file(archive: zipfile.ZipFile, path: Path) -> str:
    names = [name for name in archive.namelist() if not _NO_DATA.search(name)]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise InputError(f"{path} is a spreadsheet or a document; save it as CSV")
    if len(names) != 1:
        raise InputError(f"{path} holds {len(names)} files, {shown(names)}; give one, unpacked")
    # zipfile inflates the other methods' blocks whole, however large they turn out.
    if archive.getinfo(names[0]).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path} is packed by a method other than deflate; unpack it")
    return names[0]
