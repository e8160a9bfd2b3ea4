"""A sweep in words and in plain-text tables."""

from typing import Any

from torchnorms.experiment import printout
from torchnorms.experiment.sweep.design import Design
from torchnorms.experiment.sweep.results import Sweep
from torchnorms.experiment.sweep.tables import SURVIVAL_COLUMNS, telling_keys

MOST_ROWS = 40


def sweep_summary(sweep: Sweep) -> str:
    if sweep.design:
        return _design_summary(sweep, sweep.design)
    shown = sweep.results[:MOST_ROWS]
    keys = telling_keys([one["values"] for one in sweep.settings], sweep.keys)
    payoffs = printout.payoff_columns([result.best for _, result in shown])
    rows = [
        (
            *(_short(value, 6) for value in map(values.get, keys)),
            *payoff,
            f"{r.baseline.payoff.mean:.2f} {printout.direction(r.baseline.drift)}".rstrip(),
            printout.answer_in_short(r.best),
        )
        for (values, r), *payoff in zip(shown, *payoffs.values(), strict=True)
    ]
    lines = [printout.table([*keys, *payoffs, "no norm", "best norm"], rows)] if rows else []
    if any(result.best.drift or result.baseline.drift for _, result in shown):
        lines.append("A payoff that is still rising or falling depends on learning.steps.")
    lines += printout.interval_notices(result for _, result in sweep.results) + _gpu_notices(sweep)
    if pairs := sweep.differences:
        names = [name for name in pairs[0] if name not in ("sd", "n", *SURVIVAL_COLUMNS)]
        names = [name for name in names if "_difference" not in name]
        cells = ([_short(pair[name], 4) for name in names] for pair in pairs[:MOST_ROWS])
        lines += ["", "Differences in payoff, on the same seeds:", printout.table(names, cells)]
    if max(len(sweep.results), len(pairs)) > MOST_ROWS:
        lines.append(f"These are the first {MOST_ROWS} rows; the CSV files have all.")
    return "\n".join(lines)


def _gpu_notices(sweep: Sweep) -> list[str]:
    devices = {one for _, r in sweep.results if r.device for one in r.device.split(", ")}
    return [f"It ran on {', '.join(sorted(devices))}."] if devices - {"cpu"} else []


def _design_summary(sweep: Sweep, design: Design) -> str:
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
        lines.append(printout.table([*names, "first order", "total"], cells))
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
