"""A norm: who ought to reward or punish whom, and by how much."""

import html
import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, Problem, one_of, refusal, shown, spelling, under
from torchnorms.base.parameters import LARGEST, checked
from torchnorms.files.stored_norms import stored_norm
from torchnorms.model.clauses import KEYS, Clause, Clauses, joined, names_of, read_clause, restacked
from torchnorms.model.rules import Rule, rule_of

MOST_ROLES = 16


class Norm:
    """A k×k matrix over a game's roles: row = who sanctions, column = who is sanctioned.

    `rules` is a mapping such as {"hunter": {"forager": -2.28}}, a k×k matrix, another Norm,
    the path of a run folder or a result.json (for its best norm), or nothing for no rules.
    A mapping may also have clauses, as {"tax": {"per": "income", "rules": {...}}}.
    """

    clauses: Clauses = ()  # those that have a rule
    _stack: np.ndarray | None = None

    def __init__(self, roles: Sequence[str], rules: Any = None) -> None:
        self.roles = checked_roles(roles)
        if isinstance(rules, str | os.PathLike):
            rules = stored_norm(rules, self.roles)
        if isinstance(rules, Norm):
            rules = rules.to_dict()
        if rules is None or isinstance(rules, Mapping):
            self._keep(*_with_clauses(self.roles, rules or {}))
        else:
            self._keep(_from_rows(self.roles, rules), {})

    def _keep(self, plain: np.ndarray, matrices: dict[Clause, np.ndarray]) -> None:
        self.clauses = joined(clause for clause, matrix in matrices.items() if matrix.any())
        stack = np.array([plain, *map(matrices.get, self.clauses)]) + 0.0  # which turns -0 into 0
        stack.flags.writeable = False
        self.matrix: np.ndarray = stack[0]  # [roles, roles]: the plain rules
        self._stack = stack if self.clauses else None

    @classmethod
    def of(cls, roles: Sequence[str], rules: Any) -> "Norm":
        """As the constructor, but a norm for these roles is not made again."""
        return (
            rules if isinstance(rules, Norm) and rules.roles == tuple(roles) else cls(roles, rules)
        )

    @classmethod
    def from_array(cls, roles: Sequence[str], array: Any, clauses: Clauses = ()) -> "Norm":
        """With `clauses`, the array is their stack."""
        if not clauses:
            return cls(roles, array)
        norm = cls(roles)
        plain, *others = (_from_rows(norm.roles, matrix) for matrix in array)
        norm._keep(plain, dict(zip(clauses, others, strict=True)))
        return norm

    def to_array(self, names: Sequence[str] | None = None) -> np.ndarray:
        """Its matrix, or the stack of its clauses or of those named. `stacked` makes a batch."""
        own = self.matrix if self._stack is None else self._stack
        return own if names is None else restacked(own, names_of(self.clauses), names)

    def entry(self, rule: Rule, names: Sequence[str] | None = None) -> tuple[int, ...]:
        """A rule's index in `to_array(names)`, and in whatever is counted by rule."""
        names = names_of(self.clauses) if names is None else names
        layer = (1 + names.index(rule.clause.name) if rule.clause else 0,) if names else ()
        return *layer, self.roles.index(rule.actor), self.roles.index(rule.target)

    def resized(self, rule: Rule, size: float) -> "Norm":
        """With an amount of that size, and of the rule's own sign, in its place."""
        array = self.to_array().copy()
        array[self.entry(rule)] = np.copysign(size, rule.amount)
        return Norm.from_array(self.roles, array, self.clauses)

    def without(self, rule: Rule) -> "Norm":
        return self.resized(rule, 0)

    def mirrored(self) -> "Norm":
        """Each reward that A gives B becomes B taking it from A, beside what B took before."""
        array = self.to_array()
        mirror = array.clip(max=0) - array.clip(min=0).swapaxes(-1, -2)
        return Norm.from_array(self.roles, mirror, self.clauses)

    @property
    def matrices(self) -> dict[Clause | None, np.ndarray]:
        """The plain one under None, and then each clause's."""
        stack = self.to_array().reshape(-1, *self.matrix.shape)
        return dict(zip([None, *self.clauses], stack, strict=True))

    @property
    def rules(self) -> list[Rule]:
        """The non-zero entries, matrix by matrix and row by row."""
        return [
            rule_of(self.roles[actor], self.roles[target], float(matrix[actor, target]), clause)
            for clause, matrix in self.matrices.items()
            for actor, target in np.argwhere(matrix)
        ]

    @property
    def pattern(self) -> str:
        """Which rules there are, without their amounts, as in "hunter-forager, hunter+cleaner"."""
        return ", ".join(rule.pattern for rule in self.rules) or "no rules"

    def in_short(self, typeset: bool = False) -> str:
        """Its rules on one line: for a table, or typeset for a figure."""
        nothing = "no norm" if typeset else "no rules"
        return ", ".join(rule.in_short(typeset) for rule in self.rules) or nothing

    def sentences(self) -> list[str]:
        return [str(rule) for rule in self.rules]

    def to_dict(self) -> dict[str, dict[str, Any]]:
        whole: dict[str, dict[str, Any]] = {}
        for rule in self.rules:
            rows, clause = whole, rule.clause
            if clause:
                rows = whole.setdefault(clause.name, clause.to_dict() | {"rules": {}})["rules"]
            rows.setdefault(rule.actor, {})[rule.target] = rule.amount
        return whole

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Norm) and (self.roles, self.rules) == (other.roles, other.rules)

    def __hash__(self) -> int:
        return hash((self.roles, *self.rules))

    def __repr__(self) -> str:
        return f"Norm({self.roles!r}, {self.to_dict()!r})"

    def __str__(self) -> str:
        return "\n".join(self.sentences()) or "No rules"

    def _repr_html_(self) -> str:
        names, rows = [f"<th>{html.escape(role)}</th>" for role in self.roles], []
        for clause, matrix in self.matrices.items():
            heading = html.escape(str(clause or "who ↓ sanctions whom →"))
            rows += [[f"<th>{heading}</th>", *names]] + [
                [name, *(f"<td>{amount:+.3g}</td>" if amount else "<td></td>" for amount in row)]
                for name, row in zip(names, matrix, strict=True)
            ]
        return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in rows) + "</table>"


def stacked(norms: Iterable[Norm]) -> np.ndarray:
    """[norms, ...]: their arrays as one batch, with the clauses of them all."""
    norms = list(norms)
    names = names_of(clause for norm in norms for clause in norm.clauses)
    return np.array([norm.to_array(names) for norm in norms])


def listed_norms(norms: Any) -> list[Any]:
    """A lone norm, as a Norm, a mapping, a path or k rows of numbers, is a list of one."""
    if isinstance(norms, Mapping | str) or not isinstance(norms, Iterable):
        return [norms]
    listed = norms.tolist() if hasattr(norms, "tolist") else list(norms)
    row = listed[0] if listed else None
    is_row = isinstance(row, Sequence) and not isinstance(row, str) and len(row) > 0
    return [listed] if is_row and not isinstance(listed[0][0], Sized) else listed


def checked_roles(roles: Any) -> tuple[str, ...]:
    names = tuple(roles) if isinstance(roles, Iterable) and not isinstance(roles, str) else ()
    named = all(isinstance(name, str) and name.strip() and name.isprintable() for name in names)
    if not named or not 2 <= len(names) <= MOST_ROLES:
        raise refusal("roles", f"must be 2 to {MOST_ROLES} names, not {shown(roles)}")
    if len({name.casefold() for name in names}) < len(names):
        raise refusal("roles", f"must differ by more than letter case: {shown(roles)}")
    return names


def _with_clauses(
    roles: tuple[str, ...], given: Mapping[Any, Any]
) -> tuple[np.ndarray, dict[Clause, np.ndarray]]:
    """The plain matrix, and each clause's."""
    plain, matrices, problems = {}, dict[Clause, np.ndarray](), list[Problem]()
    for name, entry in given.items():
        keys = {spelling(str(k)): v for k, v in entry.items()} if isinstance(entry, Mapping) else {}
        with under(str(name), problems):
            if isinstance(keys.get("rules"), Mapping):
                clause, rules = read_clause(name, entry, roles, "rules")
                matrices[clause] = _from_mapping(roles, rules, "rules.")
            elif keys.keys() & {*KEYS, "rules"} - set(map(spelling, roles)):
                example = f"{{{roles[0]}: {{{roles[1]}: 0.5}}}}"
                raise InputError(f"as a clause, this needs a mapping under `rules`, as {example}")
            else:
                plain[name] = entry
    with under("", problems):
        matrix = _from_mapping(roles, plain)
    if problems:
        raise InputError(*problems)
    return matrix, matrices


def _from_mapping(roles: tuple[str, ...], rules: Mapping[Any, Any], prefix: str = "") -> np.ndarray:
    matrix = np.zeros((len(roles), len(roles)))
    problems: list[Problem] = []
    seen = set()
    for actor, row in rules.items():
        key = f"{prefix}{actor}"
        with under(key, problems):
            one_of("role", actor, roles)
            if not isinstance(row, Mapping):
                raise InputError(f"must map roles to amounts, as {{{roles[0]}: 0.5}} does")
            for target, amount in row.items():
                with under(f"{key}.{target}", problems):
                    entry = tuple(roles.index(one_of("role", n, roles)) for n in (actor, target))
                    if entry in seen:
                        raise InputError("this rule is given twice")
                    seen.add(entry)
                    matrix[entry] = checked("", amount, float)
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
