"""A rule, which is one non-zero entry of a norm, and how it is said in words."""

from typing import NamedTuple

from torchnorms.model.clauses import INCOME, Clause

_ADJECTIVES = {"greedy": "greedy herders", "considerate": "considerate herders"}


class Rule(NamedTuple):
    actor: str
    target: str
    amount: float  # positive encourages, negative discourages

    @property
    def clause(self) -> Clause | None:
        """None for a rule of the plain matrix."""
        return None

    @property
    def parties(self) -> tuple[str, str]:
        """The payer and the receiver. A reward is paid by its actor, and a punishment to it."""
        return (self.actor, self.target) if self.amount > 0 else (self.target, self.actor)

    @property
    def verb(self) -> str:
        return "encourage" if self.amount > 0 else "discourage"

    @property
    def pattern(self) -> str:
        """Without its amount, as in "hunter-forager" or "tax:hunter+cleaner"."""
        return f"{self._prefix}{self.actor}{'+' if self.amount > 0 else '-'}{self.target}"

    @property
    def _prefix(self) -> str:
        return f"{self.clause.name}:" if self.clause else ""

    def in_short(self, typeset: bool = False) -> str:
        """As in "hunter>forager=-2.28", or for a figure "hunter→forager −2.28"."""
        if typeset:
            amount = f"{self.amount:+.3g}".replace("-", "−")
            return f"{self._prefix}{self.actor}→{self.target}\xa0{amount}"
        return f"{self._prefix}{self.actor}>{self.target}={self.amount:+.2f}"

    def __str__(self) -> str:
        clause, size = self.clause or _PLAIN, abs(self.amount)
        actors, targets, rewards = plural(self.actor), plural(self.target), self.amount > 0
        whose, where = "their" if rewards else "the target's", ""
        amount = f"{size:{'.2f' if size >= 0.005 else '.1g'}}"
        if clause.per == INCOME:
            amount = f"{round(100 * size, 6):.3g}% of {whose} income"
        elif clause.per:
            amount += f" times {whose} {clause.per}"
        if clause.when:
            quantity = f"{whose if clause.when == INCOME else 'the'} {clause.when}"
            where = f"where {quantity} {'are' if quantity[-1] == 's' else 'is'} {clause.bounds}, "
            targets += " there" * (clause.when != INCOME and not rewards)
        deed = f"{self.verb} {targets} by {amount}"
        if clause.split and rewards:
            deed = f"share {amount} among the {targets} next to them"
        elif clause.split:
            deed += f", split among the {actors} next to the target"
        sentence = f"{where}{actors} ought to {deed}"
        return sentence[0].upper() + sentence[1:]


class _ClauseRule(Rule):
    """Its clause is a fourth item, and so counts when rules are compared."""

    __slots__ = ()

    def __new__(cls, *items: object) -> "_ClauseRule":
        return tuple.__new__(cls, items)

    @property
    def clause(self) -> Clause:
        return tuple(self)[3]  # type: ignore[return-value]

    def __repr__(self) -> str:
        return f"{Rule(*self[:3])!r} of {self.clause}"


_PLAIN = Clause()


def rule_of(actor: str, target: str, amount: float, clause: Clause | None) -> Rule:
    return _ClauseRule(actor, target, amount, clause) if clause else Rule(actor, target, amount)


def plural(role: str) -> str:
    if role in _ADJECTIVES:
        return _ADJECTIVES[role]
    if role.endswith("y") and role[-2:-1] not in "aeiou":
        return role[:-1] + "ies"
    return role + ("es" if role.endswith(("s", "x", "ch", "sh")) else "s")
