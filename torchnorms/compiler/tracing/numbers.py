"""Settings that differ only in numbers, as one setting that can be traced for them all."""

import contextlib
import dis
import functools
import itertools
import operator
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from types import CodeType, FrameType
from typing import Any

from torchnorms.model.setting import Setting

_VARYING = (
    "game",
    "learning",
    "sanctioning",
)  # the other parts of `Setting` must be the same objects
_TRUSTED = {"torchnorms", "torch", "numpy", *sys.stdlib_module_names} - {"__main__"}
# With these, code could tell `Numbers` from a number, and go another way without an error.
_PRYING_NAMES = {"type", "isinstance", "__class__", "hasattr", "getattr", "id", "isscalar"}
_PRYING_OPERATIONS = ("PUSH_EXC_INFO", "IS_OP", "MATCH_")  # try and with, `is`, and match


class Numbers:
    """A Python number for each setting. What is not arithmetic, or differs by branch, raises."""

    __slots__ = ("each",)
    __hash__ = None  # type: ignore[assignment]
    __array_ufunc__ = None

    def __init__(self, each: list[Any]) -> None:
        self.each = each

    @classmethod
    def __torch_function__(cls, *_: Any, **__: Any) -> Any:
        """Lets torch pass it on to a traced tensor."""
        return NotImplemented

    def __bool__(self) -> bool:
        (agreed,) = set(map(bool, self.each))
        return agreed

    def __neg__(self) -> "Numbers":
        return Numbers([-number for number in self.each])

    def __repr__(self) -> str:
        raise TypeError("the settings' numbers differ")


def _method(apply: Callable[[Any, Any], Any], swapped: bool, agreed: bool) -> Callable[..., Any]:
    def method(self: Numbers, other: Any) -> Any:
        if type(other) not in (Numbers, int, float):
            if agreed and apply in (operator.eq, operator.ne) and not hasattr(other, "nodes"):
                raise TypeError("Python would compare the objects")
            return NotImplemented
        others = other.each if type(other) is Numbers else itertools.repeat(other)
        found = list(map(apply, others, self.each) if swapped else map(apply, self.each, others))
        return bool(Numbers(found)) if agreed else Numbers(found)

    return method


for _name in "add", "sub", "mul", "truediv":
    setattr(Numbers, f"__{_name}__", _method(getattr(operator, _name), False, False))
    setattr(Numbers, f"__r{_name}__", _method(getattr(operator, _name), True, False))
for _name in "lt", "le", "gt", "ge", "eq", "ne":
    setattr(Numbers, f"__{_name}__", _method(getattr(operator, _name), False, True))


def of_setting(value: Any, number: int) -> Any:
    return value.each[number] if type(value) is Numbers else value


@contextlib.contextmanager
def code_that_pries() -> Iterator[list[CodeType]]:
    """Gathers the user's functions that run inside, and might not take `Numbers` as numbers."""
    found: list[CodeType] = []

    def on_call(frame: FrameType, *_: Any) -> None:
        trusted = frame.f_globals.get("__name__", "").partition(".")[0] in _TRUSTED
        if not trusted and _pries(frame.f_code):
            found.append(frame.f_code)

    before = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield found
    finally:
        sys.settrace(before)


@functools.lru_cache(256)
def _pries(code: CodeType) -> bool:
    operations = (one.opname for one in dis.get_instructions(code))
    named = _PRYING_NAMES.intersection(code.co_names)
    return bool(named) or any(name.startswith(_PRYING_OPERATIONS) for name in operations)


def kind_of(setting: Setting) -> Hashable:
    """Equal for settings that differ in nothing but the values of numbers."""
    kind: list[Any] = []
    for name, part in zip(setting._fields, setting, strict=True):
        if name not in _VARYING or hasattr(part, "__slots__"):
            kind.append(id(part))
            continue
        kind.append(type(part))
        for key, value in vars(part).items():
            plain = type(value)
            kind += (
                key,
                plain,
                None if plain in (int, float) else value if plain is str else id(value),
            )
    return tuple(kind)


def stand_in(settings: Sequence[Setting]) -> Setting:
    """Of settings of one kind: a copy of the first, with `Numbers` wherever they differ."""
    parts = {}
    for name in _VARYING:
        every = [getattr(setting, name) for setting in settings]
        if all(part is every[0] for part in every):
            continue
        parts[name] = made = object.__new__(type(every[0]))
        for key, value in vars(every[0]).items():
            each = [vars(part)[key] for part in every] if type(value) in (int, float) else []
            same = len(set(map(repr, each))) < 2  # which tells 0 from -0
            vars(made)[key] = value if same else Numbers(each)
    return settings[0]._replace(**parts)
