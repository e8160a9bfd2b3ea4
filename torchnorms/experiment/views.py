"""A result as tidy rows and as a figure."""

import functools
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from torchnorms.engines.results.tables import check_table, data_frame, history_tables
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.measures.table import measure_cells
from torchnorms.experiment.results import Result
from torchnorms.files.tables import Row
from torchnorms.model.statistics import Estimate
from torchnorms.plotting import figures
from torchnorms.plotting.histories import history_rows
from torchnorms.plotting.panels import Panel, chosen, figure_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def entry_row(entry: Entry) -> Row:
    row = {"run": entry.run, **estimate_row("payoff", entry.payoff), "rules": entry.rules}
    row |= {"fitness": entry.fitness, "lifetimes": entry.lifetimes}
    row |= measure_cells(entry.estimates, by_holder=False)
    if entry.payoff.survived is not None:
        row["survived"] = entry.payoff.survived
    row |= measure_cells(entry.estimates, by_holder=True)
    row |= {f"share_{role}": share for role, share in entry.role_shares.items()}
    return row | {"norm": json.dumps(entry.norm.to_dict(), ensure_ascii=False)}


def estimate_row(name: str, estimate: Estimate) -> Row:
    low, high = estimate.ci95 or (None, None)
    return {
        name: estimate.mean,
        "ci95_low": low,
        "ci95_high": high,
        "sd": estimate.sd,
        "n": estimate.n,
    }


def lifetime_rows(result: Result) -> list[Row]:
    """Each run's reported replicates, with the payoff of no norm where that had the same seed."""
    without = dict(zip(result.seeds(result.baseline), result.baseline.samples, strict=True))
    return [
        {"run": entry.run, "replicate": number, "seed": seed, "payoff": payoff}
        | {"payoff_without_norm": without.get(seed)}
        for entry in result.runs
        for number, (seed, payoff) in enumerate(
            zip(result.seeds(entry), entry.samples, strict=True)
        )
    ]


def result_frame(result: Result, table: str) -> Any:
    recording = result._recording
    recorded = history_tables(recording.histories) if recording else []
    check_table(table, ["runs", "front", "lifetimes", *recorded])
    if recording and table in recorded:
        return data_frame(recording.columns(table, {}))
    if table == "lifetimes":
        return data_frame(lifetime_rows(result))
    without = {"payoff_without_norm": result.baseline.payoff.mean}
    return data_frame([entry_row(entry) | without for entry in getattr(result, table)])


def result_figure(result: Result, show: Any, ax: Any) -> "Figure":
    best, recording = result.best, result._recording
    samples = {name: (entry.samples, entry.payoff) for name, entry in result.compared.items()}
    draws: dict[str, Any] = {
        "norm": functools.partial(figures.draw_norm, norm=best.norm),
        "replicates": functools.partial(figures.draw_replicates, payoffs=samples),
    }
    if best.layout is not None:
        draws["norm"] = lambda axes: figures.draw_roles(
            axes, np.array(best.layout), result.roles, result.config.topology
        )
    if result.front:
        draws["front"] = functools.partial(figures.draw_front, front=plotted_front(result))
    usual = ["norm", "front" if result.front else "replicates"]
    recorded = list(recording.histories.arrays) if recording else []
    names = chosen(show, [*draws, *recorded], usual + recorded if ax is None else usual[1:])
    own = [Panel(draws[n], 4.4 if n == "norm" else 5.6) for n in names if n not in recorded]
    rows = [own] if own else []
    if recording:
        norms = range(len(recording.names))
        some = [name for name in names if name in recorded]
        rows += history_rows(recording.histories, some, recording.names, norms)
    return figure_of(rows, ax, "choose one with show=, or plot what `replay` gives")


def plotted_front(result: Result) -> figures.Front:
    return figures.Front(
        {entry.rules: entry.payoff for entry in result.front},
        [(one.rules, one.payoff.mean) for run in result.runs for one in run.front or [run]],
        (result.best.rules, result.best.payoff.mean),
        result._penalty,
    )
