"""Results in words and in plain-text tables."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from torchnorms.base.errors import escaped
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.measures.drift import PER_STEPS
from torchnorms.experiment.measures.table import MEASURE_WORDS, MEASURES
from torchnorms.experiment.results import Result
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import percentage

MOST_LAYOUT_CELLS = 2500
LONGEST_WORD = 40  # that a table keeps on one line
_ESTIMATE = re.compile(r"[-\d.,%]+ (± [\d.,%]+|\([-\d.,%]+ to [-\d.,%]+\))")  # on one line


def summary(result: Result) -> str:
    best, baseline = result.best, result.baseline
    lines = [_heading(result), *(f"  {line}" for line in _answer(result)), ""]
    facts = {"Payoff": str(best.payoff)}
    if compares := len(result.compared) > 1:
        words = "No norm and no rivals" if best.norm_shares else "Learners with no norm"
        facts[words] = str(baseline.payoff)
    for name, found in best.estimates.items():
        facts |= {} if MEASURES[name].by_holder else {MEASURES[name].words: str(found)}
    if result.settings["evolution"].get("aggregate") == "worst" and best.objective:
        facts["Worst environment"] = facts.pop("Objective")
    for name, found in best.measures.items():
        without = f"; {baseline.measures[name].in_short()} with no norm" * compares
        facts[MEASURE_WORDS.get(name, escaped(name, but=""))] = f"{found}{without}"
    facts["Roles"] = ", ".join(f"{role} {share:.0%}" for role, share in best.role_shares.items())
    if result.front and len(result.runs) > 1:
        agreeing = sum(_payments(run.norm) == _payments(best.norm) for run in result.runs)
        facts["Agreement"] = f"{agreeing} of {len(result.runs)} runs agree on who pays whom"
    if len(result.runs) > 1:
        payoffs = [run.payoff.mean for run in result.runs]
        mean = sum(payoffs) / len(payoffs)
        facts["Payoffs of all runs"] = f"{min(payoffs):.2f} to {max(payoffs):.2f}, mean {mean:.2f}"
    lines += [f"{name + ':':<22} {fact}" for name, fact in facts.items()]
    if best.environments:
        lines += ["", environments_table(result, best)]
    if best.norm_shares:
        lines += ["", _holders_table(result)]
    if notices := drift_notices(best, baseline) + interval_notices([result]):
        lines += ["", *notices]
    if any(run.front for run in result.runs):
        lines += ["", "The best norm at each rule count (a>b=+1: a encourages b by 1):"]
        lines.append(front_table(result))
    return "\n".join(lines)


def environments_table(result: Result, entry: Entry) -> str:
    pairs = zip(entry.environments, result.baseline.environments, strict=True)
    each = zip(result.environment_names, pairs, strict=True)
    rows = [(name, own.in_short(), without.in_short()) for name, (own, without) in each]
    return table(["environment", "payoff, 95%", "with no norm"], rows)


def _payments(norm: Norm) -> set[tuple[str, str]]:
    """A reward and its mirror, in which the receiver takes it, move the same money."""
    return {rule.parties for rule in norm.rules}


def _holders_table(result: Result) -> str:
    best, names = result.best, ["this norm"]
    for number, rules in enumerate(result._rivals, 1):
        rival = Norm(result.roles, rules)
        names.append(f"rival {number}: {rival.in_short() if rival.rules else 'free riders'}")
    rows = [
        (name, share.as_share(), paid.in_short() if paid else "", paid.n if paid else 0)
        for name, share, paid in zip(names, best.norm_shares, best.holder_payoff, strict=True)
    ]
    columns = (f"{MEASURES[name].words}, 95%" for name in ("norm_shares", "holder_payoff"))
    return table(["held", *columns, "lifetimes with any"], rows)


def drift_notices(entry: Entry, baseline: Entry) -> list[str]:
    drifts = {"The payoff": entry.drift}
    if entry.rules or entry.layout is not None or entry.norm_shares:
        drifts["The payoff with no norm"] = baseline.drift
    return [
        f"{whose} is still {direction(drift)} at the end of the lifetime, by {abs(drift):.2g} per "
        f"{PER_STEPS} steps, so it depends on learning.steps."
        for whose, drift in drifts.items()
        if drift
    ]


def interval_notices(results: Iterable[Result]) -> list[str]:
    pastures = (one for one in results if one.settings.get("game", {}).get("name") == "pasture")
    if all(one.best.payoff.survived is not None for one in pastures):
        return []
    return [
        "Results that an earlier version stored have intervals that allow for no unseen collapse, "
        "and may be far too narrow. Evaluate the norm again with another `output`."
    ]


def _heading(result: Result) -> str:
    what = "norm" if result.best.layout is None else "layout"
    where = f"on the {result.engine} engine"
    where += "" if result.device in (None, "cpu") else f", on {result.device}"
    if result.command == "train":
        return f"Best {what} (run {result.best.run}, {where}):"
    approach = result.settings["approach"].replace("_", "-")
    who = f"The {what}" if approach in ("norm", "global") else f"{approach.capitalize()} learners"
    return f"{who} ({where}):"


def _answer(result: Result) -> list[str]:
    layout = result.best.layout
    if layout is None:
        return str(result.best.norm).splitlines()
    if len(layout) > MOST_LAYOUT_CELLS:
        return ["See result.json."]
    width = result.settings.get("grid", {}).get("width", 40)
    rows = (layout[start : start + width] for start in range(0, len(layout), width))
    key = ", ".join(f"{number:x} = {role}" for number, role in enumerate(result.roles))
    return [*(" ".join(f"{role:x}" for role in row) for row in rows), key]


def front_table(result: Result) -> str:
    front = result.front
    columns = {
        "rules": [f"{'*' if one.norm == result.best.norm else ''}{one.rules}" for one in front],
        **payoff_columns(front),
        "norm": [answer_in_short(one) for one in front],
    }
    return table(list(columns), zip(*columns.values(), strict=True))


def answer_in_short(entry: Entry) -> str:
    fixed = entry.layout is not None and not entry.rules
    return "a fixed layout" if fixed else entry.norm.in_short()


def payoff_columns(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """All but the payoff have columns only where some entry has them."""
    shares, outcomes = [one.payoff.survived for one in entries], [one.outcomes for one in entries]
    columns = {
        f"{name}, 95%": [own[name].in_short() if name in own else "" for own in outcomes]
        for name in dict.fromkeys(name for own in outcomes for name in own)
    }
    columns |= {
        "survived": ["" if share is None else percentage(share) for share in shares],
        "held by, 95%": [e.norm_shares[0].as_share() if e.norm_shares else "" for e in entries],
        "still": [direction(entry.drift) for entry in entries],
    }
    return {name: cells for name, cells in columns.items() if any(cells)}


def direction(drift: float | None) -> str:
    return "" if not drift else "rising" if drift > 0 else "falling"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Cells are text, never markup."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid, least = Table(box=None, pad_edge=False), []
    cells = [[escaped(str(cell), but="") for cell in row] for row in rows]
    for name, *column in zip(header, *cells, strict=True):
        whole = [cell for cell in column if _ESTIMATE.fullmatch(cell)]  # and no word is cut either
        least.append(min(max(map(len, [name, *whole, *" ".join(column).split()])), LONGEST_WORD))
        fixed = least[-1] if whole else None
        grid.add_column(Text(name), overflow="fold", width=fixed, min_width=least[-1])
    for row in cells:
        grid.add_row(*map(Text, row))
    text, width = io.StringIO(), max(100, sum(least) + 2 * len(least))
    Console(file=text, width=width, color_system=None, force_jupyter=False).print(grid, crop=False)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
