"""A config's values as plain data, with a label for each function, class or other object."""

import re
from collections import Counter
from collections.abc import Mapping
from enum import Enum
from types import ModuleType
from typing import Any

from torchnorms.base.parameters import FileContent
from torchnorms.config.dependencies import is_users
from torchnorms.files.scalars import Text
from torchnorms.model.norm import Norm

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class InMemory(Text):
    """The label of something that only this process has, and so no folder can store."""


class Labels:
    """Jobs are known by their keys, so different things of one name get different labels."""

    def __init__(self) -> None:
        self._labels: dict[Any, tuple[InMemory, Any]] = {}  # it is kept, so that its id is too
        self._counts: Counter[str] = Counter()

    def of(self, thing: Any) -> InMemory:
        key = (type(thing), thing) if _is_hashable(thing) else id(thing)
        if key not in self._labels:
            named = hasattr(thing, "__qualname__") and hasattr(thing, "__module__")
            name = f"{thing.__module__}:{thing.__qualname__}" if named else repr(thing)
            self._counts[name := _ADDRESS.sub("", name)] += 1
            number = f" #{self._counts[name]}" if self._counts[name] > 1 else ""
            self._labels[key] = InMemory(name + number), thing
        return self._labels[key][0]


def as_data(value: Any, labels: Labels) -> Any:
    """A value as JSON and YAML can hold it."""
    if type(value) in (int, float):
        return value + 0
    if isinstance(value, Norm):
        return value.to_dict()
    if isinstance(value, FileContent):
        return repr(value)
    if isinstance(value, Text):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_data(item, labels) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_data(item, labels) for item in value]
    if isinstance(value, float):
        return value + 0.0
    if value is None or isinstance(value, bool | int | str):
        return value
    return str(labels.of(value)) if _is_told_by_label(value) else labels.of(value)


def _is_told_by_label(thing: Any) -> bool:
    """As a library's function is, or a value such as a path or a fraction."""
    if hasattr(thing, "__qualname__"):
        owner = getattr(thing, "__self__", None)  # a method's name says nothing of its object
        is_free = isinstance(owner, type | ModuleType | None) and "<" not in thing.__qualname__
        return is_free and not is_users(getattr(thing, "__module__", None))
    if is_users(type(thing).__module__) and not isinstance(thing, Enum):  # its code may be edited
        return False
    is_value = _is_hashable(thing) and type(thing).__hash__ is not object.__hash__
    return is_value and not _ADDRESS.search(repr(thing))


def _is_hashable(thing: Any) -> bool:
    try:
        hash(thing)
    except TypeError:
        return False
    return True
