"""The norms that a search may try, and what their complexity costs."""

import copy
import dataclasses
import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.base.errors import one_of, refusal, shown, under
from torchnorms.base.parameters import checked
from torchnorms.games.game import Game
from torchnorms.model.clauses import Clause, Clauses, joined, names_of, read_clause
from torchnorms.model.norm import Norm

SMALLEST = 0.01
COMPLEXITIES = ("rules", "amounts", "roles")

_VERBS = {
    "reward": r"(?:rewards?|encourages?|encouragement)",
    "punish": r"(?:punish(?:es|ments?)?|discourages?|discouragement)",
    "sanction": r"sanctions?",
}
_BAN = re.compile(
    r"(?:(?P<actor>.+?)\s+)?(?:{})(?:\s+(?P<target>.+))?".format(
        "|".join(f"(?P<{verb}>{forms})" for verb, forms in _VERBS.items())
    ),
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Space:
    """The same for every run of a search. Norms are arrays of the shape of `empty`."""

    game: Game
    cells: int
    low: np.ndarray  # [roles, roles]: 0 where punishing is forbidden
    high: np.ndarray  # [roles, roles]: 0 where rewarding is
    start: np.ndarray | None  # the norm that the user wants runs to start from
    measure: str  # of complexity
    penalty: float
    environments: int  # lifetimes that one replicate costs
    definitions: Clauses = ()  # if any, each array above is [1 + clauses, roles, roles]

    @property
    def clauses(self) -> tuple[str, ...]:
        """The names of the matrices that follow the plain one."""
        return names_of(self.definitions)

    @functools.cached_property
    def scales(self) -> np.ndarray:
        """For each flat entry, the largest size that its matrix allows."""
        largest = np.maximum(self.high, -self.low).max(axis=(-2, -1), keepdims=True)
        return np.broadcast_to(largest.clip(SMALLEST), self.low.shape).ravel()

    def elsewhere(self, entries: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        """For flat entries, the same rule in another matrix, and what its amount is scaled by."""
        shift = rng.integers(1, len(self.low), np.shape(entries)) * self.low[0].size
        others = (entries + shift) % self.low.size
        return others, self.scales[others] / self.scales[entries]

    @property
    def allowed(self) -> np.ndarray:
        """[roles, roles] bool: where there may be a rule."""
        return self.low < self.high

    @property
    def empty(self) -> np.ndarray:
        """The norm with no rules."""
        return np.zeros(self.low.shape)

    @functools.cached_property
    def mirrors(self) -> np.ndarray:
        """For each flat entry, the one in which its two roles have changed places."""
        return np.arange(self.low.size).reshape(self.low.shape).swapaxes(-1, -2).ravel()

    def copy(self) -> "Space":
        """For a strategy, which may change its arrays in place."""
        arrays = {name: copy.copy(getattr(self, name)) for name in ("low", "high", "start")}
        return dataclasses.replace(self, **arrays)

    def norm(self, array: np.ndarray) -> Norm:
        return Norm.from_array(self.game.roles, array, self.definitions)

    def array(self, norm: Norm) -> np.ndarray:
        return norm.to_array(self.clauses)

    def rules(self, norms: np.ndarray) -> np.ndarray:
        """How many each has."""
        return (norms != 0).sum(axis=(-3, -2, -1)[-self.low.ndim :])

    def clip(self, norms: np.ndarray) -> np.ndarray:
        return np.clip(norms, self.low, self.high) + 0.0

    def complexity(self, norms: np.ndarray) -> np.ndarray:
        """The number of rules, the sum of their amounts' sizes, or the number of roles named."""
        if self.measure == "amounts":
            each = np.abs(norms).sum(axis=(-2, -1))
            return each.sum(axis=-1) if self.definitions else each
        if self.measure == "roles":
            rules = np.any(norms, axis=-3) if self.definitions else norms != 0
            return (rules.any(axis=-1) | rules.any(axis=-2)).sum(axis=-1)
        return self.rules(norms)

    def fitness(self, norms: np.ndarray, score: Any) -> np.ndarray:
        return score - self.penalty * self.complexity(norms)


def offered(given: Any, roles: Sequence[str] = ()) -> dict[Clause, float | None]:
    """The clauses that a search may fill, in order, each with its `max_amount` if that is given."""
    if not isinstance(given := {} if given is None else given, Mapping):
        raise refusal("clauses", f"must be as {{tax: {{per: income}}}} is, not {shown(given)}")
    found = {}
    for name, keys in given.items():
        with under(f"clauses.{name}"):
            if keys is not None:
                clause, largest = read_clause(name, keys, roles, "max_amount")
                limits = {"low": SMALLEST, "high": 1e6, "optional": True}
                found[clause] = checked("max_amount", largest, float, **limits)
    with under("clauses"):
        return {clause: found[clause] for clause in joined(found)}


def bounds(roles: tuple[str, ...], largest: float, forbid: Any) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest amount of each entry, given bans such as "hunter punishes"."""
    high = np.full((len(roles), len(roles)), largest)
    low = -high
    for ban in forbid:
        match = _BAN.fullmatch(ban.strip()) if isinstance(ban, str) and len(ban) < 500 else None
        if not match:
            raise refusal(
                "forbid",
                f"{shown(ban)} is not of the form '[ROLE] rewards|punishes|sanctions [ROLE]', as "
                f"'punishment', '{roles[0]} punishes' and 'anyone rewards {roles[1]}' are",
            )
        entries = _named(match["actor"], roles), _named(match["target"], roles)
        if not match["reward"]:
            low[entries] = 0
        if not match["punish"]:
            high[entries] = 0
    return low, high


def _named(name: str | None, roles: tuple[str, ...]) -> int | slice:
    with under("forbid"):
        role = one_of("role", name or "anyone", [*roles, "anyone"])
    return roles.index(role) if name and role in roles else slice(None)


def rounded(norms: np.ndarray) -> np.ndarray:
    """To two decimals. A tiny rule can still break ties, so none is rounded away."""
    return np.sign(norms) * np.maximum(np.abs(norms).round(2), SMALLEST) + 0.0
