"""A group's accounts over a stretch of steps: sanctions, incomes, inequality and role changes."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torchnorms.experiment.survival import Survival
from torchnorms.explanation.tally import INCOMES, Tally
from torchnorms.model.norm import Norm, Rule
from torchnorms.model.statistics import Estimate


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
    collapsed: int  # lifetimes in which nobody had any payoff
    uses: dict[Rule, Use]
    payments: dict[tuple[str, str], Payment]  # by (payer, receiver)
    role_shares: dict[str, Estimate]
    incomes: dict[str, Income]  # of the roles that were played, per step played
    gini: Income  # of the agents' mean incomes over the stretch
    role_changes: Estimate | None  # the share of agents a step; None for a single step
    enforcement: Enforcement | None  # None if all enforce
    settled: Estimate  # what the game takes after sanctions, per agent and step


def accounts_of(tally: Tally, number: int, norm: Norm, punisher_share: float) -> Accounts:
    """Those of `norm`, which has that number in the tally."""
    sums = {name: amounts[number] for name, amounts in tally.sums.items()}
    cells, steps = sums["enforces"].shape[-1], len(tally.steps)
    uses, flows, survival = {}, defaultdict(list), tally.survival(number)
    for rule in norm.rules:
        entry = (slice(None), norm.roles.index(rule.actor), norm.roles.index(rule.target))
        due, applied = sums["due"][entry], sums["applied"][entry]
        afforded = _ratio(applied, due, survival, Survival.share) if due.any() else None
        uses[rule] = Use(survival.share(due / (cells * steps), tally.mean_degree), afforded)
        paid = applied * abs(rule.amount) / (cells * steps)
        if rule.amount > 0:
            flows[rule.actor, rule.target].append((paid, paid))
        else:
            kept = paid * punisher_share
            flows[rule.target, rule.actor].append((paid, kept))
    played = dict(zip(norm.roles, sums["played"].T, strict=True))
    return Accounts(
        steps=tally.steps,
        payoff=survival.payoff(tally.payoffs(number)),
        collapsed=int((tally.payoffs(number) == 0).sum()),
        uses=uses,
        payments={pair: Payment(*map(survival.rate, np.sum(f, 0))) for pair, f in flows.items()},
        role_shares={role: survival.share(n / (cells * steps)) for role, n in played.items()},
        incomes={
            role: Income(*(_ratio(sums[f"{name} by role"][:, r], n, survival) for name in INCOMES))
            for r, (role, n) in enumerate(played.items())
            if n.any()
        },
        gini=Income(*(survival.rate(gini(sums[f"{name} by agent"])) for name in INCOMES)),
        role_changes=survival.share(sums["changes"] / cells / (steps - 1)) if steps > 1 else None,
        enforcement=_enforcement(sums["kept by agent"] / steps, sums["enforces"], survival),
        settled=survival.amount(
            (sums["sanctioned by agent"] - sums["kept by agent"]).mean(-1) / steps
        ),
    )


def gini(incomes: np.ndarray) -> np.ndarray:
    """Over the last axis: 0 if all have the same, even nothing, and near 1 if one has all."""
    agents, total = incomes.shape[-1], incomes.sum(-1)
    gaps = (np.sort(incomes) * np.arange(1 - agents, agents, 2)).sum(-1)
    return np.maximum(gaps, 0) / (agents * np.where(total > 0, total, 1))


def _ratio(
    amounts: np.ndarray,
    counts: np.ndarray,
    survival: Survival,
    estimate: Callable[[Survival, np.ndarray], Estimate] = Survival.rate,
) -> Estimate:
    """Over the replicates in which there was anything to count."""
    return estimate(survival.among(counts > 0), amounts[counts > 0] / counts[counts > 0])


def _enforcement(
    payoffs: np.ndarray, enforces: np.ndarray, survival: Survival
) -> Enforcement | None:
    if enforces.all():
        return None
    theirs = payoffs.mean(-1, where=~enforces)
    if not enforces.any():
        return Enforcement(None, survival.payoff(theirs), None)
    others = payoffs.mean(-1, where=enforces)
    return Enforcement(
        survival.payoff(others), survival.payoff(theirs), survival.amount(theirs - others)
    )
