"""A group's accounts over a stretch of steps: sanctions, incomes, inequality and role changes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torchnorms.experiment.measures.survival import Survival
from torchnorms.experiment.player import Measured
from torchnorms.explanation.tally import INCOMES
from torchnorms.model.norm import Norm
from torchnorms.model.rules import Rule
from torchnorms.model.setting import Setting
from torchnorms.model.statistics import Estimate, gini

Moved = dict[Rule, np.ndarray]  # [seeds]: the size of its sanctions


class Use(NamedTuple):
    due: Estimate  # times per agent and step that an enforcer has the rule's target beside it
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
    uses, survival, share = {}, tally.survival(number), setting.sanctioning.punisher_share
    for rule in norm.rules:
        due, applied = (sums[name][:, 0, *norm.entry(rule)] for name in ("due", "applied"))
        afforded = ratio(applied, due, survival, Survival.share) if due.any() else None
        degree = len(setting.topology.edges) / cells
        uses[rule] = Use(survival.share(due / (cells * steps), degree), afforded)
    counts = sums["applied"]
    moved = [  # by each norm's rules, per agent and step
        {r: counts[:, n, *one.entry(r)] * abs(r.amount) / (cells * steps) for r in one.rules}
        for n, one in enumerate(norms)
    ]
    payments = [_payments(own, share, survival) for own in moved]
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
        punishment=_punishment(moved, norm.roles, share, survival),
        holders=holders,
        negative=bool((sums["kept by agent"] < 0).any()),
    )


def _payments(moved: Moved, share: float, survival: Survival) -> dict[tuple[str, str], Payment]:
    flows = defaultdict(list)
    for rule, paid in moved.items():
        flows[rule.parties].append((paid, paid if rule.amount > 0 else paid * max(share, 0)))
    return {pair: Payment(*map(survival.rate, np.sum(f, 0))) for pair, f in flows.items()}


def _punishment(
    moved: list[Moved], roles: Sequence[str], share: float, survival: Survival
) -> Punishment | None:
    losses = [(r.actor, paid) for own in moved for r, paid in own.items() if r.amount < 0]
    by_role = {role: [paid for actor, paid in losses if actor == role] for role in roles}
    taken = {role: np.sum(own, 0) for role, own in by_role.items() if own}
    if not taken or share == 1:
        return None
    lost, parts = np.sum(list(taken.values()), 0), (1, max(share, 0), max(-share, 0), 1 - share)
    costs = {role: survival.rate(own * -share) for role, own in taken.items() if share < 0}
    return Punishment._make([*(survival.rate(lost * part) for part in parts), costs])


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
