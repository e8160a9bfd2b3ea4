"""Shocks: numbers of the game, the learning or the sanctioning that change in mid-life."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, one_of, refusal, shown, spelling, under
from torchnorms.base.parameters import checked, declarations

MOST_SHOCKS = 100
PARTS = ("game", "learning", "sanctioning")
_LIFELONG = ("learning.steps", "learning.window", "sanctioning.non_enforcers")


class Shock(NamedTuple):
    step: int  # the first with the new numbers, counted from 0
    numbers: tuple[tuple[str, Any], ...]  # by dotted key

    def to_dict(self) -> dict[str, Any]:
        return {"step": self.step, **dict(self.numbers)}


def checked_shocks(given: Any, parts: Mapping[str, Any]) -> tuple[Shock, ...]:
    """From mappings such as {"step": 250, "game.hunt": 3}, which change the `parts`."""
    listed = [given] if isinstance(given, Mapping | Shock) else () if given is None else given
    if not isinstance(listed, list | tuple) or len(listed) > MOST_SHOCKS:
        wanted = f"must list up to {MOST_SHOCKS} such as {{step: 250, game.hunt: 3}}"
        raise refusal("shocks", f"{wanted}, not {shown(given)}")
    shocks = []
    for number, one in enumerate(listed):
        with under(f"shocks.{number}"):
            shocks.append(_shock(one.to_dict() if isinstance(one, Shock) else one, parts))
    return tuple(shocks)


def _shock(given: Any, parts: Mapping[str, Any]) -> Shock:
    keys: dict[str, Any] = {}
    for key, value in given.items() if isinstance(given, Mapping) else ():
        nested = isinstance(value, Mapping) and spelling(str(key)) in PARTS
        keys |= {f"{key}.{inner}": one for inner, one in value.items()} if nested else {key: value}
    keys = {spelling(str(key)): value for key, value in keys.items()}
    if "step" not in keys or len(keys) < 2:
        raise InputError(
            f"needs a `step` and a number to change, as {{step: 250, game.hunt: 3}} has; it is "
            f"{shown(given)}"
        )
    step, numbers = checked("step", keys.pop("step"), int, low=0), []
    for key, value in keys.items():
        with under(key[:100]):
            numbers.append(_number(key, value, parts))
    return Shock(step, tuple(numbers))


def _number(key: str, value: Any, parts: Mapping[str, Any]) -> tuple[str, Any]:
    part, _, name = key.partition(".")
    if part not in PARTS or not name:
        raise InputError("a shock's keys begin with game., learning. or sanctioning.")
    declared = declarations(type(parts[part]))
    if name != "name":
        name = one_of("key", name, declared)
    before = getattr(parts[part], name, None)
    is_number = name in declared and (
        declared[name].kind in (int, float) or type(before) in (int, float)
    )
    if not is_number or declared[name].content or f"{part}.{name}" in _LIFELONG:
        raise InputError("holds for a whole lifetime; a shock changes only the numbers of a step")
    number = dataclasses.replace(declared[name], kind=declared[name].kind or float, optional=False)
    return f"{part}.{name}", number.check(value)


def shocked(parts: Mapping[str, Any], shocks: list[Shock]) -> dict[str, Any]:
    """The game, learning and sanctioning after these shocks."""
    changes: dict[str, dict[str, Any]] = {}
    for shock in sorted(shocks, key=lambda shock: shock.step):
        for key, value in shock.numbers:
            part, _, name = key.partition(".")
            changes.setdefault(part, {})[name] = value
    return {part: dataclasses.replace(parts[part], **own) for part, own in changes.items()}
