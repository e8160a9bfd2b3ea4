"""A figure as rows of panels, any one of which can be drawn on a user's own axes."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from torchnorms.base.errors import refusal, shown, unknown
from torchnorms.plotting.style import ROLE_COLOURS, Figure, label, new_figure

SERIES_COLOURS = tuple(ROLE_COLOURS[n] for n in (4, 1, 2, 3, 0, 5, 8, 11))
BESIDE: dict[str, Any] = {
    "loc": "center left",
    "bbox_to_anchor": (1.01, 0.5),
    "frameon": False,
    "fontsize": 9,
}
_AROUND_A_NAME = re.compile(
    r"[/\\](result\.json)?$"  # after a run's folder
    r"|[^\s,]*[/\\](?!result\.json$|$)"  # the folders above
    r"|\.(ya?ml|json|csv|tsv|txt|npy)$"
    r"|[a-zA-Z_][\w.]*:([\w<>]+\.)*(?=[a-zA-Z_<])"  # a class's module
)


class Panel(NamedTuple):
    draw: Callable[[Any], Any]  # on Matplotlib axes
    width: float = 6  # inches, with its labels and its legend
    height: float = 4


def figure_of(rows: Sequence[Sequence[Panel]], ax: Any = None, advice: str = "") -> Figure:
    """A new figure, or that of `ax` with the one panel drawn. `advice` says how to get one."""
    from matplotlib.axes import Axes

    if ax is not None:
        if not isinstance(ax, Axes):
            raise refusal("ax", f"must be one of Matplotlib's Axes, not {shown(ax)}")
        if (count := sum(map(len, rows))) > 1:
            raise refusal("ax", f"has room for one panel, and this takes {count}; {advice}")
        rows[0][0].draw(ax)
        return ax.figure.figure  # the whole figure, also from within a subfigure
    heights = [max(panel.height for panel in row) for row in rows]
    columns = max(map(len, rows))
    figure, grid = new_figure(
        max(sum(panel.width for panel in row) for row in rows),
        sum(heights),
        nrows=len(rows),
        ncols=columns,
        height_ratios=heights,
        squeeze=False,
    )
    narrowest = min(panel.width for row in rows for panel in row)
    for number, (row, all_axes) in enumerate(zip(rows, grid, strict=True)):
        for unused in all_axes[len(row) :]:
            unused.remove()
        if len(row) == 1 and row[0].width > 1.5 * narrowest:
            all_axes[0].set_subplotspec(all_axes[0].get_gridspec()[number, :])
        for panel, axes in zip(row, all_axes, strict=False):
            panel.draw(axes)
    return figure


def colour_bar(axes: Any, colours: Any, width: float = 0.04, **options: Any) -> None:
    """Close beside the axes, whatever else their column holds."""
    axes.figure.colorbar(colours, cax=axes.inset_axes((1 + width, 0, width, 1)), **options)


def in_rows(panels: Sequence[Panel], most: int) -> list[Sequence[Panel]]:
    """Rows that are about equally full."""
    each = -(-len(panels) // -(-len(panels) // most))
    return [panels[start : start + each] for start in range(0, len(panels), each)]


def chosen(show: Any, allowed: Iterable[str], default: Sequence[str]) -> list[str]:
    """The names that a `show` argument gives."""
    if show is None:
        return list(default)
    names, known = [show] if isinstance(show, str) else show, list(allowed)
    if not isinstance(names, list | tuple) or not names:
        raise refusal("show", f"must be one or more of {', '.join(known)}, not {shown(show)}")
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise refusal("show", unknown("panel", name, known))
    return list(dict.fromkeys(names))


def wrapped(text: str, width: int = 34, lines: int = 4) -> str:
    """A user's text as a label."""
    wrap = textwrap.TextWrapper(width, max_lines=lines, placeholder="…", break_on_hyphens=False)
    return label("\n".join(map(wrap.fill, text.split("\n", 1))))


def distinct(names: Sequence[str]) -> list[str]:
    """With its position in front of each name, if any two look alike as labels."""
    alike = max(Counter(map(wrapped, names)).values(), default=0) > 1
    return [f"{number}: {name}" if alike else name for number, name in enumerate(names)]


def short_labels(texts: Sequence[str]) -> list[str]:
    """Paths by their last part, and classes by their names, if those still differ."""
    short = [_AROUND_A_NAME.sub("", text) for text in texts]
    return short if len(set(short)) == len(set(texts)) and all(short) else list(texts)
