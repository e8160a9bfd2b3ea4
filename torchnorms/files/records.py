"""Stored JSON files: numbered by format, and named as damaged if they cannot be read."""

import contextlib
import hashlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import read_text
from torchnorms.files.storage import encoded, write_file
from torchnorms.files.stored_types import typed

FORMAT = 1
MOST_BYTES = 2_000_000_000
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def write_json(path: Path, value: Any) -> None:
    write_file(path, _indented_json(value, "") + "\n")


def _indented_json(value: Any, indent: str) -> str:
    """JSON for people: what is short, or a list of numbers, takes one line."""
    inner = indent + " "
    if isinstance(value, dict):
        items = [f"{_json(str(key))}: {_indented_json(one, inner)}" for key, one in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        items = [_indented_json(one, inner) for one in value]
        opening, closing = "[]"
    else:  # the encoder is slow to start, and most values are single numbers
        is_number = type(value) is int or (type(value) is float and math.isfinite(value))
        return repr(value) if is_number else _json(value)
    if len(line := opening + ", ".join(items) + closing) <= 120:
        return line
    return f"{opening}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{closing}"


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
    write_file(path, f'{{"format": {FORMAT}, "sha256": "{digest(body)}", "state": {body}}}\n')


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
    return hashlib.sha256(encoded(text)).hexdigest()
