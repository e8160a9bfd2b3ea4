"""An explanation as plain text."""

import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from torchnorms.model.norm import plural
from torchnorms.views.report import words
from torchnorms.views.report.words import estimate, percent

if TYPE_CHECKING:
    from torchnorms.explanation.explanation import Explanation


def summary(explanation: "Explanation") -> str:
    parts = [
        _opening(explanation),
        *(_sanctions(explanation) if explanation.norm.rules else []),
        *_incomes(explanation),
        *words.caveats(explanation),
        f"± is a 95% interval over {words.counted(explanation.replicates, 'fresh lifetime')}. "
        "Amounts are per agent and step.",
    ]
    return "\n\n".join(parts)


def _opening(explanation: "Explanation") -> str:
    lines = [words.headline(explanation), *(f"  {rule}" for rule in explanation.norm.rules)]
    lines.append(f"Payoff:          {estimate(explanation.periods[-1].payoff)}")
    if explanation.without:
        lines.append(f"Without a norm:  {estimate(explanation.without.payoff)}")
    return "\n".join([*lines, words.verdict(explanation)])


def _sanctions(explanation: "Explanation") -> list[str]:
    periods, variations = explanation.periods, explanation.variations
    payments = [
        [
            f"{plural(payer)} → {plural(receiver)}",
            *(estimate(p.payments[payer, receiver].paid) for p in periods),
        ]
        for payer, receiver in periods[0].payments
    ]
    uses = [
        [
            words.short_rule(rule) if period is periods[0] else "",
            words.period(period),
            estimate(period.uses[rule].due),
            percent(period.uses[rule].afforded),
        ]
        for rule in variations
        for period in periods
    ]
    changes = [
        [
            words.short_rule(rule),
            estimate(found.loss),
            words.working_range(found),
            words.range_ends(found),
        ]
        for rule, found in variations.items()
    ]
    return [
        _table(["Who pays whom", *map(words.period, periods)], payments),
        _table(["How often", "", "times due", "afforded"], uses),
        _table(
            ["Each rule", "lost without it", "works at amounts", "its ends lie within"], changes
        ),
    ]


def _incomes(explanation: "Explanation") -> list[str]:
    end, without = explanation.periods[-1], explanation.without
    rows = [
        [role, percent(end.role_shares[role]), *map(estimate, income)]
        for role, income in end.incomes.items()
    ]
    rows.append(["Gini coefficient", "", *map(estimate, end.gini)])
    heads = [f"Income, {words.period(end)}", "share", "before sanctions", "after", "kept"]
    lines = [f"Agents who change role in a step: {percent(end.role_changes)}."]
    if without:
        lines.append(
            f"Without a norm {percent(without.role_changes)} do, and the Gini coefficient is "
            f"{estimate(without.gini.kept)}."
        )
    if end.enforcement:
        lines.append(words.enforcement(end.enforcement))
    return [_table(heads, rows), "\n".join(lines)]


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(*heads, box=None, pad_edge=False)
    for first, *others in rows:
        table.add_row(Text(f"  {first}"), *map(Text, others))
    text = io.StringIO()
    Console(file=text, width=200, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
