"""Pictures of a norm, a front, the roles on a grid, and lifetimes."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate, percentage
from torchnorms.model.topology import Topology, Torus
from torchnorms.plotting.style import LINE, MUTED, ROLE_COLOURS, label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

MOST_CURVES = 8
MOST_DRAWN_NODES = 400  # a larger network's agents are shown in rows, without their edges


class Front(NamedTuple):
    payoffs: Mapping[int, Estimate]  # of the best norm, by its number of rules
    runs: Sequence[tuple[int, float]]  # the rules and the payoff of all that the runs found
    answer: tuple[int, float]  # those of the fittest norm
    complexity_penalty: float


class RoleMap(NamedTuple):
    held: np.ndarray  # [cells] role numbers
    roles: Sequence[str]
    topology: Topology


def norm_figure(norm: Norm) -> "Figure":
    side = 2.4 + 0.4 * len(norm.roles)
    figure, axes = new_figure(side + 0.4, side)
    _draw_norm(axes, norm)
    return figure


def _draw_norm(axes: Any, norm: Norm) -> None:
    size, names = np.abs(norm.matrix).max() or 1, [label(role) for role in norm.roles]
    draw_heat_map(axes, norm, norm.matrix / (1.3 * size), names)
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    axes.set(xlabel="who is sanctioned", ylabel="who sanctions")
    axes.set_title("+ encourages, − discourages" if norm.rules else "No rules", size=10)


def draw_heat_map(
    axes: Any,
    norm: Norm,
    shades: np.ndarray,
    names: Sequence[str],
    *,
    written: Callable[[float], str] = "{:+.2f}".format,
    font_size: float = 9,
    white_above: float = 0.7 / 1.3,
    border: float = 0,
) -> None:
    """Each rule's amount on its shade, from −1 (red) to 1 (blue). A row sanctions a column."""
    _draw_cells(axes, shades, border, cmap="RdBu", vmin=-1, vmax=1)
    for actor, target in np.argwhere(norm.matrix):
        text = written(norm.matrix[actor, target])
        colour = "white" if abs(shades[actor, target]) > white_above else "black"
        axes.text(target, actor, text, ha="center", va="center", color=colour, size=font_size)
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


def front_figure(front: Front) -> "Figure":
    figure, axes = new_figure(6, 4)
    _draw_front(axes, front)
    return figure


def _draw_front(axes: Any, front: Front) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.scatter(*zip(*front.runs, strict=True), s=14, color=MUTED, alpha=0.35, label="each run")
    rules, payoffs = list(front.payoffs), front.payoffs.values()
    means, bars = [p.mean for p in payoffs], np.transpose([p.margins for p in payoffs])
    axes.errorbar(rules, means, bars, fmt="o-", color=LINE, label="best, with 95% interval")
    mark_survival(axes, rules, list(payoffs))
    ring = {"s": 200, "facecolors": "none", "edgecolors": "black"}
    axes.scatter(*front.answer, **ring, label=f"the answer at λ = {front.complexity_penalty:g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="rules", ylabel="payoff on fresh seeds")
    axes.legend(frameon=False, fontsize=9)


def mark_survival(axes: Any, across: Sequence[float], payoffs: Sequence[Estimate]) -> None:
    """Along the top, the share of lifetimes that survived, where any can collapse."""
    shares = {x: p.survived for x, p in zip(across, payoffs, strict=True) if p.survived is not None}
    if shares:
        top = axes.secondary_xaxis("top")
        top.set_xticks(list(shares), [percentage(share) for share in shares.values()], size=9)
        top.set_xlabel("lifetimes that survived", size=9)


def result_figure(
    best: Norm | RoleMap, payoffs: Front | Mapping[str, tuple[Sequence[float], Estimate]]
) -> "Figure":
    """A norm or a layout, beside a front or beside named samples of payoff and their estimates."""
    figure, (left, right) = new_figure(10, 4, ncols=2, width_ratios=[2, 3])
    if isinstance(best, Norm):
        _draw_norm(left, best)
    else:
        _draw_roles(left, *best)
    if isinstance(payoffs, Front):
        _draw_front(right, payoffs)
    else:
        samples, estimates = zip(*payoffs.values(), strict=True)
        _draw_samples(right, list(payoffs), samples)
        across, bars = np.arange(len(samples)), np.transpose([one.margins for one in estimates])
        means = [one.mean for one in estimates]
        right.errorbar(across + 0.3, means, bars, fmt="none", color="black", capsize=3)
        right.set_ylabel("payoff by replicate; mean and 95% interval")
        mark_survival(right, across.tolist(), estimates)
    return figure


def payoffs_figure(payoff: np.ndarray) -> "Figure":
    """`payoff` is [norms, seeds]."""
    figure, axes = new_figure(6, 4)
    _draw_samples(axes, [f"norm {n}" for n in range(len(payoff))], payoff)
    return figure


def _draw_samples(axes: Any, names: Sequence[str], samples: Any) -> None:
    for position, values in enumerate(samples):
        across = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
        axes.scatter(position + across, values, s=10, color=LINE, alpha=0.5)
        axes.hlines(np.mean(values), position - 0.3, position + 0.3, color="black")
    if len(names) <= MOST_CURVES:
        axes.set_xticks(range(len(names)), names)
    axes.set(ylabel="payoff by replicate, and the mean", xlim=(-0.7, len(names) - 0.3))


def roles_figure(held: np.ndarray, roles: Sequence[str], topology: Topology) -> "Figure":
    """`held` is each cell's role number."""
    figure, axes = new_figure(5.2, 4)
    _draw_roles(axes, held, roles, topology)
    return figure


def _draw_roles(axes: Any, held: np.ndarray, roles: Sequence[str], topology: Topology) -> None:
    from matplotlib.collections import LineCollection

    if isinstance(topology, Torus) or topology.cells > MOST_DRAWN_NODES:
        width = topology.width if isinstance(topology, Torus) else math.isqrt(topology.cells)
        cells = np.pad(held.astype(np.float32), (0, -len(held) % width), constant_values=np.nan)
        draw_role_grid(axes, cells.reshape(-1, width))
    else:
        positions = _positions(topology)
        edges = positions[topology.edges[:4000]]
        axes.add_collection(LineCollection(list(edges), color="#CCCCCC", linewidth=0.4, zorder=0))
        axes.scatter(*positions.T, c=held, s=40, plotnonfinite=True, **_role_colours())
    axes.set_axis_off()
    keys = role_legend_handles(roles)
    axes.legend(handles=keys, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


@functools.lru_cache(1)  # the frames of an episode share one
def _positions(topology: Topology) -> np.ndarray:
    import networkx as nx

    graph = nx.empty_graph(topology.cells)
    graph.add_edges_from(topology.edges.tolist())
    return np.array(list(nx.spring_layout(graph, seed=0).values()))


def draw_role_grid(axes: Any, grid: np.ndarray, border: float = 0) -> None:
    """`grid` is [rows, columns] of role numbers."""
    _draw_cells(axes, grid, border, **_role_colours())
    axes.set(xticks=[], yticks=[])


def _role_colours() -> dict[str, Any]:
    from matplotlib.colors import ListedColormap

    colours = ListedColormap(ROLE_COLOURS).with_extremes(bad="#EEEEEE")  # for cells with no role
    return {"cmap": colours, "vmin": -0.5, "vmax": len(ROLE_COLOURS) - 0.5}


def role_legend_handles(roles: Sequence[str]) -> list["Patch"]:
    from matplotlib.patches import Patch

    return [Patch(color=c, label=label(role)) for c, role in zip(ROLE_COLOURS, roles, strict=False)]


def lifetimes_figure(
    steps: np.ndarray,  # [recorded steps]
    payoff: np.ndarray,  # [norms, seeds, recorded steps]
    role_counts: np.ndarray | None,  # [norms, seeds, recorded steps, roles]
    roles: Sequence[str],
) -> "Figure":
    """Learning curves, and below those of a single norm the shares of its roles."""
    norms, seeds, _ = payoff.shape
    counts = role_counts[0].mean(axis=0) if norms == 1 and role_counts is not None else None
    with_roles = counts is not None
    figure, grid = new_figure(6.5, 3.2 + 1.8 * with_roles, nrows=1 + with_roles, sharex=True)
    rows = np.ravel(grid)
    for number, curves in enumerate(payoff[:MOST_CURVES]):
        colour = LINE if norms == 1 else ROLE_COLOURS[(number + 4) % MOST_CURVES]
        rows[0].plot(steps, curves.mean(axis=0), color=colour, label=f"norm {number}")
        if len(curves) > 1:
            band = np.percentile(curves, [10, 90], axis=0)
            rows[0].fill_between(steps, *band, color=colour, alpha=0.2, linewidth=0)
    notes = ["mean of the seeds, and their middle 80%"] * (seeds > 1)
    notes += [f"the first {MOST_CURVES} of {norms} norms"] * (norms > MOST_CURVES)
    rows[0].set_title("; ".join(notes), size=9, color=MUTED)
    rows[0].set_ylabel("payoff per agent")
    beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    if norms > 1:
        rows[0].legend(**beside)
    if counts is not None:
        names = [label(role) for role in roles]
        shares = counts.T / counts.sum(axis=1)
        rows[1].stackplot(steps, shares, colors=ROLE_COLOURS, labels=names)
        rows[1].set(ylabel="share of agents", ylim=(0, 1))
        rows[1].legend(**beside, reverse=True)
    rows[-1].set_xlabel("step")
    return figure
