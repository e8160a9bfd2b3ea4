"""A sweep's panels: curves over one key, maps over two, lists, scatters and Sobol' indices."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from torchnorms.plotting.panels import (
    BESIDE,
    SERIES_COLOURS,
    Panel,
    colour_bar,
    short_labels,
    wrapped,
)
from torchnorms.plotting.style import MUTED, colours_by_kind, draw_band, label

MOST_TICKS = 12
MOST_WRITTEN = 8  # cells along a side of a map that has its numbers written in
MOST_LISTED = 40
_OTHERS = "#BBBBBB"


class Mark(NamedTuple):
    at: tuple[Any, ...]  # the values of the keys along the axes
    value: float
    margins: tuple[float, float] | None = None  # of its interval
    runs: Sequence[float] = ()


class MarkSeries(NamedTuple):
    name: str
    marks: list[Mark]
    number: int | None = 0  # which gives its colour; None for what the others are held against

    @property
    def colour(self) -> str:
        if self.number is None:
            return MUTED
        return SERIES_COLOURS[self.number] if self.number < len(SERIES_COLOURS) else _OTHERS

    @property
    def look(self) -> dict[str, Any]:
        """Shapes tell series apart in print, and where they lie on top of each other."""
        shape = "o" if self.number is None else "osD^v<>p"[self.number % 8]
        filling = "none" if self.number else None
        return {"color": self.colour, "marker": shape, "ms": 5, "mfc": filling}


class KeyAxis(NamedTuple):
    key: str
    levels: list[Any]  # sorted, if they are numbers
    log: bool = False

    @classmethod
    def of(cls, key: str, values: Sequence[Any]) -> "KeyAxis":
        axis = cls(key, list(dict.fromkeys(values)))
        if not axis.numeric:
            return axis
        levels = sorted(axis.levels)
        # Logarithmic if the values were chosen that way: they are then spread more evenly on it.
        wide = len(levels) > 2 and levels[0] > 0 and levels[-1] >= 10 * levels[0]
        return cls(key, levels, bool(wide and _unevenness(np.log(levels)) < _unevenness(levels)))

    @property
    def numeric(self) -> bool:
        return self.key != "seed" and all(type(level) in (int, float) for level in self.levels)

    @property
    def texts(self) -> list[str]:
        """With three digits, or as many more as tell the levels apart."""
        for digits in range(3, 18):
            texts = [
                f"{float(f'{level:.{digits}g}'):.15g}" if type(level) is float else str(level)
                for level in self.levels
            ]
            if len(set(texts)) == len(texts):
                break
        return texts if self.key == "name" else short_labels(texts)


def _unevenness(levels: Any) -> float:
    values = np.array(levels, float)
    even = np.linspace(values[0], values[-1], len(values))
    return float(np.abs(values - even).max() / (values[-1] - values[0] or 1))


def _scale(axes: Any, which: str, axis: KeyAxis) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    ticks = getattr(axes, f"{which}axis")
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        if axis.levels[-1] < 100 * axis.levels[0]:  # which may hold only one power of ten
            ticks.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ticks.set_major_formatter(lambda value, _: f"{value:g}")
        ticks.set_minor_formatter(NullFormatter())
    elif all(type(level) is int for level in axis.levels):
        ticks.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _name_levels(ticks: Any, texts: list[str], most: int = MOST_TICKS, width: int = 24) -> None:
    every = -(-len(texts) // most)
    texts = [wrapped(text, width, 3) for text in texts[::every]]
    crowded = ticks.axis_name == "x" and len(texts) * (1 + max(map(len, texts))) > 44
    turn = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ticks.set_ticks(range(0, every * len(texts), every), texts, **turn)


def _legend(axes: Any, series: Sequence[MarkSeries]) -> None:
    from matplotlib.lines import Line2D

    named = [one for one in series if one.colour != _OTHERS]
    keys = [Line2D([], [], label=wrapped(s.name), **s.look) for s in named]
    if others := len(series) - len(named):
        keys.append(Line2D([], [], color=_OTHERS, marker="o", label=f"{others:,} more"))
    if any(mark.runs for one in series for mark in one.marks):
        keys.append(Line2D([], [], color=MUTED, marker=".", ls="", alpha=0.5, label="each run"))
    if len(keys) > 1:
        axes.legend(handles=keys, **BESIDE)


def _margins(marks: Sequence[Mark]) -> np.ndarray:
    return np.transpose([mark.margins or (0, 0) for mark in marks])


def _frame_values(axes: Any, which: str, series: Sequence[MarkSeries], centred: bool) -> None:
    """Of the values' axis. An interval from two or three runs can be many times their range."""
    marks = [mark for one in series for mark in one.marks]
    values = [value for mark in marks for value in (mark.value, *mark.runs)]
    low, high = getattr(axes, f"get_{which}lim")()
    if set(values) in ({0}, {1}) and not any(mark.margins for mark in marks):
        low, high = -0.05, 1.05  # not centred on it, which would show shares below 0 or above 1
    elif any(mark.runs for mark in marks):
        room = max(values) - min(values) + 0.1
        low, high = max(low, min(values) - room), min(high, max(values) + room)
    axes.set(**{f"{which}lim": (low, high)})
    if centred:
        (axes.axhline if which == "y" else axes.axvline)(0, color=MUTED, linewidth=0.8, zorder=0)


def curves_panel(axis: KeyAxis, series: Sequence[MarkSeries], words: str, centred: bool) -> Panel:
    def draw(axes: Any) -> None:
        for one in series:
            marks = sorted(one.marks, key=lambda mark: mark.at)
            across, means = [mark.at[0] for mark in marks], np.array([m.value for m in marks])
            look = one.look | {"ls": "--" if one.number is None else "-"}
            look["zorder"] = 1 if one.colour == _OTHERS else 2
            below, above = _margins(marks)
            if len(axis.levels) <= MOST_TICKS:
                axes.errorbar(across, means, (below, above), capsize=2, **look)
            else:
                look["markevery"] = len(marks) // 6 or 1
                draw_band(axes, across, means, (means - below, means + above), **look)
            if runs := [(mark.at[0], run) for mark in marks for run in mark.runs]:
                axes.scatter(*zip(*runs, strict=True), s=12, alpha=0.35, lw=0, color=one.colour)
        _frame_values(axes, "y", series, centred)
        _scale(axes, "x", axis)
        axes.set(xlabel=label(axis.key), ylabel=wrapped(words, 32))
        _legend(axes, series)

    return Panel(draw, 7.5 if series[1:] else 6.5, 3.2)


def list_panel(
    keys: Sequence[str],
    rows: Mapping[tuple[Any, ...], str],
    series: Sequence[MarkSeries],
    words: str,
    centred: bool,
    first: bool,
) -> Panel:
    """A line for each setting. The `first` panel of a row names them, and has the legend."""
    places = {at: number for number, at in enumerate(rows)}

    def draw(axes: Any) -> None:
        shifts = np.linspace(-0.35, 0.35, len(series) + 2)[1:-1]
        for shift, one in zip(shifts, series, strict=True):
            down, means = [places[m.at] + shift for m in one.marks], [m.value for m in one.marks]
            axes.errorbar(means, down, xerr=_margins(one.marks), ls="", **one.look)
            if runs := [(run, y) for y, m in zip(down, one.marks, strict=True) for run in m.runs]:
                axes.scatter(*zip(*runs, strict=True), s=12, alpha=0.35, lw=0, color=one.colour)
        _frame_values(axes, "x", series, centred)
        _name_levels(axes.yaxis, list(rows.values()), MOST_LISTED, 48)
        axes.tick_params(axis="y", labelleft=first, labelsize=9)
        axes.grid(axis="y", color="#EEEEEE")
        axes.set(xlabel=wrapped(words, 36), ylim=(len(rows) - 0.5, -0.5), axisbelow=True)
        axes.set_ylabel(wrapped(", ".join(keys), 30) if first else "")
        if first:
            _legend(axes, series)

    lines = max(wrapped(text, 48, 3).count("\n") + 1 for text in rows.values())
    each = max(0.12 + 0.16 * lines, 0.1 * min(len(series), 8))
    names = 0.075 * min(48, max(map(len, rows.values())))
    width = 3.6 + first * (names + 2 * (len(series) > 1))
    return Panel(draw, width, max(2.4, 1.1 + each * min(len(rows), MOST_LISTED)))


def scatter_panel(
    axis: KeyAxis, column: int, series: Sequence[MarkSeries], words: str, last: bool
) -> Panel:
    """Against one of many keys, with the mean in each of ten slices of it."""

    def draw(axes: Any) -> None:
        places = {level: level if axis.numeric else n for n, level in enumerate(axis.levels)}
        for one in series:
            points = np.array([(places[mark.at[column]], mark.value) for mark in one.marks], float)
            size, alpha = (3, 0.2) if len(points) > 1000 else (10, 0.45)
            axes.scatter(*points.T, s=size, alpha=alpha, lw=0, color=one.colour, rasterized=True)
            points = points[points[:, 0].argsort()]
            slices = np.array_split(points, max(1, min(10, len(points) // 5)))
            if len(axis.levels) <= MOST_TICKS:
                slices = [points[points[:, 0] == place] for place in np.unique(points[:, 0])]
            means = np.array([part.mean(axis=0) for part in slices])
            look = {"color": one.colour if series[1:] else "black", "marker": "."}
            axes.plot(*means.T, ls="-" if axis.numeric else "", **look)
        if axis.numeric:
            _scale(axes, "x", axis)
        else:
            _name_levels(axes.xaxis, axis.texts)
        axes.set(xlabel=label(axis.key), ylabel=wrapped(words, 26))
        if last:
            _legend(axes, series)

    return Panel(draw, 3.3 + 2 * (last and len(series) > 1), 2.7)


def _cells(axes: Any, sides: Sequence[KeyAxis]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Label a map's axes, and give the centres and the borders of its cells along each."""
    found = []
    for which, axis in zip("xy", sides, strict=True):
        scaled = np.log if axis.log else np.asarray
        even = axis.numeric and len(axis.levels) > 1 and _unevenness(scaled(axis.levels)) < 0.01
        exact = even and list(map(float, axis.texts)) == axis.levels
        if even and (len(axis.levels) > MOST_WRITTEN or not exact):
            centres = np.array(axis.levels, float)
            ends, half = scaled(centres[[0, -1]]), np.diff(scaled(centres)).mean() / 2
            borders = np.linspace(ends[0] - half, ends[1] + half, len(centres) + 1)
            found.append((centres, np.exp(borders) if axis.log else borders))
            _scale(axes, which, axis)
        else:
            found.append((np.arange(len(axis.levels)), np.arange(len(axis.levels) + 1) - 0.5))
            _name_levels(getattr(axes, f"{which}axis"), axis.texts)
    axes.set(xlabel=label(sides[0].key), ylabel=label(sides[1].key))
    return found


def _grid(sides: Sequence[KeyAxis], values: Mapping[tuple[Any, ...], Any]) -> np.ndarray:
    """[down, across], with NaN where a setting has no result."""
    across, down = (axis.levels for axis in sides)
    return np.array([[values.get((x, y), np.nan) for x in across] for y in down], float)


def _dot(axes: Any, across: np.ndarray, down: np.ndarray, cells: np.ndarray) -> None:
    rows, columns = np.nonzero(cells)
    size = min(10, 120 / max(cells.shape))
    axes.scatter(across[columns], down[rows], s=size, color="black", lw=0)


def map_panel(
    sides: Sequence[KeyAxis],
    marks: list[Mark],
    title: str,
    span: tuple[float, float],
    centred: bool,
) -> Panel:
    """`span` has the least and the greatest value of all maps that share their colours."""

    def draw(axes: Any) -> None:
        (across, x_borders), (down, y_borders) = _cells(axes, sides)
        values, size = _grid(sides, {m.at: m.value for m in marks}), max(map(abs, span)) or 1
        look = ("viridis", *span)
        if centred:
            look = ("Blues", *span) if span[0] > 0 else ("RdBu", -size, size)
        colours = dict(zip(("cmap", "vmin", "vmax"), look, strict=True))
        mesh = axes.pcolormesh(x_borders, y_borders, values, rasterized=True, **colours)
        colour_bar(axes, mesh)
        vague = {m.at: -m.margins[1] <= m.value <= m.margins[0] for m in marks if m.margins}
        unclear = (_grid(sides, vague) == 1) & centred
        if max(values.shape) <= MOST_WRITTEN:
            decimals = 2 if size < 10 else 1 if size < 100 else 0
            for row, column in np.argwhere(~np.isnan(values)):
                text = f"{values[row, column]:z.{decimals}f}".replace("-", "−")
                dark = np.dot(mesh.to_rgba(values[row, column])[:3], (0.3, 0.59, 0.11)) < 0.5
                font = {"color": "white" if dark else "black", "size": 9 - values.shape[1] // 4}
                text = f"({text})" if unclear[row, column] else text
                axes.text(across[column], down[row], text, ha="center", va="center", **font)
            note = "\n(in brackets: the 95% interval includes 0)"
        else:
            _dot(axes, across, down, unclear)
            note = "\n(dotted: the 95% interval includes 0)"
        axes.set_title(wrapped(title, 46) + (note if unclear.any() else ""), size=10)

    return Panel(draw, 5, 4.2)


def kinds_panel(
    sides: Sequence[KeyAxis],
    kinds: Mapping[tuple[Any, ...], str],
    unclear: set[tuple[Any, ...]],
    order: Sequence[str],
    title: str,
) -> Panel:
    """A map of names, dotted in the `unclear` cells. `order` gives their colours, if it can."""
    common = [kind for kind, _ in Counter(kinds.values()).most_common(len(SERIES_COLOURS))]
    coloured = order if 0 < len(order) <= len(SERIES_COLOURS) else common
    colours = dict(zip(coloured, SERIES_COLOURS, strict=False))

    def draw(axes: Any) -> None:
        from matplotlib.patches import Patch

        (across, x_borders), (down, y_borders) = _cells(axes, sides)
        numbers = {kind: number for number, kind in enumerate(colours)}
        cells = _grid(sides, {at: numbers.get(kind, len(colours)) for at, kind in kinds.items()})
        palette = colours_by_kind([*colours.values(), _OTHERS], "none")
        axes.pcolormesh(x_borders, y_borders, cells, rasterized=True, **palette)
        _dot(axes, across, down, _grid(sides, dict.fromkeys(unclear, 1)) == 1)
        keys = [Patch(color=colours[k], label=wrapped(k, 28)) for k in colours if k in common]
        keys += [Patch(color=_OTHERS, label="other")] * (len(set(kinds.values())) > len(common))
        axes.legend(handles=keys, **BESIDE | {"fontsize": 8})
        note = "\n(dotted: the other half does not confirm its lead)" if unclear else ""
        axes.set_title(wrapped(title, 46) + note, size=10)

    return Panel(draw, 6.4, 4.2)


def indices_panel(series: Sequence[MarkSeries], title: str) -> Panel:
    """Bars for each kind of index. A mark is `at` its key."""
    keys = [mark.at[0] for mark in series[0].marks]

    def draw(axes: Any) -> None:
        for shift, one in zip((-0.19, 0.19), series, strict=True):
            down, values = np.arange(len(keys)) + shift, [mark.value for mark in one.marks]
            axes.barh(down, values, 0.36, color=one.colour, label=one.name)
            low, high = values + _margins(one.marks) * [[-1], [1]]
            axes.hlines(down, low, high, color="black", linewidth=1)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_yticks(range(len(keys)), [label(key) for key in keys])
        axes.set(xlabel="share of the variance, with 95% interval", ylim=(len(keys) - 0.5, -0.5))
        axes.set_title(wrapped(title, 40), size=10)
        axes.legend(frameon=False, fontsize=9)

    return Panel(draw, 5.6, 1.4 + 0.42 * len(keys))
