"""A norm: who ought to reward or punish whom, and by how much."""

import html
import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import InputError, Problem, one_of, refusal, shown
from torchnorms.base.parameters import LARGEST, checked
from torchnorms.files.stored_norms import stored_norm

MOST_ROLES = 16
_ADJECTIVES = {"greedy": "greedy herders", "considerate": "considerate herders"}


class Rule(NamedTuple):
    actor: str
    target: str
    amount: float  # positive encourages, negative discourages

    @property
    def parties(self) -> tuple[str, str]:
        """The payer and the receiver. A reward is paid by its actor, and a punishment to it."""
        return (self.actor, self.target) if self.amount > 0 else (self.target, self.actor)

    @property
    def verb(self) -> str:
        return "encourage" if self.amount > 0 else "discourage"

    def in_short(self, typeset: bool = False) -> str:
        """As in "hunter>forager=-2.28", or for a figure "hunter→forager −2.28"."""
        if typeset:
            return f"{self.actor}→{self.target}\xa0" + f"{self.amount:+.3g}".replace("-", "−")
        return f"{self.actor}>{self.target}={self.amount:+.2f}"

    def __str__(self) -> str:
        size, actors = abs(self.amount), plural(self.actor)
        deed = f"{self.verb} {plural(self.target)} by {size:{'.2f' if size >= 0.005 else '.1g'}}"
        return f"{actors[0].upper()}{actors[1:]} ought to {deed}"


class Norm:
    """A k×k matrix over a game's roles: row = who sanctions, column = who is sanctioned.

    `rules` is a mapping such as {"hunter": {"forager": -2.28}}, a k×k matrix, another Norm,
    the path of a run folder or a result.json (for its best norm), or nothing for no rules.
    """

    def __init__(self, roles: Sequence[str], rules: Any = None) -> None:
        self.roles = checked_roles(roles)
        if isinstance(rules, str | os.PathLike):
            rules = stored_norm(rules, self.roles)
        if isinstance(rules, Norm):
            rules = rules.to_dict()
        if rules is None or isinstance(rules, Mapping):
            matrix = _from_mapping(self.roles, rules or {})
        else:
            matrix = _from_rows(self.roles, rules)
        self.matrix: np.ndarray = matrix + 0.0  # [roles, roles]; the sum turns -0 into 0
        self.matrix.flags.writeable = False

    @classmethod
    def from_array(cls, roles: Sequence[str], array: Any) -> "Norm":
        return cls(roles, array)

    def to_array(self) -> np.ndarray:
        """Its amounts as engines and searches take them; read-only. `stacked` makes a batch."""
        return self.matrix

    def entry(self, rule: Rule) -> tuple[int, ...]:
        """A rule's index in `to_array()`, and in whatever is counted by rule."""
        return self.roles.index(rule.actor), self.roles.index(rule.target)

    def resized(self, rule: Rule, size: float) -> "Norm":
        """With an amount of that size, and of the rule's own sign, in its place."""
        array = self.to_array().copy()
        array[self.entry(rule)] = np.copysign(size, rule.amount)
        return Norm.from_array(self.roles, array)

    def without(self, rule: Rule) -> "Norm":
        return self.resized(rule, 0)

    def mirrored(self) -> "Norm":
        """Each reward that A gives B becomes B taking it from A, beside what B took before."""
        array = self.to_array()
        return Norm.from_array(self.roles, array.clip(max=0) - array.clip(min=0).swapaxes(-1, -2))

    @property
    def rules(self) -> list[Rule]:
        """The non-zero entries, row by row."""
        return [
            Rule(self.roles[actor], self.roles[target], float(self.matrix[actor, target]))
            for actor, target in np.argwhere(self.matrix)
        ]

    @property
    def pattern(self) -> str:
        """Which rules there are, without their amounts, as in "hunter-forager, hunter+cleaner"."""
        signed = (f"{r.actor}{'+' if r.amount > 0 else '-'}{r.target}" for r in self.rules)
        return ", ".join(signed) or "no rules"

    def in_short(self, typeset: bool = False) -> str:
        """Its rules on one line: for a table, or typeset for a figure."""
        nothing = "no norm" if typeset else "no rules"
        return ", ".join(rule.in_short(typeset) for rule in self.rules) or nothing

    def sentences(self) -> list[str]:
        return [str(rule) for rule in self.rules]

    def to_dict(self) -> dict[str, dict[str, float]]:
        rows: dict[str, dict[str, float]] = {}
        for actor, target, amount in self.rules:
            rows.setdefault(actor, {})[target] = amount
        return rows

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Norm) and (self.roles, self.rules) == (other.roles, other.rules)

    def __hash__(self) -> int:
        return hash((self.roles, *self.rules))

    def __repr__(self) -> str:
        return f"Norm({self.roles!r}, {self.to_dict()!r})"

    def __str__(self) -> str:
        return "\n".join(self.sentences()) or "No rules"

    def _repr_html_(self) -> str:
        names = [f"<th>{html.escape(role)}</th>" for role in self.roles]
        rows = [["<th>who ↓ sanctions whom →</th>", *names]] + [
            [name, *(f"<td>{amount:+.3g}</td>" if amount else "<td></td>" for amount in row)]
            for name, row in zip(names, self.matrix, strict=True)
        ]
        return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in rows) + "</table>"


def stacked(norms: Iterable[Norm]) -> np.ndarray:
    """[norms, ...]: their arrays as one batch."""
    return np.array([norm.to_array() for norm in norms])


def listed_norms(norms: Any) -> list[Any]:
    """A lone norm, as a Norm, a mapping, a path or k rows of numbers, is a list of one."""
    if isinstance(norms, Mapping | str) or not isinstance(norms, Iterable):
        return [norms]
    listed = norms.tolist() if hasattr(norms, "tolist") else list(norms)
    row = listed[0] if listed else None
    is_row = isinstance(row, Sequence) and not isinstance(row, str) and len(row) > 0
    return [listed] if is_row and not isinstance(listed[0][0], Sized) else listed


def plural(role: str) -> str:
    if role in _ADJECTIVES:
        return _ADJECTIVES[role]
    if role.endswith("y") and role[-2:-1] not in "aeiou":
        return role[:-1] + "ies"
    return role + ("es" if role.endswith(("s", "x", "ch", "sh")) else "s")


def checked_roles(roles: Any) -> tuple[str, ...]:
    names = tuple(roles) if isinstance(roles, Iterable) and not isinstance(roles, str) else ()
    named = all(isinstance(name, str) and name.strip() and name.isprintable() for name in names)
    if not named or not 2 <= len(names) <= MOST_ROLES:
        raise refusal("roles", f"must be 2 to {MOST_ROLES} names, not {shown(roles)}")
    if len({name.casefold() for name in names}) < len(names):
        raise refusal("roles", f"must differ by more than letter case: {shown(roles)}")
    return names


def _from_mapping(roles: tuple[str, ...], rules: Mapping[Any, Any]) -> np.ndarray:
    matrix = np.zeros((len(roles), len(roles)))
    problems: list[Problem] = []
    seen = set()
    for actor, row in rules.items():
        key = str(actor)
        try:
            one_of("role", actor, roles)
            if not isinstance(row, Mapping):
                raise InputError(f"must map roles to amounts, as {{{roles[0]}: 0.5}} does")
        except InputError as error:
            problems += error.under(key).problems
            continue
        for target, amount in row.items():
            try:
                entry = tuple(roles.index(one_of("role", name, roles)) for name in (actor, target))
                if entry in seen:
                    raise InputError("this rule is given twice")
                seen.add(entry)
                matrix[entry] = checked("", amount, float)
            except InputError as error:
                problems += error.under(f"{key}.{target}").problems
    if problems:
        raise InputError(*problems)
    return matrix


def _from_rows(roles: tuple[str, ...], rows: Any) -> np.ndarray:
    size = len(roles)
    try:
        matrix = np.array(rows.tolist() if hasattr(rows, "tolist") else rows)
    except ValueError:  # rows of differing lengths
        matrix = np.array(None)
    if matrix.shape != (size, size) or matrix.dtype.kind not in "iuf":
        raise InputError(
            f"a norm is a mapping such as {{{roles[0]}: {{{roles[1]}: 0.5}}}} or {size} rows of "
            f"{size} numbers (for {', '.join(roles)}), not {shown(rows)}"
        )
    if not (np.abs(matrix) <= LARGEST).all():
        raise InputError(f"a norm's amounts must be finite, and at most {LARGEST:g} in size")
    return matrix.astype(np.float64)
