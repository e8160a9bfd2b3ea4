"""The comparison of approaches: where they end, how they get there, and their final grids."""

import numpy as np

from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.figures import drawing
from torchnorms.paper.figures.drawing import APPROACHES, PAYOFF, FigureWithData
from torchnorms.paper.sizes import game_of
from torchnorms.paper.table import ROLES, Rows, Tables
from torchnorms.plotting.figures import draw_role_grid
from torchnorms.plotting.style import legend_keys

_SERIES = {
    "settlement": {"payoff": "payoff", "waste": "waste per cell", "attacks": "unguarded attacks"},
    "pasture": {"payoff": "payoff", "resource": "resource per cell"},
}


def _bars(lifetimes: Rows) -> Rows:
    """With the intervals of the verdicts, which allow for collapses that were not seen."""
    bars = drawing.means(lifetimes, ("environment", "approach"), "payoff")
    for bar, rows in zip(bars, lifetimes.groups("environment", "approach").values(), strict=True):
        if game_of(bar["environment"]) == "pasture":
            down, up = Sample.of_lifetimes(rows, "payoff", collapses=True).collapse_margins
            bar.update(payoff_low=bar["payoff"] - down, payoff_high=bar["payoff"] + up)
        if len(whole := rows.column("life_payoff")):
            bar["life_payoff"] = whole.mean()
    return bars


def payoffs(tables: Tables) -> FigureWithData:
    lifetimes, runs = tables["lifetimes"], tables["runs"]
    bars = _bars(lifetimes)
    shown = [name for name in APPROACHES if name in bars.distinct("approach")]
    optimum = tables.get("optimum", Rows())
    figure, panels = drawing.panels(bars, sharey=True, sharex="row")
    for environment, axes in panels:
        most = max(r["payoff"] for r in bars if game_of(r["environment"]) == game_of(environment))
        width = 1.1 * max(most, 1)
        for row in bars.where(environment=environment):
            y, colour = shown.index(row["approach"]), APPROACHES[row["approach"]][1]
            payoff = row["payoff"]
            error = [[payoff - row["payoff_low"]], [row["payoff_high"] - payoff]]
            axes.barh(y, payoff, 0.76, color=colour, alpha=0.55)
            axes.errorbar(payoff, y, xerr=error, color="k", linewidth=1)
            if "life_payoff" in row:
                axes.vlines(row["life_payoff"], y - 0.38, y + 0.38, "k", linewidth=1.6)
            own = runs.where(environment=environment, approach=row["approach"])
            dots = own.column("horizon_payoff")
            ys = y + 0.6 * drawing.scattered(len(dots))
            axes.scatter(dots, ys, 8, "w", edgecolors="k", linewidths=0.4, zorder=3, clip_on=False)
            reached = max(payoff, row.get("life_payoff", 0))
            x = 0.04 * width + (reached if reached < 0.25 * width else 0)
            axes.text(x, y, f"{payoff:.2f}", va="center_baseline", size=8.5)
        for row in optimum.where(environment=environment):
            axes.axvline(row["payoff"], color="k", linestyle=":", linewidth=1)
        axes.set_yticks(range(len(shown)), [APPROACHES[name][0] for name in shown])
        axes.tick_params(axis="y", length=0)
        axes.set(xlim=(0, width), ylim=(len(shown) - 0.5, -0.5), xlabel=PAYOFF)
    note = (
        "Bars: fresh lifetimes with their 95% interval; for norms, the best run's. "
        "Dots: every run's norm. Dotted: the integer program's fixed layout."
    )
    if bars.distinct("life_payoff"):
        note += " Upright lines: the mean over the whole learning curve."
    drawing.finish(figure, note, lifetimes)
    data = Rows({"mark": "bar", **row} for row in bars)
    for row in runs:
        where = {name: row[name] for name in ("environment", "approach")}
        data.append({"mark": "dot", **where, "payoff": row["horizon_payoff"]})
    for row in optimum:
        data.append({"mark": "line", "environment": row["environment"], "payoff": row["payoff"]})
    return FigureWithData(figure, data)


def curves(tables: Tables, game: str) -> FigureWithData:
    environments, series = drawing.environments(tables["curves"], game), _SERIES[game]
    data = tables["curves"].where(environment=environments.__contains__)
    size = max(6, 1 + 2 * len(environments)), 1.3 + 1.6 * len(series)
    figure, axes = drawing.grid(size, len(series), len(environments), sharex=True, sharey="row")
    for environment, column in zip(environments, axes.T, strict=True):
        for approach, (name, colour) in APPROACHES.items():
            rows = data.where(environment=environment, approach=approach)
            line = "--" if approach == "selfish" else "-"  # often on top of the half-altruists
            for key, one in zip(series, column, strict=True) if rows else ():
                drawing.curve(one, rows, key, color=colour, label=name, ls=line)
        column[0].set_title(drawing.title(environment))
        column[-1].set_xlabel("step")
    for words, one in zip(series.values(), axes[:, 0], strict=True):
        one.set_ylabel(words)
    note = "Means over fresh lifetimes, payoff with its 95% interval; for norms, the best run's."
    drawing.finish(figure, note, tables["lifetimes"].where(environment=environments.__contains__))
    return FigureWithData(figure, data)


def grids(tables: Tables, game: str) -> FigureWithData:
    environments, roles = drawing.environments(tables["grids"], game), ROLES[game]
    data = tables["grids"].where(environment=environments.__contains__)
    shown = [name for name in APPROACHES if name in data.distinct("approach")]
    size = 1.5 + 1.2 * len(shown), 1 + 1.2 * len(environments)
    figure, axes = drawing.grid(size, len(environments), len(shown))
    for row in data:
        one = axes[environments.index(row["environment"]), shown.index(row["approach"])]
        draw_role_grid(one, np.array(list(row["grid"]), int).reshape(10, 10), border=0.3)
    for name, one in zip(shown, axes[0], strict=True):
        one.set_title(APPROACHES[name][0])
    for environment, one in zip(environments, axes[:, 0], strict=True):
        one.set_ylabel(drawing.title(environment), rotation=0, ha="right", va="center")
    key = legend_keys(roles)
    figure.legend(handles=key, loc="outside upper center", ncols=len(key), frameon=False)
    note = "Roles at the end of the lifetime of median payoff; for norms, the best run's."
    if game == "pasture":
        note += " In a dead pasture no role pays, and learners end up choosing at random."
    drawing.finish(figure, note, tables["lifetimes"].where(environment=environments.__contains__))
    return FigureWithData(figure, data)
