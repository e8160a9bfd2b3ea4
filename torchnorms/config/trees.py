"""A config's values, which are trees of mappings and lists, and how a part of one is changed."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, spelling
from torchnorms.files.scalars import RawScalar, Text, is_null

MISSING = "???"
# A mapping with this key lays its other keys over a value that is not read yet, such as a norm's
# file. The key holds that value at the top, and UNREAD further down.
BENEATH, UNREAD = "", object()
KeyPath = tuple[Any, ...]


class Verbatim(Text):
    """Text in which `${...}` and `???` mean nothing."""


def is_special(value: Any) -> bool:
    has_marks = isinstance(value, str) and (value == MISSING or "${" in value)
    return has_marks and not isinstance(value, Verbatim)


def map_leaves(change: Callable[[KeyPath, Any], Any], value: Any, path: KeyPath = ()) -> Any:
    if isinstance(value, dict):
        return {key: map_leaves(change, item, (*path, key)) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map_leaves(change, item, (*path, n)) for n, item in enumerate(value))
    return change(path, value)


def leaves(wanted: Callable[[Any], bool], value: Any, path: KeyPath = ()) -> dict[KeyPath, Any]:
    found: dict[KeyPath, Any] = {}
    map_leaves(lambda at, leaf: wanted(leaf) and found.setdefault(at, leaf), value, path)
    return found


def verbatim(value: Any) -> Any:
    return map_leaves(lambda _, leaf: Verbatim(leaf) if is_special(leaf) else leaf, value)


def written_in(folder: Path, value: Any) -> Any:
    """The value, with all of its text knowing the folder that a path in it is relative to."""

    def placed(_: KeyPath, leaf: Any) -> Any:
        if not isinstance(leaf, str):
            return leaf
        text = type(leaf)(leaf) if isinstance(leaf, RawScalar | Verbatim) else Text(leaf)
        text.folder = folder
        return text

    return value if folder == Path() else map_leaves(placed, value)


def with_part(whole: Any, path: Sequence[Any], part: Any, merge: bool = False) -> Any:
    """A copy with `part` at `path`. With `merge`, a mapping keeps the keys that `part` lacks."""
    if path and isinstance(path[0], int) and not isinstance(whole, Mapping):
        items = list(whole) if isinstance(whole, list | tuple) else []
        if path[0] > len(items):
            raise InputError(f"has no entry {path[0]}; there are {len(items)}, counted from 0")
        inner = items[path[0]] if path[0] < len(items) else None
        return [*items[: path[0]], with_part(inner, path[1:], part), *items[path[0] + 1 :]]
    if path:
        whole = as_mapping(whole)
        spelled = (key for key in whole if spelling(str(key)) == spelling(str(path[0])))
        key = path[0] if path[0] in whole else next(spelled, path[0])
        inner = whole.get(key, UNREAD if BENEATH in whole else None)
        return {**whole, key: with_part(inner, path[1:], part, merge)}
    if not (
        merge and isinstance(part, Mapping) and (isinstance(whole, Mapping) or whole is UNREAD)
    ):
        return part
    whole = as_mapping(whole)
    for key, item in part.items():
        whole = with_part(whole, [key], item, merge)
    return whole


def as_mapping(value: Any) -> Mapping[Any, Any]:
    if isinstance(value, Mapping):
        return value
    return {} if is_null(value) or (is_special(value) and value == MISSING) else {BENEATH: value}


def laid_over(beneath: Any, value: Any) -> Any:
    """The value, once what lies beneath it has been read."""
    if not (isinstance(value, Mapping) and BENEATH in value):
        return value
    whole = dict(beneath) if isinstance(beneath, Mapping) else {}
    names = {spelling(str(key)): key for key in whole}
    for key, item in value.items():
        if key != BENEATH:
            name = names.get(spelling(str(key)), key)
            whole[name] = laid_over(whole.get(name), item)
    return whole


def dotted(settings: dict[str, Any]) -> dict[str, Any]:
    """A resolved config's keys, with those in sections as `section.key`."""
    keys: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, dict) and name != "norm":
            keys |= {f"{name}.{key}": item for key, item in value.items()}
        else:
            keys[name] = value
    return keys
