"""What all pictures share: a colour for each role, and figures that need no screen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:  # annotations need not wait for Matplotlib
    Figure = Any

# Okabe and Ito's colour-blind-safe set, then Paul Tol's muted one. A role has its place's colour.
ROLE_COLOURS = (
    *("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#0072B2", "#D55E00", "#F0E442", "#000000"),
    *("#332288", "#88CCEE", "#44AA99", "#999933", "#DDCC77", "#882255", "#AA4499", "#DDDDDD"),
)
# For the resident norm and then its rivals, in hues that no role has.
NORM_COLOURS = (
    *("#6A24A8", "#EE6677", "#8FD620", "#7B4A21"),
    *("#7FFFD4", "#E020D0", "#0B4F4A", "#A48CFF"),
)
LINE = "#0072B2"
MUTED = "#777777"


def label(text: str) -> str:
    """A user's text for Matplotlib, which reads $ as mathematics and hides legends after _."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def colours_by_kind(palette: Sequence[str] = ROLE_COLOURS, nan: str = "#EEEEEE") -> dict[str, Any]:
    """Matplotlib's options that give number n the n-th colour."""
    from matplotlib.colors import ListedColormap

    colours = ListedColormap(palette).with_extremes(bad=nan)
    return {"cmap": colours, "vmin": -0.5, "vmax": len(palette) - 0.5}


def legend_keys(names: Sequence[str], palette: Sequence[Any] = ROLE_COLOURS) -> list[Any]:
    from matplotlib.patches import Patch

    return [Patch(color=c, label=label(name)) for c, name in zip(palette, names, strict=False)]


def draw_band(axes: Any, across: Any, means: Any, ends: Any, **line: Any) -> None:
    """A curve of means, in a band from `ends[0]` to `ends[1]` if there are any."""
    (curve,) = axes.plot(across, means, **{"marker": "o" * (len(across) == 1), **line})
    if ends is not None:
        axes.fill_between(across, *ends, color=curve.get_color(), alpha=0.2, linewidth=0)


def new_figure(width: float = 6, height: float = 4, **grid: Any) -> tuple[Figure, Any]:
    """A figure and its axes, outside pyplot's global state. `grid` goes to `subplots`."""
    from torchnorms.plotting.notebook import NotebookFigure

    figure = NotebookFigure(figsize=(width, height), layout="constrained", dpi=110)
    axes = figure.subplots(**grid)
    for one in figure.axes:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def mark_shocks(axes: Any, steps: Sequence[int]) -> None:
    for step in steps:
        axes.axvline(step, color="black", linestyle=":", linewidth=1)
        if len(steps) < 4:
            axes.text(step, 0.99, " shock", transform=axes.get_xaxis_transform(), va="top", size=8)
