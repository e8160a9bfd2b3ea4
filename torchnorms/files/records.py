"""Stored JSON files: numbered by format, checked by type, and named as damaged if they fail."""

import base64
import contextlib
import dataclasses
import functools
import hashlib
import json
import math
import types
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import read_text
from torchnorms.files.storage import encoded, write_file

FORMAT = 1
MOST_BYTES = 2_000_000_000
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_LARGEST_FLOAT = 1.7e308
_WORDS: dict[Any, str] = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    list: "a list",
    tuple: "a list",
    dict: "a mapping",
}
_hints = functools.cache(typing.get_type_hints)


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


def packed(value: Any) -> Any:
    """A strategy's memory as plain JSON, so that nothing is pickled. Types and bits are kept."""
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


def typed(value: Any, hint: Any, name: str) -> Any:
    """A value that was read, or a TypeError that names the part that is not as `hint` declares."""
    if hint is Any:
        return value
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (types.UnionType, typing.Union):
        if value is None and type(None) in parts:
            return None
        return typed(value, next((p for p in parts if _is_a(value, p)), parts[0]), name)
    if not _is_a(value, kind):
        words = _WORDS.get(kind, kind.__name__)
        raise TypeError(f"{name} must be {words}, not {'null' if value is None else shown(value)}")
    if kind is dict and parts:
        for key, item in value.items():
            typed(item, parts[1], f"{name}.{key}")
    elif kind is tuple and parts and ... not in parts:
        if len(value) != len(parts):
            raise TypeError(f"{name} must have {len(parts)} items, not {len(value)}")
        for item, part in zip(value, parts, strict=True):
            typed(item, part, name)
    elif kind in (list, tuple) and parts:
        for number, item in enumerate(value):
            if not (parts[0] in (float, int) and _is_a(item, parts[0])):  # these lists are long
                typed(item, parts[0], f"{name}[{number}]")
    elif dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        for field, part in _hints(kind).items():
            typed(getattr(value, field), part, f"{name}.{field}")
    return value


def _is_a(value: Any, hint: Any) -> bool:
    if hint in (int, float):
        return type(value) in (int, hint) and abs(value) <= _LARGEST_FLOAT
    return isinstance(value, typing.get_origin(hint) or hint)
