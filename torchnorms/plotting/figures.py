"""Pictures of a norm, a front, replicates, and the roles on a grid."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate, percentage
from torchnorms.model.topology import Topology, Torus
from torchnorms.plotting import style
from torchnorms.plotting.networks import MOST_SPRUNG, node_positions
from torchnorms.plotting.style import Figure


class Front(NamedTuple):
    payoffs: Mapping[int, Estimate]  # of the best norm, by its number of rules
    runs: Sequence[tuple[int, float]]  # the rules and the payoff of all that the runs found
    answer: tuple[int, float]  # those of the fittest norm
    complexity_penalty: float
    of: str = "payoff"  # or what else the search maximised


def norm_figure(norm: Norm) -> Figure:
    side = 2.4 + 0.4 * len(norm.roles)
    figure, axes = style.new_figure(side + 0.4, side)
    draw_norm(axes, norm)
    return figure


def draw_norm(axes: Any, norm: Norm) -> None:
    names = list(map(style.label, norm.roles))
    # Each matrix has a scale of its own, since a share is no amount.
    draw_heat_map(axes, norm, lambda amounts: amounts / (1.3 * abs(amounts).max() or 1), names)
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    axes.set(xlabel="who is sanctioned", ylabel="who sanctions")
    title = "+ encourages, − discourages" if norm.rules else "No rules"
    clauses = [style.label(textwrap.fill(str(clause), 40)) for clause in norm.clauses]
    axes.set_title("\n".join([title, *clauses]), size=10)


def draw_heat_map(
    axes: Any,
    norm: Norm,
    shade: Callable[[np.ndarray], np.ndarray],
    names: Sequence[str],
    *,
    written: Callable[[float], str] = "{:+.2f}".format,
    font_size: float = 9,
    border: float = 0,
) -> None:
    """Each rule's amount on its shade, from −1 (red) to 1 (blue). A row sanctions a column.

    The rules that clauses have for one pair of roles divide its square among them.
    """
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    shades = {clause: shade(matrix) for clause, matrix in norm.matrices.items()}
    _draw_cells(axes, shades[None], border, cmap="RdBu", vmin=-1, vmax=1)
    for rule in (rules := norm.rules):
        actor, target = norm.entry(rule)[-2:]
        own, sharing = shades[rule.clause][actor, target], [r for r in rules if r[:2] == rule[:2]]
        text, height = written(rule.amount), 1 / len(sharing)
        top, size = actor - 0.5 + height * sharing.index(rule), font_size * height**0.25
        if rule.clause:
            look = {"facecolor": colormaps["RdBu"]((own + 1) / 2), "edgecolor": "white"}
            axes.add_patch(Rectangle((target - 0.5, top), 1, height, **look))
            name = rule.clause.name if len(rule.clause.name) < 10 else f"{rule.clause.name[:8]}…"
            text = style.label(name) + ("\n" if len(sharing) < 3 else " ") + text
        colour = "white" if abs(own) > 0.6 else "black"
        axes.text(target, top + height / 2, text, ha="center", va="center", color=colour, size=size)
    axes.set_xticks(range(len(names)), names)
    axes.set_yticks(range(len(names)), names)


def _draw_cells(axes: Any, values: np.ndarray, border: float, **colours: Any) -> None:
    """Squares centred on whole numbers, with row 0 on top. `border` is in points."""
    if border:
        down, across = (np.arange(length + 1) - 0.5 for length in values.shape)
        axes.pcolormesh(across, down, values, ec="white", lw=border, **colours)
        axes.set(aspect=1, ylim=(down[-1], down[0]))
    else:  # an image is much faster for a large grid
        axes.imshow(values, interpolation="nearest", **colours)
    axes.set_frame_on(False)


def draw_front(axes: Any, front: Front) -> None:
    axes.scatter(*np.transpose(front.runs), s=14, color=style.MUTED, alpha=0.35, label="each run")
    rules, payoffs = list(front.payoffs), front.payoffs.values()
    means, bars = [p.mean for p in payoffs], np.transpose([p.margins for p in payoffs])
    axes.errorbar(rules, means, bars, fmt="o-", color=style.LINE, label="best, with 95% interval")
    _mark_survival(axes, rules, list(payoffs))
    ring = {"s": 200, "facecolors": "none", "edgecolors": "black"}
    axes.scatter(*front.answer, **ring, label=f"the answer at λ = {front.complexity_penalty:g}")
    axes.locator_params(axis="x", integer=True, nbins=10)
    axes.set(xlabel="rules", ylabel=f"{front.of} on fresh seeds")
    axes.legend(frameon=False, fontsize=9)


def _mark_survival(axes: Any, across: Sequence[float], payoffs: Sequence[Estimate]) -> None:
    """Along the top, the share of lifetimes that survived, where any can collapse."""
    shares = {x: p.survived for x, p in zip(across, payoffs, strict=True) if p.survived is not None}
    if shares:
        top = axes.secondary_xaxis("top")
        top.set_xticks(list(shares), [percentage(share) for share in shares.values()], size=9)
        top.set_xlabel("lifetimes that survived", size=9)


def draw_replicates(axes: Any, payoffs: Mapping[str, tuple[Sequence[float], Estimate]]) -> None:
    """Named samples of payoff, each with its estimate."""
    samples, estimates = zip(*payoffs.values(), strict=True)
    across, means = np.arange(len(samples)), [one.mean for one in estimates]
    for position, values in enumerate(samples):
        spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
        axes.scatter(position + spread, values, s=10, color=style.LINE, alpha=0.5)
    axes.hlines(means, across - 0.3, across + 0.3, color="black")
    bars = np.transpose([one.margins for one in estimates])
    axes.errorbar(across + 0.3, means, bars, fmt="none", color="black", capsize=3)
    axes.set_xticks(across, list(payoffs))
    axes.set(ylabel="payoff by replicate; mean and 95% interval", xlim=(-0.7, len(across) - 0.3))
    _mark_survival(axes, across.tolist(), estimates)


def roles_figure(held: np.ndarray, roles: Sequence[str], topology: Topology) -> Figure:
    """`held` is each cell's role number."""
    figure, axes = style.new_figure(5.2, 4)
    draw_roles(axes, held, roles, topology)
    return figure


def draw_roles(axes: Any, held: np.ndarray, roles: Sequence[str], topology: Topology) -> None:
    from matplotlib.collections import LineCollection

    if isinstance(topology, Torus) or topology.cells > MOST_SPRUNG:  # in rows, without its links
        width = topology.width if isinstance(topology, Torus) else math.isqrt(topology.cells)
        cells = np.pad(held.astype(np.float32), (0, -len(held) % width), constant_values=np.nan)
        draw_role_grid(axes, cells.reshape(-1, width))
    else:
        positions = node_positions(topology.cells, topology.edges)[0]
        edges = positions[topology.edges[:4000]]
        axes.add_collection(LineCollection(list(edges), color="#CCCCCC", linewidth=0.4, zorder=0))
        axes.scatter(*positions.T, c=held, s=40, plotnonfinite=True, **style.colours_by_kind())
    axes.set_axis_off()
    keys = style.legend_keys(roles)
    axes.legend(handles=keys, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def draw_role_grid(axes: Any, grid: np.ndarray, border: float = 0) -> None:
    """`grid` is [rows, columns] of role numbers."""
    _draw_cells(axes, grid, border, **style.colours_by_kind())
    axes.set(xticks=[], yticks=[])
