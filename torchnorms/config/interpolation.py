"""`${key}` and `???` in a config, once all of its layers are in place."""

import functools
import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

from torchnorms.base.errors import InputError, Problem, shown, spelling
from torchnorms.config.omega import (
    MISSING,
    UNREAD,
    KeyPath,
    Tokens,
    Verbatim,
    is_special,
    map_leaves,
)
from torchnorms.config.overrides import SECTIONS, TOP_KEYS, Layers, nested
from torchnorms.files.scalars import RawScalar

MOST_REFERENCES = 100
MOST_CHARACTERS = 10_000  # of an interpolated value

_OPENING = re.compile(r"(?<!\\)(\\*+)\$\{(?:\s*+([-\w.\[\]]++)\s*+\})?")
_LONG = f"goes past the limit of {MOST_CHARACTERS:,} characters for an interpolated value"
_UNKNOWN = "refers to itself, or to a value that is not known at this point"
Defaults = Callable[[Layers], dict[str, Any]]


def interpolated(layers: Layers, defaults: Defaults) -> Layers:
    """The layers with references replaced. A key that cannot be completed becomes a problem.

    defaults: every key's value under some layers, for references to keys that are not given.
    """
    keys = [k for k, one in layers.given.items() if k != "sweep" and _special(one.value)]
    return _Interpolation(layers, keys).finished(defaults) if keys else layers


def _special(value: Any) -> dict[KeyPath, str]:
    if not isinstance(value, dict | list | tuple):
        return {(): value} if is_special(value) else {}
    found: dict[KeyPath, str] = {}
    map_leaves(lambda at, leaf: is_special(leaf) and found.setdefault(at, leaf), value)
    return found


def _template(text: str) -> str:
    """Text for OmegaConf, which can call no resolver because it holds no other kind of `${`."""

    def reference(match: re.Match[str]) -> str:
        slashes, key = match.groups()
        if len(slashes) % 2:
            return match[0]
        if not key:
            raise InputError(
                f"{shown(text)} may only refer to keys, as ${{game.name}} does: resolvers and "
                "nested references are off. For the text itself, write \\${"
            )
        parts = key.split(".")
        ours = 2 if spelling(parts[0]) in SECTIONS else 1  # deeper names are the user's own
        return f"{slashes}${{{'.'.join([*map(spelling, parts[:ours]), *parts[ours:]])}}}"

    if text == MISSING:
        raise InputError(f"is {MISSING}, and must be given a value")
    if len(text) > MOST_CHARACTERS:
        raise InputError(_LONG)
    if "\0" in text:
        raise InputError("may not hold a null character")
    return _OPENING.sub(reference, text)


def _at(tree: Any, path: Iterable[Any]) -> Any:
    return functools.reduce(operator.getitem, path, tree)


class _Interpolation:
    """OmegaConf resolves one value at a time, and sees the open ones as missing. So each is worked
    out once, and is held to the limit before another can repeat it."""

    def __init__(self, layers: Layers, keys: list[str]) -> None:
        self.layers, self.keys, self.tokens = layers, keys, Tokens()
        given = {key: one.value for key, one in layers.given.items() if key != "sweep"}
        self.tree = nested(given)
        self.open = {
            path: text
            for path, text in _special(self.tree).items()
            if not isinstance(text, Verbatim)
        }
        self.done: dict[KeyPath, Any] = {}
        self.failures: dict[KeyPath, str] = {}
        # OmegaConf is slow on a large layout, so it gets only the parts that may be referred to.
        words = spelling(" ".join(self.open.values()))
        self.parts = {top for top in TOP_KEYS if top in words} | {path[0] for path in self.open}

    def finished(self, defaults: Defaults) -> Layers:
        if sum(text.count("${") for text in self.open.values()) > MOST_REFERENCES:
            raise InputError(f"a config may hold {MOST_REFERENCES} references, and this has more")
        while self.open and (self.advance({}) or self.advance(self.defaults(defaults))):
            pass
        return self.completed()

    def defaults(self, defaults: Defaults) -> dict[str, Any]:
        keys = defaults(self.completed())
        if any(path[0] in ("game", "approach") for path in self.open):
            keys.pop("learning", None)  # its defaults depend on those
        return {
            top: {spelling(k): v for k, v in value.items()} if top in SECTIONS else value
            for top, value in keys.items()
        }

    def advance(self, defaults: dict[str, Any]) -> bool:
        """Resolve what can be, and say whether there was any."""
        from omegaconf import OmegaConf

        known = defaults | self.tree
        for section in set(SECTIONS) & defaults.keys() & self.tree.keys():
            known[section] = defaults[section] | self.tree[section]
        tokens = self.tokens.tree({top: known[top] for top in known if top in self.parts})
        config = OmegaConf.create(tokens)
        for path in self.open:
            _at(config, path[:-1])[path[-1]] = MISSING
        before = len(self.open)
        for path, text in list(self.open.items()):
            try:
                value = self.resolved(_at(config, path[:-1]), path[-1], text)
            except InputError as error:
                self.failures[path] = str(error)
            else:
                del self.open[path]
                self.done[path] = value
        self.tree = map_leaves(self.done.get, self.tree)
        return len(self.open) < before

    def resolved(self, holder: Any, key: Any, text: str) -> Any:
        from omegaconf import OmegaConf, errors

        try:
            holder[key] = _template(text)
            value = holder[key]
            if OmegaConf.is_config(value):
                value = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        except errors.InterpolationKeyError:
            raise InputError(f"{shown(text)} refers to a key that has no value") from None
        except (errors.InterpolationResolutionError, errors.MissingMandatoryValue, RecursionError):
            raise InputError(f"{shown(text)} {_UNKNOWN}") from None
        except errors.OmegaConfBaseException:
            raise InputError(f"{shown(text)} is not a reference such as ${{game.name}}") from None
        finally:
            holder[key] = MISSING
        value = map_leaves(lambda _, leaf: self.tokens.value(leaf), value)
        if isinstance(value, dict) and value.get("") is UNREAD:
            raise InputError(f"{shown(text)} {_UNKNOWN}")
        if len(str(value)) > MOST_CHARACTERS:
            raise InputError(_LONG)
        return RawScalar(value) if isinstance(value, int | float) else value

    def completed(self) -> Layers:
        """The layers without the keys that are still open."""
        given, problems = dict(self.layers.given), list(self.layers.problems)
        for path in self.open:
            problem = Problem(".".join(map(str, path)), self.failures.get(path, _UNKNOWN))
            problems.append(self.layers.located(problem))
        for key in self.keys:
            try:
                value = map_leaves(self.final, given[key].value, tuple(key.split(".")))
                given[key] = given[key]._replace(value=value)
            except LookupError:
                if not self.open:
                    problems.append(self.layers.located(Problem(key, _UNKNOWN)))
                del given[key]
        return Layers(given, tuple(problems), self.layers.count)

    def final(self, path: KeyPath, leaf: Any) -> Any:
        """What stands at a leaf's place, which a key such as `norm.hunter.forager` may have set."""
        if not is_special(leaf) or isinstance(leaf, Verbatim):
            return str(leaf) if isinstance(leaf, Verbatim) else leaf
        found: KeyPath = ()
        value: Any = self.tree
        for step in path:
            names = {spelling(str(k)): k for k in value} if isinstance(value, dict) else {}
            key: Any = step if step in names.values() else names.get(spelling(str(step)), step)
            if not isinstance(value, dict | list | tuple):
                raise LookupError(path)
            found, value = (*found, key), value[key]
        unread = isinstance(value, dict) and value.get("") is UNREAD
        if unread or any(one[: len(found)] == found for one in self.open):
            raise LookupError(path)
        return map_leaves(lambda _, one: str(one) if isinstance(one, Verbatim) else one, value)
