"""Settings that differ only in numbers, as one setting that can be traced for them all."""

import itertools
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from torchnorms.compiler.tracing.examples import described
from torchnorms.compiler.tracing.refusals import Opaque
from torchnorms.model.setting import Setting


class Numbers(Opaque):
    """A Python number for each setting. It allows arithmetic, and comparisons that agree."""

    why = "reads a number that differs from setting to setting"
    __index__ = Opaque.refuse

    def __init__(self, each: list[Any]) -> None:
        self.each, self.example = each, described(max(each, key=abs))

    @classmethod
    def __torch_function__(cls, *_: Any, **__: Any) -> Any:
        """Lets torch pass it on to a traced tensor."""
        return NotImplemented

    def __bool__(self) -> bool:
        return all(self.each) or (any(self.each) and self.refuse())

    def __neg__(self) -> "Numbers":
        return Numbers([-number for number in self.each])


def _method(apply: Callable[[Any, Any], Any], swapped: bool, agreed: bool) -> Callable[..., Any]:
    def method(self: Numbers, other: Any) -> Any:
        if type(other) not in (Numbers, int, float):
            return NotImplemented if hasattr(other, "nodes") else self.refuse()
        others = other.each if type(other) is Numbers else itertools.repeat(other)
        try:
            found = list(map(apply, *((others, self.each) if swapped else (self.each, others))))
        except ArithmeticError:  # of some settings only
            self.refuse()
        return bool(Numbers(found)) if agreed else Numbers(found)

    return method


for _name in "add", "sub", "mul", "truediv":
    setattr(Numbers, f"__{_name}__", _method(getattr(operator, _name), False, False))
    setattr(Numbers, f"__r{_name}__", _method(getattr(operator, _name), True, False))
for _name in "lt", "le", "gt", "ge", "eq", "ne":
    setattr(Numbers, f"__{_name}__", _method(getattr(operator, _name), False, True))


def of_setting(value: Any, number: int) -> Any:
    return value.each[number] if type(value) is Numbers else value


def allows_one_trace(part: Any) -> bool:
    """Its class must say so itself: a subclass may have any code."""
    return vars(type(part)).get("traced_as_one") is True and not hasattr(part, "__slots__")


def kind_of(setting: Setting) -> Hashable:
    """Equal for settings that differ in nothing but numbers, of parts that allow one trace."""
    kind: list[Any] = []
    for part in setting:
        if not allows_one_trace(part):
            kind.append(part if part is setting.clauses else id(part))
            continue
        kind.append(type(part))
        for key, value in vars(part).items():
            plain = type(value)
            told = None if plain in (int, float) else value if plain is str else id(value)
            kind += key, plain, told
    return tuple(kind)


def stand_in(settings: Sequence[Setting]) -> Setting:
    """Of settings of one kind: a copy of the first, with `Numbers` wherever they differ.

    It is made before any of them is traced, which could fill a cache in that one alone.
    """
    parts = {}
    for name, every in zip(Setting._fields, zip(*settings, strict=True), strict=True):
        if name != "clauses" and any(part is not every[0] for part in every):
            parts[name] = made = object.__new__(type(every[0]))
            for key, value in vars(every[0]).items():
                each = [vars(part)[key] for part in every] if type(value) in (int, float) else []
                same = len(set(map(repr, each))) < 2  # which tells 0 from -0
                vars(made)[key] = value if same else Numbers(each)
    return settings[0]._replace(**parts)
