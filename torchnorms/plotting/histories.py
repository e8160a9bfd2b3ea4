"""Recorded histories: what their axes mean, and their pictures."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from torchnorms.plotting import style
from torchnorms.plotting.panels import BESIDE, SERIES_COLOURS, Panel, colour_bar, wrapped
from torchnorms.plotting.style import mark_shocks

MOST_SIDE_BY_SIDE = 4  # norms, where each needs a panel
_TITLES = {"payoff": "payoff per agent", "role_counts": "share of agents"}
_BY_RULE, _BY_EDGE = ("sanctions", "moved"), ("transfers", "transfers_by_clause", "seen_as")
_ENDS: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()  # by axes: where lines end


def holder_names(count: int) -> list[str]:
    return ["resident", *(f"rival_{number}" for number in range(1, count))]


class Histories(NamedTuple):
    arrays: dict[str, np.ndarray]  # each [norms, seeds, steps, ...]
    steps: np.ndarray
    roles: Sequence[str]
    cells: int
    shocks: Sequence[int] = ()  # their steps
    clauses: Sequence[str] = ()

    def unit(self, name: str) -> str | None:
        """What a history has an entry for each of: "cell", "edge", or else nothing."""
        if name in _BY_EDGE and self.arrays[name].ndim > 3:
            return "edge"
        by_cell = self.arrays[name].shape[3:4] == (self.cells,)
        return "cell" if by_cell and name not in (*_BY_RULE, "role_counts", "norm_shares") else None

    def parts(self, name: str) -> list[tuple[str, ...]]:
        """Names for the numbers that one step has, of one cell or edge if it has a unit."""
        shape = self.arrays[name].shape[4 if self.unit(name) else 3 :]
        if name == "norm_shares":
            return [(holder,) for holder in holder_names(shape[0])]
        axes = [self.roles if n == len(self.roles) else list(map(str, range(n))) for n in shape]
        if (name in _BY_RULE and len(shape) == 3) or (name in _BY_EDGE and shape):
            plain = list(itertools.product(*axes[1:]))
            return plain + [(clause, *part) for clause in self.clauses for part in plain]
        return list(itertools.product(*axes))


def history_rows(
    histories: Histories, show: Sequence[str], names: Sequence[str], norms: Sequence[int]
) -> list[list[Panel]]:
    """A row for each history. `names` are those of all norms, of which `norms` are drawn."""
    rows, first = [], True  # the first curves say what their bands are
    some = norms[:MOST_SIDE_BY_SIDE]
    for name in show:
        if histories.arrays[name].ndim == 3:
            draw = functools.partial(_curves, histories, name, names, norms, first)
            rows.append([Panel(draw, 6.5 if len(norms) == 1 else 9, 3)])
            first = False
            continue
        by_unit = histories.unit(name) and histories.parts(name) == [()]
        row = []
        for norm in some:
            title = wrapped(names[norm], 30, 3) if len(names) > 1 else ""
            if norm == some[-1] and len(norms) > len(some):
                title += f"\n(the first {len(some)} of {len(norms):,} norms)"
            painter = _raster if by_unit else _parts
            draw = functools.partial(painter, histories, name, norm, some, title)
            row.append(Panel(draw, 6.5 if len(some) == 1 else 3.4, 2.3 + 0.5 * bool(title)))
        rows.append(row)
    return rows


def _curves(
    histories: Histories,
    name: str,
    names: Sequence[str],
    norms: Sequence[int],
    first: bool,
    axes: Any,
) -> None:
    steps, values = histories.steps, histories.arrays[name]
    note = "mean of the seeds" if values.shape[1] > 1 else ""
    if len(norms) > len(SERIES_COLOURS):
        from matplotlib.collections import LineCollection
        from matplotlib.ticker import MaxNLocator

        curves = [np.stack([steps, values[norm].mean(axis=0)], axis=1) for norm in norms]
        lines = LineCollection(curves, array=norms, cmap="viridis", linewidth=0.7)
        axes.add_collection(lines)
        axes.autoscale_view()
        colour_bar(axes, lines, 0.015, label="norm", ticks=MaxNLocator(integer=True))
    else:
        for colour, norm in zip(SERIES_COLOURS, norms, strict=False):
            drawn = np.array([values[norm].mean(0), *np.percentile(values[norm], [10, 90], axis=0)])
            across, (means, *band) = _joined(axes, (name, norm), steps, drawn)
            style.draw_band(axes, across, means, band, color=colour, label=wrapped(names[norm]))
        note += ", and their middle 80%" if note else ""
        if len(names) > 1:
            _legend(axes)
    mark_shocks(axes, histories.shocks)
    axes.set_title(note if first else "", size=9, color=style.MUTED)
    axes.set(xlabel="step", ylabel=style.label(_TITLES.get(name, name)), xmargin=0)


def _joined(axes: Any, key: Any, steps: np.ndarray, lines: np.ndarray) -> tuple[Any, np.ndarray]:
    """Lines [any, steps] begin where those of an earlier part of the lifetime end on these axes."""
    ends = _ENDS.setdefault(axes, {})
    (step, last), ends[key] = ends.get(key, (np.inf, None)), (steps[-1], lines[:, -1:])
    if step >= steps[0] or len(last) != len(lines):
        return steps, lines
    return np.append(step, steps), np.hstack([last, lines])


def _legend(axes: Any, **options: Any) -> None:
    """With each name once, however many parts of a lifetime the axes hold."""
    keys, names = axes.get_legend_handles_labels()
    once = dict(zip(names, keys, strict=True))
    axes.legend(once.values(), once.keys(), **BESIDE, **options)


def _parts(
    histories: Histories, name: str, norm: int, row: Sequence[int], title: str, axes: Any
) -> None:
    """Shares as a stack, and anything else as a line for each part. Means over seeds and cells."""
    parts, unit = histories.parts(name), histories.unit(name)
    means = np.array([histories.arrays[name][n].mean((0, 2) if unit else 0) for n in row])
    means = means.reshape(len(row), len(histories.steps), len(parts))
    own, names = means[row.index(norm)].T, [style.label(_part_name(part)) for part in parts]
    steps, own = _joined(axes, (name, norm), histories.steps, own)
    words = _TITLES.get(name, f"{name}, mean of {unit}s" if unit else name)
    if stacked := name in ("role_counts", "norm_shares"):
        palette = style.NORM_COLOURS if name == "norm_shares" else style.ROLE_COLOURS
        axes.stackplot(steps, own / own.sum(axis=0), colors=palette, labels=names)
        axes.set_ylim(0, 1)
    else:  # of the many pairs of roles, those that any of these norms uses
        drawn = np.flatnonzero(means.any(axis=(0, 1)) | (len(parts[0]) < 2))
        for colour, part in zip(itertools.cycle(style.ROLE_COLOURS), drawn, strict=False):
            axes.plot(steps, own[part], color=colour, label=names[part])
        axes.update_datalim([(histories.steps[0], end) for end in (means.min(), means.max())])
        axes.autoscale_view()
    if norm == row[-1] and axes.get_legend_handles_labels()[0]:
        _legend(axes, reverse=stacked)
    mark_shocks(axes, histories.shocks)
    axes.set(xlabel="step", ylabel=wrapped(words, 22) if norm == row[0] else "", xmargin=0)
    axes.set_title(title, size=9)


def _part_name(part: tuple[str, ...]) -> str:
    return ": ".join([*part[:-2], "→".join(part[-2:])]) or "plain rules"


def _raster(
    histories: Histories, name: str, norm: int, row: Sequence[int], title: str, axes: Any
) -> None:
    """Each cell or edge through the first lifetime."""
    values, steps = histories.arrays[name][list(row), 0], histories.steps
    low, high = float(values.min()), float(values.max())
    kinds = histories.roles if name == "roles" else []
    kinds = holder_names(int(high) + 1) if name == "held" else kinds
    palette = style.NORM_COLOURS if name == "held" else style.ROLE_COLOURS
    colours: dict[str, Any] = {"cmap": "viridis", "vmin": low, "vmax": high}
    if kinds:
        colours = style.colours_by_kind(palette)
    elif low < 0:
        colours = {"cmap": "RdBu", "vmin": -max(-low, high), "vmax": max(-low, high)}
    half = (steps[1] - steps[0] if len(steps) > 1 else 1) / 2
    extent = steps[0] - half, steps[-1] + half, values.shape[2] - 0.5, -0.5
    own = values[row.index(norm)].T
    image = axes.imshow(own, aspect="auto", interpolation="nearest", extent=extent, **colours)
    if norm == row[-1] and kinds:
        axes.legend(handles=style.legend_keys(kinds, palette), **BESIDE)
    elif norm == row[-1]:
        colour_bar(axes, image)
    mark_shocks(axes, histories.shocks)
    words = f"{style.label(name)}, first seed\n{histories.unit(name)}"
    axes.set(xlabel="step", ylabel=words if norm == row[0] else "")
    axes.set_title(title, size=9)


def replicates_panel(payoff: np.ndarray, names: Sequence[str], norms: Sequence[int]) -> Panel:
    """`payoff` is [norms, seeds]."""
    named = len(norms) <= 2 * len(SERIES_COLOURS)

    def draw(axes: Any) -> None:
        own, words = payoff[list(norms)], "payoff by replicate, and the mean"
        spread = np.linspace(-0.25, 0.25, own.shape[1] + 2)[1:-1]
        dots = {"s": 10 if named else 4, "color": style.LINE, "alpha": 0.5, "linewidths": 0}
        if named:
            down = np.arange(len(norms))
            axes.scatter(own, down[:, None] + spread, **dots)
            axes.vlines(own.mean(axis=1), down - 0.35, down + 0.35, color="black")
            axes.set_yticks(down, [wrapped(names[n], 44, 3) for n in norms], size=9)
            axes.set(xlabel=words, ylim=(len(norms) - 0.4, -0.6))
        else:
            across = np.array(norms)
            axes.scatter(across[:, None] + spread, own, **dots, rasterized=True)
            axes.plot(across, own.mean(axis=1), "_", color="black")
            axes.locator_params(axis="x", integer=True, nbins=10)
            axes.set(xlabel="norm", ylabel=words)

    return Panel(draw, 7.5, 1.2 + 0.55 * len(norms) if named else 4)
