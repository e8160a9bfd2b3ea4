"""A text file that may be gzipped, or be the one file of a zip archive."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import as_text, read_at_most

_NO_DATA = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|readme|licen[cs]e)|/$", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


def unpacked_text(data: bytes, path: Path, most_bytes: int) -> tuple[str, str]:
    """The text, and the name of the file that held it."""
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
