"""Clauses: further matrices of a norm, whose amounts depend on the payer.

Where there are clauses, what is kept by rule is a *stack* `[..., 1 + clauses, roles, roles]`: the
plain matrix, and then the clauses in the order of their names. Else it is `[..., roles, roles]`.
"""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, one_of, refusal, shown, spelling, under
from torchnorms.base.parameters import Parameters, parameter

MOST_CLAUSES = 4
INCOME = "income"
KEYS = ("when", "above", "below", "per", "split")
_NAME = re.compile(r"\w([\w -]{0,38}\w)?")


@dataclass(frozen=True)
class Clause(Parameters):
    """The payer is the sanctioning agent for a reward, and the target for a punishment."""

    name: str = parameter("")
    when: str | None = parameter(None, "The payer's quantity that must lie between the bounds.")
    above: float | None = parameter(None)
    below: float | None = parameter(None)
    per: str | None = parameter(None, "The payer's quantity that multiplies each amount.")
    split: bool = parameter(False, "Whether the payer's neighbours in a role share an amount.")

    def check(self) -> None:
        if (self.when is None) != (self.above is None and self.below is None):
            lack = "`above`, `below` or both" if self.when else "`when`, to say of which quantity"
            raise InputError(f"{'`when`' if self.when else 'a bound'} needs {lack}")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise InputError(f"nothing is both above {self.above:g} and below {self.below:g}")

    def to_dict(self) -> dict[str, Any]:
        """The keys that are set."""
        keys = {key: getattr(self, key) for key in KEYS}
        return {key: one for key, one in keys.items() if one is not None and one is not False}

    def among(self, fields: Iterable[str]) -> "Clause":
        """With its quantities spelled as those of a game that has these fields."""
        fields, named = list(fields), dict[str, Any]()
        for key in "when", "per":
            with under(f"{self.name}.{key}"):
                if (given := getattr(self, key)) is not None:
                    named[key] = one_of("quantity", given, [INCOME, *fields])
                if named.get(key) == INCOME and INCOME in fields:
                    raise InputError("may be the payer's income or the game's field; rename that")
        return dataclasses.replace(self, **named)

    def weight(self, quantities: Mapping[str, Any]) -> Any:
        """What its amounts are multiplied by where each cell's agent pays, from tensors."""
        weight = quantities[self.per].clamp(min=0) if self.per else quantities[INCOME] * 0 + 1
        if self.when and self.above is not None:
            weight = weight.where(quantities[self.when] > self.above, 0)
        if self.when and self.below is not None:
            weight = weight.where(quantities[self.when] < self.below, 0)
        return weight

    @property
    def bounds(self) -> str:
        """As in "above 1 and below 3"."""
        given = {"above": self.above, "below": self.below}
        return " and ".join(f"{word} {one:g}" for word, one in given.items() if one is not None)

    def __str__(self) -> str:
        terms = [f"{self.when} {self.bounds}"] * bool(self.when)
        terms += [f"per {self.per}"] * bool(self.per) + ["split"] * self.split
        return f"{self.name} ({', '.join(terms)})" if terms else self.name


Clauses = tuple[Clause, ...]  # in the order of their names


def read_clause(name: Any, given: Any, roles: Sequence[str], other: str) -> tuple[Clause, Any]:
    """From its keys as a user writes them; and the value of the one `other` key, if given."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"a clause's name is up to 40 letters and digits, not {shown(name)}")
    if spelling(name) in map(spelling, roles):
        raise InputError("is a role, and so cannot name a clause")
    if not isinstance(given, Mapping):
        raise InputError(f"must be a mapping such as {{per: income}}, not {shown(given)}")
    keys = {one_of("key", key, (*KEYS, other)): value for key, value in given.items()}
    if len(keys) < len(given):
        raise InputError("has a key twice")
    value = keys.pop(other, None)
    return Clause(name, **keys), value


def joined(clauses: Iterable[Clause]) -> Clauses:
    """Those of one norm, or of all the norms in one lifetime."""
    found: dict[str, Clause] = {}
    for clause in clauses:
        if (first := found.setdefault(spelling(clause.name), clause)) != clause:
            raise refusal(
                clause.name, f"a lifetime's clauses of one name must be alike: {first}; {clause}"
            )
    if len(found) > MOST_CLAUSES:
        raise InputError(
            f"a lifetime may have up to {MOST_CLAUSES} clauses, not {len(found)}: "
            + shown(list(found))
        )
    return tuple(sorted(found.values(), key=lambda clause: clause.name))


def names_of(clauses: Iterable[Clause]) -> tuple[str, ...]:
    return tuple(sorted({clause.name for clause in clauses}))


def stack_shape(names: Sized, *shape: int) -> tuple[int, ...]:
    return (1 + len(names), *shape) if len(names) else shape


def restacked(stack: np.ndarray, names: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """A stack with the `wanted` clauses in place of those that it has. New ones are 0."""
    if tuple(names) == tuple(wanted):
        return stack
    own = dict(zip(["", *names], np.moveaxis(stack, -3, 0) if names else [stack], strict=True))
    layers = [own.get(name, np.zeros_like(own[""])) for name in ("", *wanted)]
    return np.stack(layers, -3) if wanted else layers[0]
