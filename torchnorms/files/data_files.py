"""A file of any kind that a game or a learner reads, held as it was when that was made."""

import functools
import os
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, shown
from torchnorms.base.parameters import Declaration, FileContent
from torchnorms.files.encoding import as_text, read_bytes
from torchnorms.files.records import digest
from torchnorms.files.storage import write_file

MOST_BYTES = 100_000_000
COPIES_PREFIX = "torchnorms-data-"
_SETTLED_SECONDS = 3  # a file system's clock may not tell apart two edits within less
_copying = threading.Lock()


class DataFile(FileContent):
    """The type of a parameter that names a data file, which then belongs to the job.

    Give it to `open`, `np.loadtxt` or `pd.read_csv` as you would a path. They get a private copy.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(os.path.expanduser(path))
        self.name, self._content = path.name, shared_bytes(path, MOST_BYTES)

    @classmethod
    def allowed(cls, declared: Declaration) -> str:
        return "a file's path"

    @classmethod
    def checked(cls, value: Any, declared: Declaration) -> Any:
        if not (isinstance(value, cls) or cls.is_path(value)):
            raise InputError(f"must be a file's path, not {shown(value)}")
        return value if isinstance(value, cls) else cls(value)

    def stored(self, key: str) -> tuple[str, bytes]:
        return f"{key}/{self.name}", self._content  # readers go by the name's ending

    def read_bytes(self) -> bytes:
        return self._content

    def read_text(self) -> str:
        """In whatever encoding it has, with plain line ends."""
        return as_text(self._content, Path(self.name))

    def __fspath__(self) -> str:
        with _copying:
            path = Path(_copies().name, _digest(self._content), self.name)
            if not path.exists():
                write_file(path, self._content)
        return str(path)

    __str__ = __fspath__

    def __repr__(self) -> str:
        return f"<file {self.name} {_digest(self._content)[:8]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DataFile) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._content)


@functools.cache
def _copies() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix=COPIES_PREFIX, ignore_cleanup_errors=True)


_digest = functools.lru_cache(16)(digest)


def shared_bytes(path: Path, most_bytes: int) -> bytes:
    """A file's content, which the settings of a sweep neither read nor hold many times."""
    try:
        status = path.stat()
        if time.time() - max(status.st_mtime, status.st_ctime) > _SETTLED_SECONDS:
            stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime, status.st_ctime
            return _settled_bytes(path, most_bytes, (path.absolute(), *stamp))
    except (OSError, ValueError):
        pass  # reading says what is wrong
    return _first_equal(read_bytes(path, most_bytes))


@functools.lru_cache(16)
def _settled_bytes(path: Path, most_bytes: int, stamp: Any) -> bytes:
    return _first_equal(read_bytes(path, most_bytes))


@functools.lru_cache(16)
def _first_equal(content: bytes) -> bytes:
    return content
