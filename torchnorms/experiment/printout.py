"""Results in words and in plain-text tables."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from torchnorms.base.errors import escaped
from torchnorms.experiment.measures.drift import drift_notice
from torchnorms.experiment.sweep.tables import SURVIVAL_COLUMNS
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate, percentage

if TYPE_CHECKING:
    from torchnorms.experiment.results import Entry, Result
    from torchnorms.experiment.sweep.design import Design
    from torchnorms.experiment.sweep.results import Sweep

MOST_ROWS = 40
MOST_LAYOUT_CELLS = 2500
_ESTIMATE = re.compile(r"[-\d.,%]+ (± [\d.,%]+|\([-\d.,%]+ to [-\d.,%]+\))")  # on one line


def summary(result: "Result") -> str:
    best, baseline = result.best, result.baseline
    lines = [_heading(result), *(f"  {line}" for line in _answer(result)), ""]
    facts = {"Payoff": str(best.payoff)}
    if best.norm_shares:
        facts["No norm and no rivals"] = str(baseline.payoff)
    elif best.rules or best.layout is not None:
        facts["Learners with no norm"] = str(baseline.payoff)
    if best.objective:
        facts["Objective"] = str(best.objective)
    for number, payoff in enumerate(best.environments, 1):
        facts[f"In environment {number}"] = str(payoff)
    if best.enforcers:
        facts |= {"Enforcers": str(best.enforcers), "Non-enforcers": str(best.non_enforcers)}
        facts["Their lead"] = str(best.non_enforcer_gain)
    facts["Roles"] = ", ".join(f"{role} {share:.0%}" for role, share in best.role_shares.items())
    if result.front and len(result.runs) > 1:
        agreeing = sum(run.norm.pattern == best.norm.pattern for run in result.runs)
        facts["Agreement"] = (
            f"{agreeing} of {len(result.runs)} runs have these rules, amounts aside"
        )
    if len(result.runs) > 1:
        payoffs = [run.payoff.mean for run in result.runs]
        mean = sum(payoffs) / len(payoffs)
        facts["Payoffs of all runs"] = f"{min(payoffs):.2f} to {max(payoffs):.2f}, mean {mean:.2f}"
    lines += [f"{name + ':':<23}{fact}" for name, fact in facts.items()]
    if best.norm_shares:
        lines += ["", _holders_table(result)]
    if notices := drift_notices(best, baseline) + interval_notices([result]):
        lines += ["", *notices]
    if any(run.front for run in result.runs):
        lines += ["", "The best norm at each rule count (a>b=+1: a encourages b by 1):"]
        lines.append(front_table(result))
    return "\n".join(lines)


def _holders_table(result: "Result") -> str:
    best, names = result.best, ["this norm"]
    for number, rules in enumerate(result.settings["rivals"]["norms"], 1):
        rival = Norm(result.roles, rules)
        names.append(f"rival {number}: {rules_in_short(rival) if rival.rules else 'free riders'}")
    rows = [
        (name, share_with_error(share), with_error(paid) if paid else "", paid.n if paid else 0)
        for name, share, paid in zip(names, best.norm_shares, best.holder_payoff, strict=True)
    ]
    return table(["held", "final share, 95%", "holders' payoff, 95%", "lifetimes with any"], rows)


def drift_notices(entry: "Entry", baseline: "Entry") -> list[str]:
    drifts = {"The payoff": entry.drift}
    if entry.rules or entry.layout is not None or entry.norm_shares:
        drifts["The payoff with no norm"] = baseline.drift
    return [drift_notice(whose, drift) for whose, drift in drifts.items() if drift]


def interval_notices(results: Iterable["Result"]) -> list[str]:
    pastures = (one for one in results if one.settings.get("game", {}).get("name") == "pasture")
    if all(one.best.payoff.survived is not None for one in pastures):
        return []
    return [
        "Results that an earlier version stored have intervals that allow for no unseen collapse, "
        "and may be far too narrow. Evaluate the norm again with another `output`."
    ]


def _heading(result: "Result") -> str:
    what = "norm" if result.best.layout is None else "layout"
    where = f"on the {result.engine} engine" + (
        "" if result.device in (None, "cpu") else f", on {result.device}"
    )
    if result.command == "train":
        return f"Best {what} (run {result.best.run}, {where}):"
    approach = result.settings["approach"].replace("_", "-")
    who = f"The {what}" if approach in ("norm", "global") else f"{approach.capitalize()} learners"
    return f"{who} ({where}):"


def _answer(result: "Result") -> list[str]:
    layout = result.best.layout
    if layout is None:
        return str(result.best.norm).splitlines()
    if len(layout) > MOST_LAYOUT_CELLS:
        return ["See result.json."]
    width = result.settings.get("grid", {}).get("width", 40)
    rows = (layout[start : start + width] for start in range(0, len(layout), width))
    key = ", ".join(f"{number:x} = {role}" for number, role in enumerate(result.roles))
    return [*(" ".join(f"{role:x}" for role in row) for row in rows), key]


def front_table(result: "Result") -> str:
    front = result.front
    columns = {
        "rules": [f"{'*' if one.norm == result.best.norm else ''}{one.rules}" for one in front],
        **_payoff_columns(front),
        "norm": [_rules(one) for one in front],
    }
    return table(list(columns), zip(*columns.values(), strict=True))


def _rules(entry: "Entry") -> str:
    fixed = entry.layout is not None and not entry.rules
    return "a fixed layout" if fixed else rules_in_short(entry.norm)


def rules_in_short(norm: Norm) -> str:
    return ", ".join(f"{r.actor}>{r.target}={r.amount:+.2f}" for r in norm.rules) or "no rules"


def share_with_error(share: Estimate) -> str:
    return "{} ({:.0%} to {:.0%})".format(percentage(share.mean), *share.ci95 or (0, 1))


def with_error(estimate: Estimate) -> str:
    if estimate.ci95 is None:
        return f"{estimate.mean:.2f}"
    if estimate.symmetric:
        return f"{estimate.mean:.2f} ± {estimate.half_width:.2f}"
    return "{:.2f} ({:.2f} to {:.2f})".format(estimate.mean, *estimate.ci95)


def _payoff_columns(entries: Sequence["Entry"]) -> dict[str, list[str]]:
    """All but the payoff have columns only where some entry has them."""
    shares = [entry.payoff.survived for entry in entries]
    columns = {
        "payoff, 95%": [with_error(entry.payoff) for entry in entries],
        "survived": ["" if share is None else percentage(share) for share in shares],
        "held by, 95%": [
            share_with_error(entry.norm_shares[0]) if entry.norm_shares else "" for entry in entries
        ],
        "still": [_direction(entry.drift) for entry in entries],
    }
    return {name: cells for name, cells in columns.items() if any(cells)}


def _direction(drift: float | None) -> str:
    return "" if not drift else "rising" if drift > 0 else "falling"


def sweep_summary(sweep: "Sweep") -> str:
    if sweep.design:
        return _design_summary(sweep, sweep.design)
    shown = sweep.results[:MOST_ROWS]
    payoffs = _payoff_columns([result.best for _, result in shown])
    rows = [
        (
            *(_short(value, 6) for value in values.values()),
            *payoff,
            f"{r.baseline.payoff.mean:.2f} {_direction(r.baseline.drift)}".rstrip(),
            _rules(r.best),
        )
        for (values, r), *payoff in zip(shown, *payoffs.values(), strict=True)
    ]
    lines = [table([*sweep.keys, *payoffs, "no norm", "best norm"], rows)] if rows else []
    if any(result.best.drift or result.baseline.drift for _, result in shown):
        lines.append("A payoff that is still rising or falling depends on learning.steps.")
    lines += interval_notices(result for _, result in sweep.results) + _gpu_notices(sweep)
    if pairs := sweep.differences:
        names = [name for name in pairs[0] if name not in ("sd", "n", *SURVIVAL_COLUMNS)]
        cells = ([_short(pair[name], 4) for name in names] for pair in pairs[:MOST_ROWS])
        lines += ["", "Differences in payoff, on the same seeds:", table(names, cells)]
    if max(len(sweep.results), len(pairs)) > MOST_ROWS:
        lines.append(f"These are the first {MOST_ROWS} rows; the CSV files have all.")
    return "\n".join(lines)


def _gpu_notices(sweep: "Sweep") -> list[str]:
    devices = {one for _, r in sweep.results if r.device for one in r.device.split(", ")}
    return [f"It ran on {', '.join(sorted(devices))}."] if devices - {"cpu"} else []


def _design_summary(sweep: "Sweep", design: "Design") -> str:
    name = "A Sobol' design" if design.has_indices else "A Latin hypercube"
    lines = [f"{name} of {design.size:,} points over {len(design.ranges)} keys."]
    if results := [result for _, result in sweep.results]:
        payoffs = [run.payoff.mean for result in results for run in result.runs]
        mean = sum(payoffs) / len(payoffs)
        lines.append(f"Payoffs are {min(payoffs):.2f} to {max(payoffs):.2f}, mean {mean:.2f}.")
        if drifting := sum(bool(result.best.drift) for result in results):
            lines.append(f"{drifting:,} are still rising or falling, so depend on learning.steps.")
    lines += _gpu_notices(sweep)
    if rows := sweep.indices[:MOST_ROWS]:
        names, kinds = list(rows[0])[:-6], ("first_order", "total")
        cells = (
            [row[name] for name in names]
            + [f"{row[k]:.2f} ({row[k + '_low']:.2f} to {row[k + '_high']:.2f})" for k in kinds]
            for row in rows
        )
        lines += ["", "Shares of the variance, with 95% intervals:"]
        lines.append(table([*names, "first order", "total"], cells))
        if len(sweep.indices) > MOST_ROWS:
            lines.append(f"These are the first {MOST_ROWS} rows; indices.csv has all.")
    elif design.has_indices and len(results) == len(sweep.settings):
        lines.append("The payoff does not vary, so it has no indices.")
    return "\n".join(lines)


def _short(value: Any, digits: int) -> Any:
    """A number with fewer digits, and a mapping without JSON's quotes."""
    if isinstance(value, str) and value.startswith('{"'):
        return value.replace('"', "")
    return f"{value:.{digits}g}" if isinstance(value, float) else value


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Cells are text, never markup."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, pad_edge=False)
    cells = [[escaped(str(cell), but="") for cell in row] for row in rows]
    for name, *column in zip(header, *cells, strict=True):
        widths = [len(cell) for cell in column if _ESTIMATE.fullmatch(cell)]
        grid.add_column(
            Text(name), overflow="fold", width=max(len(name), *widths) if widths else None
        )
    for row in cells:
        grid.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=100, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
