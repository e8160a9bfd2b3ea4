"""An explanation as plain text."""

import re
import textwrap

from torchnorms.experiment.printout import environments_table, table
from torchnorms.explanation.explanation import Explanation
from torchnorms.explanation.report import findings, rivalry, sentences
from torchnorms.explanation.report.sentences import estimate, percent
from torchnorms.model.rules import Rule, plural
from torchnorms.model.statistics import Estimate, percentage

WIDTH = 88
_INTERVAL = re.compile(r" ± | \([-\d.,]+ to ")


def summary(explanation: Explanation) -> str:
    found = explanation.free_riding
    parts = [
        _opening(explanation),
        *(_wrapped(f"{asked} {said}") for asked, said in findings.answers(explanation).items()),
        *_environments(explanation),
        *map(_wrapped, rivalry.among_rivals(explanation)),
        *(_holders(explanation) if explanation.periods[-1].holders else []),
        *(_sanctions(explanation) if explanation.norm.rules else []),
        *(_punishment(explanation) if explanation.periods[-1].punishment else []),
        *map(_wrapped, [rivalry.costly_rules(explanation), rivalry.mirror(found)] if found else []),
        *_incomes(explanation),
        *([_wrapped(findings.split(explanation))] if explanation.split else []),
        *split_tables(explanation),
        *map(_wrapped, sentences.caveats(explanation)),
        f"± is a 95% interval over {sentences.lifetimes(explanation)}.\n"
        "Payoffs, payments and the times that a rule is due are per agent and step.",
    ]
    return "\n\n".join(parts)


def _wrapped(text: str) -> str:
    """An estimate stays on one line."""
    joined = _INTERVAL.sub(lambda found: found[0].replace(" ", "\0"), text)
    return textwrap.fill(joined, WIDTH).replace("\0", " ")


def _opening(explanation: Explanation) -> str:
    lines = [sentences.headline(explanation), *(f"  {rule}" for rule in explanation.variations)]
    lines.append(f"Payoff:          {_payoff(explanation.periods[-1].payoff)}")
    if explanation.without:
        lines.append(f"Without a norm:  {_payoff(explanation.without.payoff)}")
    return "\n".join(lines)


def _payoff(found: Estimate) -> str:
    survived = "" if found.survived is None else f", {percentage(found.survived)} survived"
    return estimate(found) + survived


def _environments(explanation: Explanation) -> list[str]:
    said, entry = sentences.environments(explanation), explanation.entry
    return [environments_table(explanation.result, entry), _wrapped(said)] if said else []


def _holders(explanation: Explanation) -> list[str]:
    named = dict(zip(explanation.replay.norm_names, explanation.periods[-1].holders, strict=True))
    heads = ["Who holds which norm", "at the start", "at the end", "holders' payoff"]
    rows = [
        [f"  {name}", percentage(one.start), percent(one.share), estimate(one.payoff)]
        for name, one in named.items()
    ]
    rules = [
        "\n  ".join([name.capitalize(), *one.norm.sentences()])
        for name, one in list(named.items())[1:]
        if one.norm.rules
    ]
    return [table(heads, rows), *rules]


def _punishment(explanation: Explanation) -> list[str]:
    columns = [findings.punishment(explanation, period) for period in explanation.periods]
    rows = [[f"  {label}", *(estimate(one[label]) for one in columns)] for label in columns[0]]
    title = "Punishment" + (", by all norms" if explanation.periods[-1].holders else "")
    return [table([title, *map(sentences.period, explanation.periods)], rows)]


def split_tables(explanation: Explanation) -> list[str]:
    if (split := explanation.split) is None:
        return []
    tables = []
    for side, title in enumerate(explanation.replay.sides):
        bands, stages = (split.bands, split.without or [])[side], findings.stages(explanation, side)
        rows = [["  share of agents", *(percent(band.share) for band in bands)]]
        if bands[0].gain:
            rows.append(["  gain from the norm", *(estimate(band.gain) for band in bands)])
        rows += [[f"  {label}", *(estimate(b.income[n]) for b in bands)] for n, label in stages]
        rows += [
            [f"  {plural(role)}", *(percent(band.role_shares[role]) for band in bands)]
            for role in explanation.norm.roles
        ]
        tables.append(table([f"{title}, by {split.name}", *map(sentences.band, bands)], rows))
    return tables


def _sanctions(explanation: Explanation) -> list[str]:
    periods = explanation.periods
    payments = [
        [
            f"  {plural(payer)} → {plural(receiver)}"
            if findings.arrives(explanation, explanation.norm, payer, receiver)
            else f"  {plural(payer)}, punished by {plural(receiver)}",
            *(estimate(p.payments[payer, receiver].paid) for p in periods),
        ]
        for payer, receiver in findings.payments(explanation, periods[0])
    ]
    rules = [_rule(rule, explanation) for rule in explanation.variations]
    paid = table(["Who pays whom", *map(sentences.period, periods)], payments)
    return [_wrapped(findings.final_payments(explanation)), paid, *rules]


def _rule(rule: Rule, explanation: Explanation) -> str:
    found, title = explanation.variations[rule], sentences.short_rule(rule)
    rows = []
    for period in explanation.periods:
        due, afforded = period.uses[rule]
        use = f"due {estimate(due)} times, afforded in {percent(afforded)}"
        use = f"{use}, moved {estimate(period.moved[rule])}" if afforded else "never due"
        rows.append((sentences.period(period), use))
    rows.append(("when", findings.when(explanation.timing[rule])))
    rows.append(("lost without it", estimate(found.loss)))
    if explanation.free_riding:
        rows.append(("cost to enforcers", estimate(explanation.free_riding.costs[rule])))
    if found.works:
        ends = f"its ends lie within {sentences.range_ends(found)}"
        rows.append(("works at amounts", f"{sentences.working_range(found)}; {ends}"))
    width = max(len(label) for label, _ in rows)
    return "\n".join([title[0].upper() + title[1:], *(f"  {a:{width}}  {b}" for a, b in rows)])


def _incomes(explanation: Explanation) -> list[str]:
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
    notes = findings.kept(explanation), findings.negative(explanation)
    lines += map(_wrapped, filter(None, notes))
    if end.enforcement:
        lines.append(sentences.enforcement(end.enforcement))
    return [table(heads, rows), "\n".join(lines)]
