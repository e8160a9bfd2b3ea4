"""Checking what was read from a stored file against the type that is declared for it."""

import dataclasses
import functools
import types
import typing
from typing import Any

from torchnorms.base.errors import shown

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


def typed(value: Any, hint: Any, name: str) -> Any:
    """The value, or a TypeError that names the part of it that is not as `hint` declares."""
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
