"""Stored files: replaced atomically, numbered by format, and never pickled."""

import base64
import contextlib
import errno
import hashlib
import io
import json
import os
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import read_text
from torchnorms.files.stored_types import typed

FORMAT = 1
MOST_BYTES = 2_000_000_000
# Windows lets nobody change a file that another program has open. A virus scanner soon lets go.
RETRY_SECONDS = (0.01, 0.04, 0.15, 0.3, 0.5, 1, 1, 2) if os.name == "nt" else ()

T = TypeVar("T")
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_SYNCING_THREADS = 16
_unsynced: ContextVar[list[Path] | None] = ContextVar("unsynced", default=None)


class StorageError(InputError):
    """The disk is full, or a folder cannot be written."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "Make room, then repeat the command" if full else "Choose another `output`"
        raise StorageError(
            f"cannot write {path}: {error.strerror or error}. What was saved is intact. {advice}"
        ) from None


def retried(path: Path, change: Callable[[], T]) -> T:
    """Change a file that another program may hold for a moment."""
    for seconds in RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            return change()
        time.sleep(seconds)
    try:
        return change()
    except PermissionError:
        if not RETRY_SECONDS:
            raise
        raise StorageError(
            f"cannot write {path}: another program has it open (Excel, a viewer or a virus "
            "scanner), or it is read-only. What was saved is intact. Close it there, then repeat "
            "the command"
        ) from None


@contextlib.contextmanager
def synced_together() -> Iterator[None]:
    """New files reach the disk at the end, all at once: a disk takes as long for one as for many.

    A file that replaces another reaches it first, as always, so a power cut destroys nothing.
    """
    paths: list[Path] = []
    token = _unsynced.set(paths)
    try:
        yield
    finally:
        _unsynced.reset(token)

    def sync(some: list[Path]) -> None:
        for path in some:
            with writing(path), contextlib.suppress(FileNotFoundError), path.open("r+b") as file:
                os.fsync(file.fileno())

    threads = min(_SYNCING_THREADS, len(paths))
    with ThreadPoolExecutor(max(1, threads)) as pool:
        list(pool.map(sync, [paths[first::threads] for first in range(threads)]))


def write_bytes(path: Path, data: bytes) -> None:
    """A reader, or a kill at any moment, finds the old file or the new one."""
    draft = path.with_name(f".{path.name}.draft")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                if (later := _unsynced.get()) is None or os.path.lexists(path):
                    os.fsync(file.fileno())
                else:
                    later.append(path)
            retried(path, lambda: draft.replace(path))
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_text(path: Path, text: str | bytes) -> None:
    write_bytes(path, _encoded(text))


def _encoded(text: str | bytes) -> bytes:
    return text if isinstance(text, bytes) else text.encode(errors="backslashreplace")


def write_figure(path: Path, figure: Any) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    write_bytes(path, picture.getvalue())


def write_json(path: Path, value: Any) -> None:
    write_text(path, _indented_json(value, "") + "\n")


def _indented_json(value: Any, indent: str) -> str:
    """JSON for people: what is short, or a list of numbers, takes one line."""
    if indent and type(value) in (int, float):  # what holds it has been checked for NaN
        return repr(value)
    text, inner = _json(value), indent + " "
    if len(text) > 120 and isinstance(value, dict):
        items = [
            f"{inner}{_json(str(key))}: {_indented_json(item, inner)}"
            for key, item in value.items()
        ]
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if len(text) > 120 and isinstance(value, list) and isinstance(value[0], dict | list):
        return (
            "[\n"
            + ",\n".join(inner + _indented_json(item, inner) for item in value)
            + f"\n{indent}]"
        )
    return text


@contextlib.contextmanager
def parsing(path: Path, advice: str = "") -> Iterator[None]:
    """Whatever goes wrong in picking a stored file apart means that it is damaged."""
    try:
        yield
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:160]
        raise InputError(f"{path} is damaged ({cause}). {advice}".strip()) from None


def read_json(path: Path, advice: str = "") -> dict[str, Any]:
    with parsing(path, advice):
        try:
            text = read_text(path, MOST_BYTES)
        except InputError as error:
            raise InputError(f"{error}. {advice}".strip()) from None
        stored = typed(json.loads(text), dict, "it")
        check_format(typed(stored["format"], float, "format"), path)
        return stored


def check_format(number: Any, where: Any) -> None:
    if number != FORMAT:
        raise InputError(
            f"{where} has format {shown(number)}, and this release reads format {FORMAT}; "
            "a newer torchnorms may read it"
        )


def write_checkpoint(path: Path, state: Any) -> None:
    """`state` is plain JSON, as `packed` makes it."""
    body = json.dumps(state)
    write_text(path, f'{{"format": {FORMAT}, "sha256": "{digest(body)}", "state": {body}}}\n')


def read_checkpoint(
    path: Path,
    advice: str = "Nothing was changed. Restore it, or move it away to search again from the start",
) -> Any:
    stored = read_json(path, advice)
    with parsing(path, advice):
        if digest(json.dumps(stored["state"])) != stored["sha256"]:
            raise ValueError("its checksum does not match")
        return stored["state"]


def digest(text: str | bytes) -> str:
    return hashlib.sha256(_encoded(text)).hexdigest()


def packed(value: Any) -> Any:
    """Plain JSON from which `unpacked` gives back the same types and the same bits."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        data = base64.b64encode(value.tobytes()).decode()
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: [value.dtype.str, list(value.shape), data]}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [packed(item) for item in value]
    if type(value) is tuple:
        return {"tuple": [packed(item) for item in value]}
    if isinstance(value, Mapping):
        return {"dict": [[packed(key), packed(item)] for key, item in value.items()]}
    raise InputError(
        f"a strategy's memory cannot be saved with a {type(value).__name__} in it; allowed: "
        "NumPy arrays, numbers, text, None, and lists, tuples and dicts of these"
    )


def unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, parts),) = value.items()
    if kind == "dict":
        return {unpacked(key): unpacked(item) for key, item in parts}
    if kind == "tuple":
        return tuple(unpacked(parts))
    dtype, shape, data = parts
    array = np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
    return array if kind == "array" else array[()]
