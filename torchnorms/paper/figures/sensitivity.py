"""The learning rate, the mutation's settings, and the check on shared seeds."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from torchnorms.paper.claims.sensitivity import RUNNERS_UP
from torchnorms.paper.claims.statistics import LEAST_SAMPLE
from torchnorms.paper.figures import drawing
from torchnorms.paper.figures.drawing import LEVELS, PAYOFF, FigureWithData
from torchnorms.paper.studies.measures import TRANSFER_STEPS
from torchnorms.paper.studies.plan import MAIN, MUTATIONS, RATES
from torchnorms.paper.table import Rows, Tables
from torchnorms.plotting.style import LINE, MUTED, new_figure

_MOST_TICKS = 16
_SYMBOLS = dict(zip(MUTATIONS, ("mp", "mr", "rap", "rdp"), strict=True))


def transfer(tables: Tables) -> FigureWithData:
    data = tables["transfer_curves"]
    figure, panels = drawing.panels(data, "payoff", sharey="row")
    for environment, axes in panels:
        count = len(tables["transfer"].where(environment=environment, rate=RATES[0]))
        for rate, colour in zip(RATES, LEVELS, strict=True):
            rows = data.where(environment=environment, rate=rate)
            line = {"color": colour, "label": f"α = {rate:g}"}
            drawing.curve(axes, rows, "payoff", count >= LEAST_SAMPLE, **line)
        axes.set(xlabel="step", title=f"{axes.get_title()}; n = {count}")
    for _, axes in panels:
        axes.set_ylim(bottom=0)
    note = (
        "The mean of the n norms that evolved at α = 0.1 and reach R > 1, "
        f"with its 95% interval if n is at least {LEAST_SAMPLE}."
    )
    drawing.finish(figure, note, tables["transfer"])
    return FigureWithData(figure, data)


def rates(tables: Tables) -> FigureWithData:
    runs = tables["rates"]
    has_long = all("long_payoff" in run for run in runs)  # some were stored without long lifetimes
    payoff = "long_payoff" if has_long else "payoff"
    return _strips(runs, "rate", "evolved and scored at α", LEVELS, payoff)


def seeds(tables: Tables) -> FigureWithData:
    return _strips(tables["seeds"], "repeat", "repeat, each with its own seed", (LINE,))


def _strips(
    runs: Rows, column: str, words: str, colours: Sequence[str], payoff: str = "payoff"
) -> FigureWithData:
    means = drawing.means(runs, ("environment", column), *dict.fromkeys(["payoff", payoff]))
    ylabel = PAYOFF if payoff == "payoff" else f"{PAYOFF} after {TRANSFER_STEPS:,} steps"
    figure, panels = drawing.panels(runs, ylabel, sharey="row")
    for environment, axes in panels:
        own = means.where(environment=environment)
        for x, mean in enumerate(own):
            colour = colours[x % len(colours)]
            dots = runs.where(environment=environment, **{column: mean[column]}).column(payoff)
            xs = x + 0.5 * drawing.scattered(len(dots))
            axes.scatter(xs, dots, 8, colour, alpha=0.4, linewidths=0)
            error = drawing.reach([mean], payoff)
            axes.errorbar(x, mean[payoff], error, fmt="o", color=colour, markeredgecolor="k")
        ticks = range(0, len(own), math.ceil(len(own) / _MOST_TICKS))
        axes.set_xticks(ticks, [f"{own[x][column]:g}" for x in ticks])
        axes.set_xlabel(words)
    drawing.finish(figure, "Small dots: runs. Large: their mean and its 95% interval.", runs)
    data = Rows({"mark": "mean", **row} for row in means)
    data += [{"mark": "run", **row} for row in runs]
    return FigureWithData(figure, data)


def mutation(tables: Tables) -> FigureWithData:
    runs = tables["mutation"]
    ranked = Rows(sorted(drawing.means(runs, MUTATIONS, "payoff"), key=lambda r: -r["payoff"]))
    figure, axes = new_figure(11, 6.4, nrows=3, ncols=len(MUTATIONS), height_ratios=(3, 0.9, 2.2))
    grid = axes[0, 0].get_gridspec()
    for one in axes[:2].ravel():
        one.remove()
    top = figure.add_subplot(grid[0, :])
    _ranking(top, figure.add_subplot(grid[1, :], sharex=top), ranked)

    data = Rows({"rank": rank, **row} for rank, row in enumerate(ranked, 1))
    for key, one in zip(MUTATIONS, axes[2], strict=True):
        one.sharey(axes[2, 0])
        levels = drawing.means(runs, [key], "payoff")
        payoffs = levels.column("payoff")
        one.errorbar(range(3), payoffs, drawing.reach(levels, "payoff"), c=MUTED, lw=1)
        one.scatter(range(3), payoffs, c=LEVELS, edgecolors="k", zorder=3)
        one.set_xticks(range(3), [f"{value:g}" for value in MUTATIONS[key]])
        one.set(xlabel=f"{_SYMBOLS[key]}: {key}", xlim=(-0.4, 2.4))
        data += levels
    axes[2, 0].set_ylabel(PAYOFF)
    note = (
        "Settlement 5; means with 95% intervals. Above: each setting's runs, and its values in "
        "the colours of the panels below. Below: all runs with one value."
    )
    drawing.finish(figure, note, runs)
    return FigureWithData(figure, data)


def _ranking(axes: Axes, key: Axes, ranked: Rows) -> None:
    ranks = np.arange(1, len(ranked) + 1)
    axes.axvspan(0.5, RUNNERS_UP + 1.5, color="#EEEEEE", label=f"the best and next {RUNNERS_UP}")
    error = drawing.reach(ranked, "payoff")
    axes.errorbar(ranks, ranked.column("payoff"), error, fmt="o", color=MUTED, ms=3, lw=1)
    main = [all(row[name] == MAIN[name] for name in MUTATIONS) for row in ranked]
    where = ranks[main], ranked.column("payoff")[main]
    axes.scatter(*where, c="k", marker="D", zorder=3, label="the paper's main setting")
    axes.set(ylabel=PAYOFF, xlim=(0.5, len(ranked) + 0.5))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelbottom=False)
    levels = [[values.index(row[name]) for row in ranked] for name, values in MUTATIONS.items()]
    lines = np.arange(len(MUTATIONS))
    key.pcolormesh(ranks, lines, levels, cmap=ListedColormap(LEVELS), ec="white", lw=0.5)
    key.set_yticks(lines, _SYMBOLS.values())
    key.set(xlabel="rank", frame_on=False, ylim=(len(lines) - 0.5, -0.5))
