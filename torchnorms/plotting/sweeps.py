"""A sweep's picture: a curve over one key, and phase maps over two."""

import textwrap
from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from torchnorms.base.errors import InputError
from torchnorms.model.statistics import Estimate, percentage
from torchnorms.plotting.figures import mark_survival
from torchnorms.plotting.style import LINE, MUTED, ROLE_COLOURS, label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_KINDS = 8  # of curves, and of winners in a map's legend
MOST_TICKS = 12
_COLOURS = [ROLE_COLOURS[n] for n in (4, 1, 2, 3, 0, 5, 6, 8)]


class Point(NamedTuple):
    values: dict[str, Any]
    payoff: Estimate  # over runs if there are several, else over replicates
    runs: list[float]
    baseline: float
    pattern: str  # of the best norm


def sweep_figure(points: list[Point], keys: list[str], compared: list[str]) -> "Figure":
    """`compared` are those of the swept `keys` that say which norm is played."""
    if not points or not keys:
        raise InputError("there is nothing to plot: no key was swept, or no setting has finished")
    others = [key for key in keys if key not in compared]
    if len(others) == 2:
        return _maps(points, others, compared)
    if len(others) == 1:
        return _curves(points, others, compared)
    return _curves(points, keys, [])


def _name(point: Point, keys: list[str]) -> str:
    words = ", ".join(str(point.values[key]) for key in keys)
    return point.pattern if words.startswith(("{", "[")) and keys == ["norm"] else words


def _wrapped(text: str, width: int = 34) -> str:
    return label("\n".join(textwrap.wrap(text, width, max_lines=4, placeholder="…")))


def _named(points: list[Point], keys: list[str]) -> dict[tuple[Any, ...], str]:
    """A distinct name for each combination of these keys' values."""
    names = {tuple(p.values[key] for key in keys): _name(p, keys) for p in points}
    repeated = Counter(names.values())
    return {
        combination: f"{name} ({number})" if repeated[name] > 1 else name
        for number, (combination, name) in enumerate(names.items(), 1)
    }


def _levels(points: list[Point], key: str) -> list[Any]:
    levels = list(dict.fromkeys(point.values[key] for point in points))
    return sorted(levels) if _numeric(levels) else levels


def _numeric(levels: list[Any]) -> bool:
    return all(type(level) in (int, float) for level in levels)


def _ticks(axis: Any, names: list[Any], slanted: bool = False) -> None:
    every = -(-len(names) // MOST_TICKS)
    texts = [_wrapped(f"{name:g}" if type(name) is float else str(name), 24) for name in names]
    turn = {"rotation": 30, "ha": "right"} if slanted and max(map(len, texts)) > 6 else {}
    axis.set_ticks(range(0, len(names), every), texts[::every], **turn)


def _curves(points: list[Point], along: list[str], compared: list[str]) -> "Figure":
    figure, axes = new_figure(8, 4.4)
    ticks = _named(points, along)
    numeric = len(along) == 1 and _numeric(_levels(points, along[0]))
    positions = {
        combination: combination[0] if numeric else n for n, combination in enumerate(ticks)
    }
    series = _named(points, compared)
    for colour, (kind, name) in zip(_COLOURS, series.items(), strict=False):
        own = [p for p in points if tuple(p.values[key] for key in compared) == kind]
        own.sort(key=lambda p: positions[tuple(p.values[key] for key in along)])
        across = [positions[tuple(p.values[key] for key in along)] for p in own]
        bars = np.transpose([p.payoff.margins for p in own])
        means, line = [p.payoff.mean for p in own], "o-" if numeric else "o"
        axes.errorbar(across, means, bars, fmt=line, color=colour, label=_wrapped(name or "mean"))
        if len(series) == 1 and len(own) <= MOST_TICKS:
            mark_survival(axes, across, [p.payoff for p in own])
        if runs := [
            (x, run) for x, p in zip(across, own, strict=True) for run in p.runs if p.runs[1:]
        ]:
            dots = {"s": 12, "alpha": 0.35, "label": None if compared else "each run"}
            axes.scatter(*zip(*runs, strict=True), color=colour if compared else LINE, **dots)
        if not compared and numeric:
            axes.plot(across, [p.baseline for p in own], "--", color=MUTED, label="no norm")
    # An interval from two or three runs can be many times as long as the payoffs' range.
    payoffs = [payoff for p in points for payoff in (*p.runs, p.baseline)]
    payoffs += [end for p in points if len(p.runs) == 1 for end in p.payoff.ci95 or ()]
    (low, high), room = axes.get_ylim(), 0.3 * (max(payoffs) - min(payoffs)) + 0.1
    axes.set_ylim(max(low, min(payoffs) - room), min(high, max(payoffs) + room))
    if not numeric:
        _ticks(axes.xaxis, list(ticks.values()), slanted=True)
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    if len(series) > MOST_KINDS:
        axes.set_title(f"the first {MOST_KINDS} of {len(series)}", size=9, color=MUTED)
    axes.set(xlabel=label(", ".join(along)), ylabel="payoff, with 95% interval")
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure


def _maps(points: list[Point], keys: list[str], compared: list[str]) -> "Figure":
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    across, down = (_levels(points, key) for key in keys)
    names, winners = _named(points, compared), dict[tuple[int, int], Point]()
    for point in points:
        cell = down.index(point.values[keys[1]]), across.index(point.values[keys[0]])
        if cell not in winners or point.payoff.mean > winners[cell].payoff.mean:
            winners[cell] = point
    kind_of = {
        cell: names[tuple(p.values[key] for key in compared)] or p.pattern
        for cell, p in winners.items()
    }
    common = [kind for kind, _ in Counter(kind_of.values()).most_common(MOST_KINDS)]
    payoff, kinds = np.full((2, len(down), len(across)), np.nan)
    for cell, point in winners.items():
        payoff[cell] = point.payoff.mean
        kinds[cell] = common.index(kind_of[cell]) if kind_of[cell] in common else MOST_KINDS

    figure, (left, right) = new_figure(12, 4.6, ncols=2)
    layout = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = left.imshow(payoff, cmap="viridis", **layout)
    figure.colorbar(image, ax=left)
    colours = [*_COLOURS, "#DDDDDD"]
    right.imshow(kinds, cmap=ListedColormap(colours), vmin=-0.5, vmax=MOST_KINDS + 0.5, **layout)
    if max(payoff.shape) <= 9:
        for row, column in winners:
            value, centred = payoff[row, column], {"ha": "center", "va": "center", "size": 9}
            shade = "white" if image.norm(value) < 0.6 else "black"
            share, text = winners[row, column].payoff.survived, f"{value:.2f}"
            text += "" if share is None else f"\n{percentage(share)}"
            left.text(column, row, text, color=shade, **centred)
    common += ["other"] * bool((kinds == MOST_KINDS).any())
    patches = [
        Patch(color=c, label=_wrapped(kind)) for c, kind in zip(colours, common, strict=False)
    ]
    figure.legend(handles=patches, loc="outside right center", frameon=False, fontsize=8)
    marked = max(payoff.shape) <= 9 and any(p.payoff.survived is not None for p in points)
    survival = ", and the share that survived" if marked else ""
    left.set_title(("The winner's payoff" if compared else "Mean payoff") + survival)
    right.set_title("Which norm wins" + ("" if compared else " (+ encourages, - discourages)"))
    for axes in left, right:
        _ticks(axes.xaxis, across, slanted=True)
        _ticks(axes.yaxis, down)
        axes.set(xlabel=label(keys[0]), ylabel=label(keys[1]))
    return figure
