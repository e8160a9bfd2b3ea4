"""Pictures of a newcomer among residents, and of who invades whom."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from torchnorms.model.statistics import Estimate, percentage
from torchnorms.plotting.panels import Panel, wrapped
from torchnorms.plotting.style import MUTED, NORM_COLOURS, draw_band, mark_shocks

Curves = Mapping[str, Sequence[Estimate]]  # the newcomer's, and then a neutral one's
_COLOURS = NORM_COLOURS[1], MUTED


def draw_shares(
    axes: Any, steps: Sequence[int], curves: Curves, start: float, shocks: Sequence[int]
) -> None:
    first = Estimate(start, None, 1, None)
    _draw_curves(axes, [0, *steps], {name: [first, *curve] for name, curve in curves.items()})
    mark_shocks(axes, shocks)
    _in_percent(axes, "the newcomer's share of agents")


def draw_payoffs(axes: Any, steps: Sequence[int], curves: Curves, shocks: Sequence[int]) -> None:
    _draw_curves(axes, steps, {f"with {name}": curve for name, curve in curves.items()})
    mark_shocks(axes, shocks)
    axes.set(ylabel="the group's payoff per agent", xlim=(0, None))
    axes.set_ylim(bottom=min(0, axes.dataLim.y0))


def _draw_curves(axes: Any, steps: Sequence[int], curves: Curves) -> None:
    for colour, (name, curve) in zip(_COLOURS, curves.items(), strict=True):
        ends = np.transpose([one.ends for one in curve])
        draw_band(axes, steps, [one.mean for one in curve], ends, color=colour, label=name)
    axes.set(xlabel="step", xmargin=0)
    axes.set_title("mean and 95% interval", size=9, color=MUTED)
    axes.legend(frameon=False, fontsize=9)


def draw_fates(axes: Any, fates: Mapping[str, Mapping[str, Estimate]]) -> None:
    for shift, colour, (name, own) in zip((-0.2, 0.2), _COLOURS, fates.items(), strict=True):
        across, means = np.arange(len(own)), [one.mean for one in own.values()]
        bars = np.transpose([one.margins for one in own.values()])
        axes.bar(across + shift, means, 0.38, yerr=bars, capsize=3, color=colour, label=name)
        axes.set_xticks(across, list(own))
    _in_percent(axes, "share of lifetimes")
    axes.set_title("after the last step, with exact 95% intervals", size=9, color=MUTED)
    axes.set(ylim=(0, 1.15), yticks=np.linspace(0, 1, 6))  # with room for the legend
    axes.legend(frameon=False, fontsize=9, loc="upper center", ncols=2, handlelength=1)


def _in_percent(axes: Any, words: str) -> None:
    axes.set(ylabel=words, ylim=(0, 1.01))
    axes.yaxis.set_major_formatter("{x:.0%}")


def share_matrix(names: Sequence[str], shares: Any, verdicts: Any, start: float) -> Panel:
    """Red where the newcomer ends with more than it started with, and blue where with less."""
    shares = np.array(shares)
    shades = (shares - start) / np.where(shares > start, 1 - start, start or 1)
    texts = np.vectorize("{:.0%}\n{}".format)(shares, np.char.replace(verdicts, "undecided", "?"))
    title = f"The newcomer's final share, from {percentage(start)}\nand the verdict (?: undecided)"
    return _matrix(names, shades, texts, title)


def payoff_matrix(names: Sequence[str], payoffs: Any) -> Panel:
    """Red where the group earns less than under the resident alone, which is on the diagonal."""
    payoffs = np.array(payoffs)
    losses = payoffs.diagonal()[:, None] - payoffs
    texts = np.vectorize("{:.2f}".format)(payoffs)
    title = "The group's payoff\nred: lower than with the resident alone"
    return _matrix(names, losses / (np.abs(payoffs).max() or 1), texts, title)


def _matrix(names: Sequence[str], shades: np.ndarray, texts: np.ndarray, title: str) -> Panel:
    labels = [wrapped(name, 16, 2) for name in names]

    def draw(axes: Any) -> None:
        axes.imshow(shades, cmap="RdBu_r", vmin=-1.7, vmax=1.7, aspect="auto")
        for (row, column), text in np.ndenumerate(texts):
            axes.text(column, row, text, ha="center", va="center", size=9)
        axes.set_xticks(range(len(names)), labels, rotation=40, ha="right", size=9)
        axes.set_yticks(range(len(names)), labels, size=9)
        axes.set(xlabel="newcomer", ylabel="resident", frame_on=False)
        axes.set_title(title, size=10)

    side = max(2.4, 0.62 * len(names))
    return Panel(draw, side + 1.5, side + 1.6)
