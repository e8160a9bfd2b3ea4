"""Passing values to OmegaConf and back, without letting it decide what a scalar means."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from torchnorms.base.errors import InputError, Problem
from torchnorms.files.scalars import RawScalar

MISSING = "???"
UNREAD = object()  # stands for the rest of a value of which only some changes are known
KeyPath = tuple[Any, ...]
_TOKEN = re.compile("\0([0-9]+)\0")


class Verbatim(str):
    """Text in which `${...}` and `???` mean nothing."""


def is_special(value: Any) -> bool:
    return isinstance(value, str) and (value == MISSING or "${" in value)


def map_leaves(change: Callable[[KeyPath, Any], Any], value: Any, path: KeyPath = ()) -> Any:
    if isinstance(value, dict):
        return {key: map_leaves(change, item, (*path, key)) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map_leaves(change, item, (*path, n)) for n, item in enumerate(value))
    return change(path, value)


def verbatim(value: Any) -> Any:
    return map_leaves(lambda _, leaf: Verbatim(leaf) if is_special(leaf) else leaf, value)


def plain(value: Any) -> Any:
    """Dicts and lists in place of OmegaConf's, as a Hydra application has them."""
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    def converted(path: KeyPath, leaf: Any) -> Any:
        if not OmegaConf.is_config(leaf):
            return leaf
        try:
            tree = OmegaConf.to_container(leaf, resolve=True)
        except OmegaConfBaseException as error:
            key = error.full_key or ".".join(map(str, path))
            raise InputError(Problem(str(key), str(error).partition("\n")[0])) from None
        return map_leaves(lambda _, one: one if one == MISSING else verbatim(one), tree)

    return map_leaves(converted, value)


class Tokens:
    """Stand-ins for scalars. OmegaConf would refuse objects, and forget what was quoted."""

    def __init__(self) -> None:
        self._values: list[Any] = []

    def token(self, value: Any) -> str:
        self._values.append(value)
        return f"\0{len(self._values) - 1}\0"

    def tree(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {k: self.tree(v) for k, v in value.items() if isinstance(k, str | int | float)}
        return [*map(self.tree, value)] if isinstance(value, list | tuple) else self.token(value)

    def value(self, text: str) -> Any:
        """A token's own value, or longer text with the values of its tokens written in."""
        if match := _TOKEN.fullmatch(text):
            return self._values[int(match[1])]
        return RawScalar(_TOKEN.sub(lambda match: _written(self._values[int(match[1])]), text))


def _written(value: Any) -> str:
    return value.__name__ if isinstance(value, type) else str(value)


def merged(base: Mapping[Any, Any], changes: Mapping[Any, Any]) -> Any:
    """Mappings are merged at every depth, and anything else is replaced."""
    from omegaconf import OmegaConf

    tokens = Tokens()

    def tree(value: Any) -> Any:  # a list is one token, since OmegaConf merges none with a mapping
        if isinstance(value, Mapping):
            return {key: tree(item) for key, item in value.items()}
        return tokens.token(value)

    both = OmegaConf.to_container(OmegaConf.merge(tree(base), tree(changes)))
    return map_leaves(lambda _, token: tokens.value(token), both)
