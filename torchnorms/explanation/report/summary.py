"""An explanation as plain text."""

import re
import textwrap
from typing import TYPE_CHECKING

from torchnorms.experiment.printout import table
from torchnorms.explanation.report import findings, sentences
from torchnorms.explanation.report.sentences import estimate, percent
from torchnorms.model.norm import Rule, plural
from torchnorms.model.statistics import Estimate, percentage

if TYPE_CHECKING:
    from torchnorms.explanation.explanation import Explanation

WIDTH = 88
_INTERVAL = re.compile(r" ± | \([-\d.,]+ to ")


def summary(explanation: "Explanation") -> str:
    parts = [
        _opening(explanation),
        *map(_wrapped, findings.findings(explanation)),
        *(_sanctions(explanation) if explanation.norm.rules else []),
        *_incomes(explanation),
        *map(_wrapped, sentences.caveats(explanation)),
        f"± is a 95% interval over {sentences.lifetimes(explanation)}.\n"
        "Payoffs, payments and the times that a rule is due are per agent and step.",
    ]
    return "\n\n".join(parts)


def _wrapped(text: str) -> str:
    """An estimate stays on one line."""
    joined = _INTERVAL.sub(lambda found: found[0].replace(" ", "\0"), text)
    return textwrap.fill(joined, WIDTH).replace("\0", " ")


def _opening(explanation: "Explanation") -> str:
    lines = [sentences.headline(explanation), *(f"  {rule}" for rule in explanation.variations)]
    lines.append(f"Payoff:          {_payoff(explanation.periods[-1].payoff)}")
    if explanation.without:
        lines.append(f"Without a norm:  {_payoff(explanation.without.payoff)}")
    return "\n".join([*lines, sentences.verdict(explanation)])


def _payoff(found: Estimate) -> str:
    survived = "" if found.survived is None else f", {percentage(found.survived)} survived"
    return estimate(found) + survived


def _sanctions(explanation: "Explanation") -> list[str]:
    periods = explanation.periods
    payments = [
        [
            f"  {plural(payer)} → {plural(receiver)}",
            *(estimate(p.payments[payer, receiver].paid) for p in periods),
        ]
        for payer, receiver in findings.payments(explanation, periods[0])
    ]
    rules = [_rule(rule, explanation) for rule in explanation.variations]
    return [table(["Who pays whom", *map(sentences.period, periods)], payments), *rules]


def _rule(rule: Rule, explanation: "Explanation") -> str:
    found, title = explanation.variations[rule], sentences.short_rule(rule)
    rows = []
    for period in explanation.periods:
        due, afforded = period.uses[rule]
        use = (
            f"due {estimate(due)} times, afforded in {percent(afforded)}"
            if afforded
            else "never due"
        )
        rows.append((sentences.period(period), use))
    rows.append(("lost without it", estimate(found.loss)))
    if found.works:
        ends = f"its ends lie within {sentences.range_ends(found)}"
        rows.append(("works at amounts", f"{sentences.working_range(found)}; {ends}"))
    width = max(len(label) for label, _ in rows)
    return "\n".join([title[0].upper() + title[1:], *(f"  {a:{width}}  {b}" for a, b in rows)])


def _incomes(explanation: "Explanation") -> list[str]:
    end, without = explanation.periods[-1], explanation.without
    rows = [
        [f"  {role}", percent(end.role_shares[role]), *map(estimate, income)]
        for role, income in end.incomes.items()
    ]
    rows.append(["  Gini coefficient", "", *map(estimate, end.gini)])
    heads = [f"Income, {sentences.period(end)}", "share", "before sanctions", "after", "kept"]
    lines = [f"Agents who change role in a step: {percent(end.role_changes)}."]
    if without:
        lines.append(
            f"Without a norm {percent(without.role_changes)} do, and the Gini coefficient is "
            f"{estimate(without.gini.kept)}."
        )
    if kept := findings.kept(explanation):
        lines.append(_wrapped(kept))
    if end.enforcement:
        lines.append(sentences.enforcement(end.enforcement))
    return [table(heads, rows), "\n".join(lines)]
