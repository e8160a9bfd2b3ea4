"""Pictures of a norm, a front, the roles on a grid, and lifetimes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from torchnorms.model.norm import Norm
from torchnorms.model.topology import Topology, Torus
from torchnorms.views.style import LINE, MUTED, ROLE_COLOURS, label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torchnorms.engines.lifetimes import Lifetimes
    from torchnorms.experiment.results import Result

MOST_CURVES = 8
MOST_DRAWN_NODES = 400  # a larger network's agents are shown in rows, without their edges


def norm_figure(norm: Norm) -> "Figure":
    side = 2.4 + 0.4 * len(norm.roles)
    figure, axes = new_figure(side + 0.4, side)
    _draw_norm(axes, norm)
    return figure


def _draw_norm(axes: Any, norm: Norm) -> None:
    size, names = np.abs(norm.matrix).max() or 1, [label(role) for role in norm.roles]
    axes.imshow(norm.matrix, cmap="RdBu", vmin=-1.3 * size, vmax=1.3 * size)
    for (actor, target), amount in np.ndenumerate(norm.matrix):
        if amount:
            colour = "white" if abs(amount) > 0.7 * size else "black"
            axes.text(
                target, actor, f"{amount:+.2f}", ha="center", va="center", color=colour, size=9
            )
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="who is sanctioned", ylabel="who sanctions")
    axes.set_title("+ encourages, − discourages" if norm.rules else "No rules", size=10)
    axes.spines[:].set_visible(False)


def front_figure(result: "Result") -> "Figure":
    figure, axes = new_figure(6, 4)
    _draw_front(axes, result)
    return figure


def _draw_front(axes: Any, result: "Result") -> None:
    from matplotlib.ticker import MaxNLocator

    others = [(one.rules, one.payoff.mean) for run in result.runs for one in run.front or [run]]
    axes.scatter(*zip(*others, strict=True), s=14, color=MUTED, alpha=0.35, label="each run")
    rules, payoffs = [e.rules for e in result.front], [e.payoff for e in result.front]
    halves = [p.ci95[1] - p.mean if p.ci95 else 0 for p in payoffs]
    means = [payoff.mean for payoff in payoffs]
    axes.errorbar(rules, means, halves, fmt="o-", color=LINE, label="best, with 95% interval")
    best, penalty = result.best, result.settings["evolution"]["complexity_penalty"]
    ring = {"s": 200, "facecolors": "none", "edgecolors": "black"}
    axes.scatter(best.rules, best.payoff.mean, **ring, label=f"the answer at λ = {penalty:g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="rules", ylabel="payoff on fresh seeds")
    axes.legend(frameon=False, fontsize=9)


def result_figure(result: "Result") -> "Figure":
    figure, (left, right) = new_figure(10, 4, ncols=2, width_ratios=[2, 3])
    best = result.best
    if best.layout is None:
        _draw_norm(left, best.norm)
    else:
        _draw_roles(left, np.array(best.layout), result.roles, result.config.topology)
    if result.front:
        _draw_front(right, result)
    else:
        samples = {"no norm": result.baseline.samples}
        if best.rules or best.layout is not None:
            samples["this norm" if best.layout is None else "this layout"] = best.samples
        _draw_samples(right, list(samples), list(samples.values()))
    return figure


def _draw_samples(axes: Any, names: Sequence[str], samples: Any) -> None:
    for place, values in enumerate(samples):
        across = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
        axes.scatter(place + across, values, s=10, color=LINE, alpha=0.5)
        axes.hlines(np.mean(values), place - 0.3, place + 0.3, color="black")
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
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    colours = {"cmap": ListedColormap(ROLE_COLOURS), "vmin": -0.5, "vmax": len(ROLE_COLOURS) - 0.5}
    if isinstance(topology, Torus) or topology.cells > MOST_DRAWN_NODES:
        width = topology.width if isinstance(topology, Torus) else math.isqrt(topology.cells)
        cells = np.pad(held.astype(np.float32), (0, -len(held) % width), constant_values=np.nan)
        axes.imshow(cells.reshape(-1, width), interpolation="nearest", **colours)
    else:
        import networkx as nx

        graph = nx.empty_graph(topology.cells)
        graph.add_edges_from(topology.edges.tolist())
        places = np.array(list(nx.spring_layout(graph, seed=0).values()))
        edges = places[topology.edges[:4000]]
        axes.add_collection(LineCollection(list(edges), color="#CCCCCC", linewidth=0.4, zorder=0))
        axes.scatter(*places.T, c=held, s=40, **colours)
    axes.set_axis_off()
    keys = [Patch(color=c, label=label(role)) for c, role in zip(ROLE_COLOURS, roles, strict=False)]
    axes.legend(handles=keys, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def lifetimes_figure(lives: "Lifetimes") -> "Figure":
    """Learning curves if "payoff" was recorded, with one norm's roles if "role_counts" was."""
    norms = len(lives.payoff)
    if "payoff" not in lives.history:
        figure, axes = new_figure(6, 4)
        _draw_samples(axes, [f"norm {n}" for n in range(norms)], lives.payoff.numpy())
        return figure
    with_roles = norms == 1 and "role_counts" in lives.history
    figure, grid = new_figure(6.5, 3.2 + 1.8 * with_roles, nrows=1 + with_roles, sharex=True)
    rows, steps = np.ravel(grid), lives.recorded_steps.numpy()
    for number, curves in enumerate(lives.history["payoff"].numpy()[:MOST_CURVES]):
        colour = LINE if norms == 1 else ROLE_COLOURS[(number + 4) % MOST_CURVES]
        rows[0].plot(steps, curves.mean(axis=0), color=colour, label=f"norm {number}")
        if len(curves) > 1:
            band = np.percentile(curves, [10, 90], axis=0)
            rows[0].fill_between(steps, *band, color=colour, alpha=0.2, linewidth=0)
    notes = ["mean of the seeds, and their middle 80%"] * (lives.payoff.shape[1] > 1)
    notes += [f"the first {MOST_CURVES} of {norms} norms"] * (norms > MOST_CURVES)
    rows[0].set_title("; ".join(notes), size=9, color=MUTED)
    rows[0].set_ylabel("payoff per agent")
    beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    if norms > 1:
        rows[0].legend(**beside)
    if with_roles:
        counts = lives.history["role_counts"][0].double().mean(0).numpy()
        names = [label(role) for role in lives.roles]
        shares = counts.T / counts.sum(axis=1)
        rows[1].stackplot(steps, shares, colors=ROLE_COLOURS, labels=names)
        rows[1].set(ylabel="share of agents", ylim=(0, 1))
        rows[1].legend(**beside, reverse=True)
    rows[-1].set_xlabel("step")
    return figure
