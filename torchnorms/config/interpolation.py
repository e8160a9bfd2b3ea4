"""`${key}` and `???` in a config, once all of its changes are made."""

import functools
import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

from torchnorms.base.errors import InputError, Problem, shown, spelling
from torchnorms.config import trees
from torchnorms.config.changes import SECTIONS, TOP_KEYS
from torchnorms.config.draft import Draft
from torchnorms.config.trees import KeyPath
from torchnorms.files.scalars import RawScalar, folder_of

MOST_REFERENCES = 100
MOST_CHARACTERS = 10_000  # of an interpolated value

_OPENING = re.compile(r"(?<!\\)(\\*+)\$\{(?:\s*+([-\w.\[\]]++)\s*+\})?")
_LONG = f"goes past the limit of {MOST_CHARACTERS:,} characters for an interpolated value"
_UNKNOWN = "refers to itself, or to a value that is not known at this point"
Defaults = Callable[[Draft], dict[str, Any]]


def interpolated(draft: Draft, defaults: Defaults) -> Draft:
    """The draft with references replaced. A key that cannot be completed becomes a problem.

    defaults: every key's value under some draft, for references to keys that are not given.
    """
    keys = [k for k, one in draft.given.items() for c in one.changes if c.refers and k != "sweep"]
    return _Interpolation(draft, set(keys)).finished(defaults) if keys else draft


class _Scalar:
    """OmegaConf passes this on untouched, where it would forget what was quoted, and where."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __str__(self) -> str:
        return self.value.__name__ if isinstance(self.value, type) else str(self.value)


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

    if text == trees.MISSING:
        raise InputError(f"is {trees.MISSING}, and must be given a value")
    if len(text) > MOST_CHARACTERS:
        raise InputError(_LONG)
    return _OPENING.sub(reference, text)


def _at(tree: Any, path: Iterable[Any]) -> Any:
    return functools.reduce(operator.getitem, path, tree)


class _Interpolation:
    """OmegaConf resolves one value at a time, and sees the open ones as missing. So each is worked
    out once, and is held to the limit before another can repeat it."""

    def __init__(self, draft: Draft, keys: set[str]) -> None:
        self.draft, self.keys = draft, keys
        self.tree: dict[str, Any] = {}
        self.open: dict[KeyPath, str] = {}
        for key, (value, _) in draft.given.items():
            path = tuple(key.split(".", 1))
            self.tree = self.tree if key == "sweep" else trees.with_part(self.tree, path, value)
            self.open |= trees.leaves(trees.is_special, value, path) if key in keys else {}
        self.done: dict[KeyPath, Any] = {}
        self.failures: dict[KeyPath, str] = {}
        # OmegaConf is slow on a large layout, so it gets only the parts that may be referred to.
        words = spelling(" ".join(self.open.values()))
        self.parts = {top for top in TOP_KEYS if top in words} | {path[0] for path in self.open}

    def finished(self, defaults: Defaults) -> Draft:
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
        parts = {top: known[top] for top in known if top in self.parts}
        scalars = trees.map_leaves(lambda _, leaf: _Scalar(leaf), parts)
        config = OmegaConf.create(scalars, flags={"allow_objects": True})
        for path in self.open:
            _at(config, path[:-1])[path[-1]] = trees.MISSING
        before = len(self.open)
        for path, text in list(self.open.items()):
            try:
                value = self.resolved(_at(config, path[:-1]), path[-1], text)
            except InputError as error:
                self.failures[path] = str(error)
            else:
                del self.open[path]
                self.done[path] = value
        self.tree = trees.map_leaves(self.done.get, self.tree)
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
            holder[key] = trees.MISSING
        if isinstance(value, str):  # several parts, written together
            value = trees.written_in(folder_of(text), RawScalar(value))
        else:
            value = trees.map_leaves(lambda _, leaf: leaf.value, value)
        if isinstance(value, dict) and value.get(trees.BENEATH) is trees.UNREAD:
            raise InputError(f"{shown(text)} {_UNKNOWN}")
        if len(str(value)) > MOST_CHARACTERS:
            raise InputError(_LONG)
        return RawScalar(value) if isinstance(value, int | float) else value

    def completed(self) -> Draft:
        """The draft without the keys that are still open."""
        given, problems = dict(self.draft.given), list(self.draft.problems)
        for key in self.keys:
            given[key] = given[key]._replace(value=_at(self.tree, key.split(".", 1)))
        for path in self.open:
            problem = Problem(".".join(map(str, path)), self.failures.get(path, _UNKNOWN))
            problems.append(self.draft.located(problem))
            given.pop(".".join(path[: 2 if path[0] in SECTIONS else 1]), None)
        return Draft(given, tuple(problems))
