"""A result as tidy rows and as a figure."""

import functools
import itertools
import json
from typing import Any

import numpy as np

from torchnorms.engines.results.tables import check_table, data_frame
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.measures.table import estimate_cells, measure_cells
from torchnorms.experiment.recording import (
    environment_label,
    recorded_frame,
    side_by_side,
    tables_in,
)
from torchnorms.experiment.results import Result
from torchnorms.files.tables import Row
from torchnorms.model.statistics import Estimate
from torchnorms.plotting import comparisons, figures
from torchnorms.plotting.histories import history_rows
from torchnorms.plotting.panels import Panel, chosen, figure_of, in_rows
from torchnorms.plotting.style import Figure


def entry_row(entry: Entry, result: Result) -> Row:
    row = {"run": entry.run, **estimate_row("payoff", entry.payoff), "rules": entry.rules}
    row |= {"fitness": entry.fitness, "lifetimes": entry.lifetimes}
    row |= measure_cells(entry.estimates, by_holder=False) | outcome_cells(entry, result)
    if entry.payoff.survived is not None:
        row["survived"] = entry.payoff.survived
    row |= measure_cells(entry.estimates, by_holder=True)
    row |= {f"share_{role}": share for role, share in entry.role_shares.items()}
    return row | {"norm": json.dumps(entry.norm.to_dict(), ensure_ascii=False)}


def outcome_cells(entry: Entry, result: Result) -> Row:
    """The chosen measures, and each environment's payoff and baseline."""
    estimates, names = dict(entry.measures), result.environment_names
    pairs = zip(entry.environments, result.baseline.environments, strict=False)
    for name, (own, without) in zip(names, pairs, strict=False):
        estimates |= {f"payoff_in_{name}": own, f"payoff_without_norm_in_{name}": without}
    return {k: v for name, one in estimates.items() for k, v in estimate_cells(name, one).items()}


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
        {"run": entry.run, "replicate": number, "seed": seed, "payoff": entry.samples[number]}
        | {"payoff_without_norm": without.get(seed)}
        for entry in result.runs
        for number, seed in enumerate(result.seeds(entry))
    ]


def result_frame(result: Result, table: str) -> Any:
    if table not in ("runs", "front", "lifetimes"):
        check_table(table, ["runs", "front", "lifetimes", *tables_in(result._recording)])
        return recorded_frame([({}, result._recording)], table)
    if table == "lifetimes":
        return data_frame(lifetime_rows(result))
    without = {"payoff_without_norm": result.baseline.payoff.mean}
    return data_frame([entry_row(entry, result) | without for entry in getattr(result, table)])


def result_figure(result: Result, show: Any, ax: Any) -> Figure:
    best = result.best
    recording = [] if show in ("norm", "front", "replicates") else result._recording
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
    panels = {name: Panel(draw, 4.4 if name == "norm" else 5.6) for name, draw in draws.items()}
    entries = {f"{e.rules} rule{'s' * (e.rules > 1)}": e for e in result.front if e.rules}
    entries = {"no norm": result.baseline} | entries if entries else result.compared
    panels |= outcome_panels(entries, dict.fromkeys(entries, result))
    usual = ["norm", "front" if result.front else "replicates"]
    recorded = list(dict.fromkeys(name for part in recording for name in part.histories.arrays))
    more = usual_outcome_panels(best)
    names = chosen(show, [*panels, *recorded], usual + more + recorded if ax is None else usual[1:])
    rows = in_rows(own, 2) if (own := [panels[n] for n in names if n in panels]) else []
    for histories, labels in side_by_side(recording):
        some = [name for name in names if name not in panels and name in histories.arrays]
        rows += history_rows(histories, some, labels, range(len(labels)))
    return figure_of(rows, ax, "choose one with show=, or plot what `replay` gives")


def outcome_panels(entries: dict[str, Entry], results: dict[str, Result]) -> dict[str, Panel]:
    """Norms by environments, and each outcome against each other. Both dicts go by label."""
    panels, cells = {}, {}
    shown = dict.fromkeys(name for one in entries.values() for name in one.outcomes)
    for label, entry in entries.items():
        names = map(environment_label, results[label].environment_names)
        cells[label] = dict(zip(names, entry.environments, strict=False))
    if any(cells.values()):
        panels["environments"] = comparisons.matrix_panel(cells)
    for down, across in itertools.permutations(shown, 2):
        points = {
            label: (entry.outcomes[across], entry.outcomes[down])
            for label, entry in entries.items()
            if {across, down} <= entry.outcomes.keys()
        }
        words = (outcome_words(name) for name in (across, down))
        panels[f"{down}_vs_{across}"] = comparisons.trade_off_panel(points, *words)
    return panels


def usual_outcome_panels(entry: Entry) -> list[str]:
    first = list(entry.measures)[:1]
    return ["environments"] * bool(entry.environments) + [f"payoff_vs_{name}" for name in first]


def outcome_words(name: str) -> str:
    return {"gini": "Gini coefficient", "worst_off": "the poorest agent's payoff"}.get(name, name)


def plotted_front(result: Result) -> figures.Front:
    """Of what the search maximised."""
    of = "objective" if result.best.objective else "payoff"
    found = [one for run in result.runs for one in run.front or [run]]
    is_worst = result.settings["evolution"].get("aggregate") == "worst"
    return figures.Front(
        {entry.rules: entry.outcomes[of] for entry in result.front},
        [(one.rules, one.outcomes[of].mean) for one in found],
        (result.best.rules, result.best.outcomes[of].mean),
        result._penalty,
        "score in the worst environment" if is_worst else of,
    )
