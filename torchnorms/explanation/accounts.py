"""A group's accounts over a stretch of steps: sanctions, incomes, inequality and role changes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torchnorms.engines.lifetimes import Lifetimes
from torchnorms.explanation.stage import Stage
from torchnorms.model.norm import Norm, Rule
from torchnorms.model.statistics import Estimate

_INCOMES = {"earned": "agent_earned", "sanctioned": "agent_sanctioned", "kept": "agent_payoff"}
_RECORD = ["roles", "sanctions", *_INCOMES.values()]
AGENT_STEPS_AT_ONCE = 2**21  # bounds the memory of one call's histories


class Use(NamedTuple):
    due: Estimate  # times per agent and step that an enforcer has the rule's target beside it
    afforded: Estimate | None  # the share of those in which it was applied; None if never due


class Payment(NamedTuple):
    """Per agent of the group and step, the unit of the payoff."""

    paid: Estimate
    received: Estimate  # less than was paid, where punishment destroys


class Income(NamedTuple):
    """Before sanctions, after them, and after the game has settled."""

    earned: Estimate
    sanctioned: Estimate
    kept: Estimate


class Enforcement(NamedTuple):
    enforcers: Estimate | None  # their payoff; None if there are none
    non_enforcers: Estimate
    lead: Estimate | None  # of non-enforcers over the enforcers of their own group


@dataclass(frozen=True)
class Accounts:
    steps: range  # counted from 1
    payoff: Estimate
    uses: dict[Rule, Use]
    payments: dict[tuple[str, str], Payment]  # by (payer, receiver)
    role_shares: dict[str, Estimate]
    incomes: dict[str, Income]  # of the roles that were played, per step played
    gini: Income  # of the agents' mean incomes over the stretch
    role_changes: Estimate | None  # the share of agents a step; None for a single step
    enforcement: Enforcement | None  # None if all enforce


class Tally:
    """Sums for each lifetime, `[norms, seeds, ...]`, gathered a few steps at a time."""

    def __init__(self, stage: Stage, steps: range) -> None:
        self._config, self.steps = stage.config, steps
        self._sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(()))
        self._last_roles: np.ndarray | None = None

    def add(self, lives: Lifetimes) -> None:
        history = {name: tensor.numpy() for name, tensor in lives.history.items()}
        role, count = history["roles"], len(lives.roles)  # [norms, seeds, steps, cells]
        self._enforcers = lives.enforcers.numpy()
        before = role[:, :, :1] if self._last_roles is None else self._last_roles
        self._last_roles = role[:, :, -1:]
        found = {
            "applied": history["sanctions"].sum(2),
            "due": self._due(role, count),
            "played": _sums_by(role, count),
            "changes": (np.diff(role, axis=2, prepend=before) != 0).sum((2, 3)),
        }
        for name, source in _INCOMES.items():
            found[f"{name} by agent"] = history[source].sum(2, dtype=np.float64)
            found[f"{name} by role"] = _sums_by(role, count, history[source])
        for name, amounts in found.items():
            self._sums[name] = self._sums[name] + amounts

    def _due(self, role: np.ndarray, count: int) -> np.ndarray:
        actors, targets = self._config.topology.edges.T
        enforcing = self._enforcers[:, actors]
        due = sum(
            _sums_by(today[..., actors] * count + today[..., targets], count**2, enforcing)
            for today in np.moveaxis(role, 2, 0)
        )
        return np.reshape(due, (*role.shape[:2], count, count))

    def payoffs(self, number: int) -> np.ndarray:
        """[seeds]: per agent and step, under the norm of that number."""
        return self._sums["kept by agent"][number].mean(-1) / len(self.steps)

    def accounts(self, number: int, norm: Norm) -> Accounts:
        sums = {name: amounts[number] for name, amounts in self._sums.items()}
        cells, steps = self._config.topology.cells, len(self.steps)
        uses, flows = {}, defaultdict(list)
        for rule in norm.rules:
            entry = (slice(None), norm.roles.index(rule.actor), norm.roles.index(rule.target))
            due, applied = sums["due"][entry], sums["applied"][entry]
            afforded = _ratio(applied, due) if due.any() else None
            uses[rule] = Use(Estimate.of(due / (cells * steps)), afforded)
            paid = applied * abs(rule.amount) / (cells * steps)
            if rule.amount > 0:
                flows[rule.actor, rule.target].append((paid, paid))
            else:
                kept = paid * self._config.sanctioning.punisher_share
                flows[rule.target, rule.actor].append((paid, kept))
        played = dict(zip(norm.roles, sums["played"].T, strict=True))
        return Accounts(
            steps=self.steps,
            payoff=Estimate.of(self.payoffs(number)),
            uses=uses,
            payments={pair: Payment(*map(Estimate.of, np.sum(f, 0))) for pair, f in flows.items()},
            role_shares={role: Estimate.of(n / (cells * steps)) for role, n in played.items()},
            incomes={
                role: Income(*(_ratio(sums[f"{name} by role"][:, r], n) for name in _INCOMES))
                for r, (role, n) in enumerate(played.items())
                if n.any()
            },
            gini=Income(*(Estimate.of(gini(sums[f"{name} by agent"])) for name in _INCOMES)),
            role_changes=Estimate.of(sums["changes"] / cells / (steps - 1)) if steps > 1 else None,
            enforcement=_enforcement(sums["kept by agent"] / steps, self._enforcers),
        )


def tally_lifetimes(
    stage: Stage, norms: np.ndarray, seeds: Sequence[int], reached: Callable[[float], None]
) -> list[Tally]:
    """Tallies of the payoff's window and, before it, of as many first steps.

    A rule can do all its work while agents learn, and never be due once they have.
    """
    life, window = range(1, stage.steps + 1), stage.config.learning.window
    periods = life[:-window][:window], life[-window:]
    tallies = [Tally(stage, steps) for steps in periods if steps]
    stride = max(1, AGENT_STEPS_AT_ONCE // (len(norms) * len(seeds) * stage.config.topology.cells))
    state = None
    for tally in tallies:
        if state and state.step < tally.steps[0] - 1:
            state = stage.play(norms, seeds, tally.steps[0] - 1, state).state
        for first in tally.steps[::stride]:
            until = min(first + stride - 1, tally.steps[-1])
            lives = stage.play(norms, seeds, until, state, record=_RECORD)
            tally.add(lives)
            state = lives.state
            reached(until / stage.steps)
    return tallies


def gini(incomes: np.ndarray) -> np.ndarray:
    """Over the last axis: 0 if all have the same, even nothing, and near 1 if one has all."""
    agents, total = incomes.shape[-1], incomes.sum(-1)
    gaps = (np.sort(incomes) * np.arange(1 - agents, agents, 2)).sum(-1)
    return np.maximum(gaps, 0) / (agents * np.where(total > 0, total, 1))


def _sums_by(kind: np.ndarray, kinds: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Each lifetime's sum of weights by kind: [norms, seeds, ...] to [norms, seeds, kinds]."""
    norms, seeds = kind.shape[:2]
    bins = kind.reshape(norms * seeds, -1) + kinds * np.arange(norms * seeds)[:, None]
    flat = None if weights is None else np.broadcast_to(weights, kind.shape).ravel()
    return np.bincount(bins.ravel(), flat, norms * seeds * kinds).reshape(norms, seeds, kinds)


def _ratio(amounts: np.ndarray, counts: np.ndarray) -> Estimate:
    """Over the replicates in which there was anything to count."""
    return Estimate.of(amounts[counts > 0] / counts[counts > 0])


def _enforcement(payoffs: np.ndarray, enforces: np.ndarray) -> Enforcement | None:
    if enforces.all():
        return None
    theirs = payoffs.mean(-1, where=~enforces)
    if not enforces.any():
        return Enforcement(None, Estimate.of(theirs), None)
    others = payoffs.mean(-1, where=enforces)
    return Enforcement(Estimate.of(others), Estimate.of(theirs), Estimate.of(theirs - others))
