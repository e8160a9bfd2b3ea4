"""A group's accounts over a stretch of steps: sanctions, incomes, inequality and role changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torchnorms.experiment.measures.survival import Survival
from torchnorms.experiment.player import Arrays, Measured
from torchnorms.explanation.tally import INCOMES
from torchnorms.model.clauses import names_of
from torchnorms.model.norm import Norm
from torchnorms.model.rules import Rule
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.setting import Setting
from torchnorms.model.statistics import Estimate, gini


class Use(NamedTuple):
    due: Estimate  # times per agent and step that an enforcer sees the rule's target beside it
    afforded: Estimate | None  # the share of those in which it was applied; None if never due


class Payment(NamedTuple):
    """Per agent of the group and step, the unit of the payoff."""

    paid: Estimate
    received: Estimate  # less than was paid, where punishment destroys; never below 0


class Punishment(NamedTuple):
    """By the holders of all norms, per agent of the group and step."""

    lost: Estimate  # by the targets
    received: Estimate  # by the punishers
    cost: Estimate  # to the punishers
    destroyed: Estimate  # lost − received + cost
    cost_by_role: dict[str, Estimate]  # empty if punishing costs nothing


class Holders(NamedTuple):
    """The agents who hold one of several norms."""

    norm: Norm
    start: float  # their share of the agents at the lifetime's start
    share: Estimate  # after the stretch's last step
    payoff: Estimate | None  # over the lifetimes in which it had any; None if in none
    payments: dict[tuple[str, str], Payment]  # that its rules cause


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
    uses: dict[Rule, Use]  # like the payments, of the norm's own holders, not its rivals'
    moved: dict[Rule, Estimate]  # the size of its sanctions, per agent and step
    payments: dict[tuple[str, str], Payment]  # by (payer, receiver)
    role_shares: dict[str, Estimate]
    incomes: dict[str, Income]  # of the roles that were played, per step played
    gini: Income  # of the agents' mean incomes over the stretch
    role_changes: Estimate | None  # the share of agents a step; None for a single step
    enforcement: Enforcement | None  # None if all enforce
    settled: Estimate  # what the game takes after sanctions, per agent and step
    punishment: Punishment | None  # None if nobody has a punishment, or none can destroy
    holders: list[Holders]  # of the norm, and then of each rival; empty if there are no rivals
    negative: bool  # whether some agent's mean income is below 0


def accounts_of(
    tally: Measured, number: int, setting: Setting, norms: Sequence[Norm], first_held: np.ndarray
) -> Accounts:
    """Those of the first of `norms`, which has that number in the tally, among the others."""
    sums = {name: amounts[number] for name, amounts in tally.arrays.items()}
    norm, cells, steps = norms[0], setting.topology.cells, len(tally.steps)
    uses, survival = {}, tally.survival(number)
    rules = [period.sanctioning for period in setting.periods]
    confused = any(one.confusion for one in rules)
    destroys = any(one.punisher_share < 1 for one in rules)
    names = names_of(clause for one in norms for clause in one.clauses)
    for name in "moved", "given", "taken", "received", "cost":
        sums[name] = sums[name] / (cells * steps)
    for rule in norm.rules:
        due = sums["due"][:, 0, *norm.entry(rule)[-2:]]
        applied = sums["applied"][:, 0, *norm.entry(rule, names)]
        afforded = ratio(applied, due, survival, Survival.share) if due.any() else None
        times = survival.share(due / (cells * steps), len(setting.topology.edges) / cells)
        uses[rule] = Use(times, afforded)
    payments = [_payments(sums, n, one, confused, survival) for n, one in enumerate(norms)]
    played = dict(zip(norm.roles, sums["played"].T, strict=True))
    holders = []
    for n, one in enumerate(norms if norms[1:] else []):
        kept, held = sums["kept by norm"][:, n], sums["held"][:, n]
        paid = ratio(kept, held, survival, Survival.payoff) if held.any() else None
        shares = float((first_held == n).mean()), Estimate.of_share(sums["norm_shares"][:, n])
        holders.append(Holders(one, *shares, paid, payments[n]))
    return Accounts(
        steps=tally.steps,
        payoff=tally.payoff(number),
        collapsed=int((sums["paid"] == 0).sum()),
        uses=uses,
        moved={r: survival.rate(sums["moved"][:, 0, *norm.entry(r, names)]) for r in norm.rules},
        payments=payments[0],
        role_shares={role: survival.share(n / (cells * steps)) for role, n in played.items()},
        incomes={
            role: Income(*(ratio(sums[f"{name} by role"][:, r], n, survival) for name in INCOMES))
            for r, (role, n) in enumerate(played.items())
            if n.any()
        },
        gini=Income(*(survival.rate(gini(sums[f"{name} by agent"])) for name in INCOMES)),
        role_changes=survival.share(sums["changes"] / cells / (steps - 1)) if steps > 1 else None,
        enforcement=_enforcement(sums["kept by agent"] / steps, sums["enforces"], survival),
        settled=survival.amount(
            (sums["sanctioned by agent"] - sums["kept by agent"]).mean(-1) / steps
        ),
        punishment=_punishment(sums, norms, rules, survival) if destroys else None,
        holders=holders,
        negative=bool((sums["kept by agent"] < 0).any()),
    )


def _payments(
    sums: Arrays, holder: int, norm: Norm, confused: bool, survival: Survival
) -> dict[tuple[str, str], Payment]:
    """Agents who mistake their neighbours apply a rule to any role."""
    found = {}
    for rule in norm.rules:
        for target in norm.roles if confused else [rule.target]:
            pair = Rule(rule.actor, target, rule.amount).parties
            payer, receiver = map(norm.roles.index, pair)
            given = sums["given"][:, holder, payer, receiver]
            parts = (sums[name][:, holder, receiver, payer] for name in ("taken", "received"))
            found[pair] = Payment(*(survival.rate(given + part) for part in parts))
    return found


def _punishment(
    sums: Arrays, norms: Sequence[Norm], rules: list[Sanctioning], survival: Survival
) -> Punishment | None:
    if not (punishers := {r.actor for norm in norms for r in norm.rules if r.amount < 0}):
        return None
    lost, received, cost = (sums[name].sum((1, 2, 3)) for name in ("taken", "received", "cost"))
    by_role = zip(norms[0].roles, sums["cost"].sum((1, 3)).T, strict=True)
    costly = any(one.punisher_share < 0 for one in rules)
    costs = {role: survival.rate(own) for role, own in by_role if costly and role in punishers}
    totals = lost, received, cost, lost - received + cost
    return Punishment._make([*map(survival.rate, totals), costs])


def ratio(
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
