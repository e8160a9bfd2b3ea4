"""A parameter is declared once, with its default, range and meaning, and checked from that."""

import dataclasses
import functools
import inspect
import math
import numbers
import os
import sys
import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, Problem, first_line, one_of, refusal, shown, under

LARGEST = 1e30  # leaves float32 room for sums over a lifetime


class FileContent:
    """Base of the types of parameters that may name a file. They hold what the file held."""

    @classmethod
    def is_path(cls, value: Any) -> bool:
        return isinstance(value, str | os.PathLike) and not isinstance(value, FileContent)

    @classmethod
    def allowed(cls, declared: "Declaration") -> str:
        raise NotImplementedError

    @classmethod
    def checked(cls, value: Any, declared: "Declaration") -> Any:
        raise NotImplementedError

    def stored(self, key: str) -> tuple[str, str | bytes]:
        """The path and the content of the copy that a job keeps. The path begins with `key`."""
        raise NotImplementedError


@dataclass(frozen=True)
class Declaration:
    meaning: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    added_later: bool = False
    kind: Any = None  # int, float, bool or str; None where the owner checks the value itself
    optional: bool = False
    default: Any = None
    content: type[FileContent] | None = None  # its type, if it may name a file

    def of_numbers(self) -> "Declaration":
        return Declaration(low=self.low, high=self.high, kind=float)

    def located(self, value: Any, folder: Path) -> Any:
        """The value, with a file's path taken as relative to `folder`."""
        is_path = self.content and self.content.is_path(value)
        return folder / os.path.expanduser(value) if is_path else value

    def allowed(self) -> str:
        """What the parameter may be, in words."""
        if self.content:
            return self.content.allowed(self)
        if self.choices:
            return "one of " + ", ".join(self.choices)
        words = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
        text = words.get(self.kind, "")
        if self.low is not None and self.high is not None:
            return f"{text} from {self.low:,} to {self.high:,}"
        if self.low is not None:
            return f"{text} of at least {self.low:,}"
        return text if self.high is None else f"{text} of at most {self.high:,}"

    def check(self, value: Any) -> Any:
        """The value in its declared type, or an InputError."""
        if self.kind is None and type(value).__module__.startswith("omegaconf."):
            from omegaconf import OmegaConf, errors

            try:
                value = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            except errors.OmegaConfBaseException as error:
                raise InputError(first_line(error)) from None
        if value is None and self.optional:
            return value
        if self.kind is None:
            return self.content.checked(value, self) if self.content else value
        if self.choices:
            return one_of("value", value, self.choices)
        if getattr(value, "ndim", None) == 0:  # a NumPy or torch scalar
            value = value.item()
        if self.kind in (bool, str):
            if isinstance(value, self.kind):
                return self.kind(value)
        elif self._admits(value):
            return self.kind(value)
        huge = isinstance(value, int | float) and abs(value) > LARGEST
        capped = huge and self.kind in (int, float) and None in (self.low, self.high)
        cap = f"; no number may be over {LARGEST:g} in size" if capped else ""
        raise InputError(f"must be {self.allowed()}, not {shown(value)}{cap}")

    def _admits(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return False
        low = -LARGEST if self.low is None else self.low
        high = LARGEST if self.high is None else self.high
        number: Any = value
        return low <= number <= high and (self.kind is float or number == math.floor(number))


def parameter(
    default: Any,
    meaning: str = "",
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
    added_later: bool = False,
) -> Any:
    """Declare a dataclass field as a checked config key. `low` and `high` are inclusive.

    added_later: folders were stored before this key existed. A job's identity leaves it out at its
        default, which must give the results that there were without it, and may never change.
    """
    declared = Declaration(meaning, low, high, choices, added_later)
    return dataclasses.field(default=default, metadata={"declared": declared})


def declarations(owner: type) -> dict[str, Declaration]:
    """The parameters of a `Parameters` class, by name."""
    return _declarations(owner)


@functools.cache
def _declarations(owner: type) -> dict[str, Declaration]:
    try:
        hints = typing.get_type_hints(owner)
    except NameError:  # postponed annotations that name a local class
        hints = {}
    for base in owner.__mro__:
        own = [
            n for n, hint in inspect.get_annotations(base).items() if "ClassVar" not in str(hint)
        ]
        if own and issubclass(base, Parameters) and "__dataclass_fields__" not in vars(base):
            raise InputError(
                f"{base.__name__} declares {', '.join(own)}, "
                "so it needs the decorator @dataclass(frozen=True)"
            )
    found = {}
    for field in dataclasses.fields(owner):
        if not field.init:
            continue
        hint = hints.get(field.name, type(field.default))
        union = typing.get_origin(hint) in (types.UnionType, typing.Union)
        options = set(typing.get_args(hint) if union else [hint])
        kind, *others = options - {type(None)} or {None}
        classes = (one for one in options if isinstance(one, type))
        factory = field.default_factory
        found[field.name] = dataclasses.replace(
            _declared(owner, field.name),
            kind=kind if kind in (int, float, bool, str) and not others else None,
            # Not inherited with a new default: the subclass may have had the key first.
            added_later=field.metadata.get("declared", Declaration()).added_later,
            optional=type(None) in options,
            default=field.default if factory is dataclasses.MISSING else factory(),
            content=next((one for one in classes if issubclass(one, FileContent)), None),
        )
    return found


def _home(owner: type, name: str) -> Path:
    """The folder of the file that gives a parameter its default."""
    base = next((one for one in owner.__mro__ if name in inspect.get_annotations(one)), owner)
    return Path(getattr(sys.modules.get(base.__module__), "__file__", None) or "").parent


def _declared(owner: type, name: str) -> Declaration:
    """A subclass that only gives a new default keeps its parent's range, if that came first."""
    own = owner.__dataclass_fields__[name]  # type: ignore[attr-defined]
    for base in owner.__mro__:
        field = vars(base).get("__dataclass_fields__", {}).get(name)
        if field and "declared" in field.metadata:
            declared = field.metadata["declared"]
            return Declaration() if declared.added_later and field is not own else declared
    return Declaration()


@dataclass(frozen=True)
class Parameters:
    """Base of frozen dataclasses whose fields are checked when they are made."""

    def __post_init__(self) -> None:
        problems: list[Problem] = []
        for name, declared in declarations(type(self)).items():
            value = getattr(self, name)
            if declared.content and value is declared.default and value is not None:
                value = declared.located(value, _home(type(self), name))
            with under(name, problems):
                object.__setattr__(self, name, declared.check(value))
        if problems:
            raise InputError(*problems)
        self.check()

    def check(self) -> None:
        """Raise a ValueError if parameters that are each in range don't go together."""


def later_key(made: Any, base: type, name: str) -> Any:
    """A key that was added to `base`: its default if the subclass has its own of that name."""
    is_ours = declarations(type(made))[name].added_later
    return getattr(made, name) if is_ours else declarations(base)[name].default


def checked(key: str, value: Any, kind: type, **limits: Any) -> Any:
    """Check a function's argument as if it were a parameter."""
    with under(key):
        return Declaration(kind=kind, **limits).check(value)


def instance(key: str, value: Any, kind: type) -> Any:
    """Check that a function's argument is a `kind`."""
    if not isinstance(value, kind):
        hint = "; add () to make one" if isinstance(value, type) and issubclass(value, kind) else ""
        raise refusal(key, f"must be a {kind.__name__}, not {shown(value)}{hint}")
    return value


class _HashableDict(dict[Any, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def frozen(value: Any) -> Any:
    """A copy that a frozen dataclass can hash: lists, arrays and tensors become tuples."""
    if isinstance(value, FileContent):
        return value
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return _HashableDict({key: frozen(item) for key, item in value.items()})
    listed = isinstance(value, Sequence) and not isinstance(value, str | bytes)
    return tuple(map(frozen, value)) if listed else value
