"""What the studies' figures share: a panel for each environment, and the look of an arm."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.sizes import ENVIRONMENTS, GAMES, game_of
from torchnorms.paper.table import Row, Rows, interval
from torchnorms.plotting.style import draw_band, new_figure

PAYOFF = "payoff R"
# Paul Tol's colour-blind-safe sets, in hues that no role has.
APPROACHES = {
    "optimum": ("Integer program", "#000000"),
    "global": ("Global (GA)", "#555555"),
    "archive": ("Norm, archive", "#882255"),
    "norm": ("Norm, (1+1)", "#EE6677"),
    "altruist": ("Altruists", "#332288"),
    "half_altruist": ("Half-altruists", "#44AA99"),
    "selfish": ("Selfish", "#BBAA44"),
}
LEVELS = ("#004488", "#BB5566", "#DDAA33")  # of a parameter: low, middle, high
_SETTINGS = {
    "settlement": ("wa = {:g}, P = {:g}", ((0, 0), (6, 0), (0, 1), (3.2, 0.5), (6, 1))),
    "pasture": ("c = {:g}, w = {:g}", ((0, 0), (0.5, 0), (0, 0.5), (0.27, 0.27), (0.5, 0.5))),
}


class FigureWithData(NamedTuple):
    figure: Figure
    data: Rows  # all that it shows


def title(environment: str) -> str:
    game, _, number = environment.partition("_")
    words, values = _SETTINGS[game]
    return f"{game.title()} {number}\n" + words.format(*values[int(number) - 1])


def environments(table: Rows, game: str | None = None) -> list[str]:
    present = table.distinct("environment")
    return [e for e in ENVIRONMENTS if e in present and game in (None, game_of(e))]


def grid(size: tuple[float, float], rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    return new_figure(*size, nrows=rows, ncols=columns, squeeze=False, **sharing)


def panels(table: Rows, ylabel: str = "", **sharing: Any) -> tuple[Figure, list[tuple[str, Axes]]]:
    """A row for each game of the table, and a titled panel for each of its environments."""
    rows = [row for game in GAMES if (row := environments(table, game))]
    columns = max(map(len, rows))
    size = max(7, 1 + 2 * columns), 0.5 + 2.4 * len(rows)
    figure, axes = grid(size, len(rows), columns, **sharing)
    found: list[tuple[str, Axes]] = []
    for row, line in zip(rows, axes, strict=True):
        found += zip(row, line, strict=False)
        line[0].set_ylabel(ylabel)
        for spare in line[len(row) :]:
            spare.set_visible(False)
    for environment, one in found:
        one.set_title(title(environment))
    return figure, found


def scattered(count: int) -> np.ndarray:
    """Offsets within ±0.5 that keep dots apart, and need no random numbers."""
    return (np.arange(count) * 0.618034 + 0.5) % 1 - 0.5


def means(table: Rows, by: Collection[str], *columns: str) -> Rows:
    """Each group's size, and its columns' means. In their intervals, a shared seed counts once."""
    rows = Rows()
    for key, group in table.groups(*by).items():
        row: Row = {**dict(zip(by, key, strict=True)), "n": len(group)}
        for column in columns:
            row |= interval(column, Sample.of(group, column).values)
        rows.append(row)
    return rows


def reach(rows: Sequence[Row], column: str) -> np.ndarray:
    """Half-widths of intervals, for error bars."""
    return np.array([max(0, row[f"{column}_high"] - row[column]) for row in rows])


def curve(axes: Axes, rows: Rows, column: str, band: bool = True, **line: Any) -> None:
    ends = rows.column(f"{column}_low"), rows.column(f"{column}_high")
    shown = ends if band and len(ends[0]) else None
    draw_band(axes, rows.column("step"), rows.column(column), shown, linewidth=1.3, **line)
    axes.set_xscale("log")


def finish(figure: Figure, note: str = "", rows: Sequence[Row] = ()) -> None:
    """One legend for all panels above them, and below them how to read the marks."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    if entries:
        columns = min(len(entries), int(figure.get_figwidth() / 1.5))
        figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False
        )
    cut = list(dict.fromkeys(game_of(row["environment"]) for row in rows if row.get("shortened")))
    if cut:
        note += f" Searches in {' and '.join(cut)} are shorter than the paper's."
    figure.supxlabel(note.strip(), fontsize="small", color="#555555", wrap=True)
