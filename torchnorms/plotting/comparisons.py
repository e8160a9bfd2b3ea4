"""Several norms side by side: in each environment, and by one measure against another."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from torchnorms.model.statistics import Estimate
from torchnorms.plotting.panels import BESIDE, SERIES_COLOURS, Panel, wrapped
from torchnorms.plotting.style import LINE, MUTED

MOST_ROWS = 24


def matrix_panel(cells: Mapping[str, Mapping[str, Estimate]]) -> Panel:
    """Payoffs by norm, and then by environment."""
    rows = dict(list(cells.items())[:MOST_ROWS])
    columns = list(dict.fromkeys(name for row in rows.values() for name in row))

    def draw(axes: Any) -> None:
        means = [[row[c].mean if c in row else np.nan for c in columns] for row in rows.values()]
        borders = (np.arange(len(side) + 1) - 0.5 for side in (columns, rows))
        mesh = axes.pcolormesh(*borders, means, cmap="Blues", ec="white", lw=2)
        mesh.set_clim(min(0, np.nanmin(means)), np.nanmax(means))
        for down, row in enumerate(rows.values()):
            for name, found in row.items():
                colour = "white" if mesh.norm(found.mean) > 0.6 else "black"
                text = found.in_short().replace(" (", "\n(").replace("-", "−")
                look = {"ha": "center", "va": "center", "color": colour, "size": 9}
                axes.text(columns.index(name), down, text, **look)
        axes.set_xticks(range(len(columns)), [wrapped(name, 14, 3) for name in columns])
        axes.set_yticks(range(len(rows)), [wrapped(name, 28, 2) for name in rows])
        axes.set(ylim=(len(rows) - 0.5, -0.5), frame_on=False)
        axes.tick_params(length=0, labelsize=9)
        more = f" (the first {len(rows)} of {len(cells):,})" * (len(cells) > len(rows))
        axes.set_title(f"Payoff in each environment, with 95% interval{more}", size=10)

    return Panel(draw, max(5, 2.2 + 1.15 * len(columns)), 1.3 + 0.42 * len(rows))


def trade_off_panel(
    points: Mapping[str, tuple[Estimate, Estimate]], across: str, down: str
) -> Panel:
    """A cross for each norm, of its two intervals. A few are named in a legend."""
    named = len(points) <= 2 * len(SERIES_COLOURS)

    def draw(axes: Any) -> None:
        for number, (name, (x, y)) in enumerate(points.items() if named else ()):
            colour = MUTED if name == "no norm" else SERIES_COLOURS[number % len(SERIES_COLOURS)]
            bars = {"xerr": np.c_[list(x.margins)], "yerr": np.c_[list(y.margins)]}
            shape = "osD^v<>p"[(number + number // len(SERIES_COLOURS)) % 8]
            axes.errorbar(x.mean, y.mean, **bars, fmt=shape, color=colour, label=wrapped(name, 26))
        if named:
            axes.legend(**BESIDE)
        else:
            means = [(x.mean, y.mean) for x, y in points.values()]
            axes.scatter(*zip(*means, strict=True), s=10, color=LINE, alpha=0.5, lw=0)
        axes.set(xlabel=wrapped(across), ylabel=wrapped(down))
        axes.set_title("Means, with 95% intervals" if named else "Each setting's means", size=10)

    return Panel(draw, 6.2 if named else 5, 4)
