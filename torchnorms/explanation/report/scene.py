"""Where a replay's agents and its curve are drawn, the same on the page and in a GIF."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from torchnorms.explanation.report.charts import Scale
from torchnorms.model.world import FIELD

if TYPE_CHECKING:
    from torchnorms.explanation.explanation import Explanation
    from torchnorms.explanation.replay import Replay

FIELD_SHADES = ((244, 241, 233), (66, 60, 54))  # of the least and the most
CURVE_COLOURS = ("#1B2A41", "#9A948A")  # with the norm, and without
SEATS_PER_NODE = 2.0


class Scene(NamedTuple):
    centres: np.ndarray  # [cells, 2] across and down, as shares of the picture's width
    pitch: float  # the width that one agent has
    height: float  # as a share of the width
    layers: dict[str, tuple[float, float]]  # the least and most of each of the field's numbers
    shaded: str | None  # the one that is shown first
    payoff: Scale
    ticks: list[tuple[int, float]]  # round steps, and how far along the frames they are, 0 to 1


def scene_of(explanation: "Explanation") -> Scene:
    replay, split = explanation.replay, explanation.split
    cells, payoff = len(replay.cells), replay.history["payoff"]
    if replay.columns:
        rows = cells // replay.columns
        pitch = 1 / max(rows, replay.columns)
        down, across = np.divmod(np.arange(cells), replay.columns)
        margin = (1 - pitch * replay.columns) / 2
        centres = pitch * (np.column_stack([across, down]) + 0.5) + [margin, 0]
        height = pitch * rows
    else:
        (centres, pitch), height = _node_positions(cells, replay.links), 1.0
    layers = _ranges(replay)
    varying = [name for name, (low, high) in layers.items() if low < high]
    return Scene(
        centres,
        pitch,
        height,
        layers,
        split.name if split and split.name in varying else next(iter(varying), None),
        Scale.over([float(payoff.min()), float(payoff.max())]),
        _ticks(replay.steps),
    )


def _ranges(replay: "Replay") -> dict[str, tuple[float, float]]:
    """A field of one number is a stock, and is shaded from 0, or left out if it is constant."""
    ranges = {}
    for name, history in replay.layers.items():
        amounts = replay.history[history][np.isfinite(replay.history[history])]
        low, high = (float(amounts.min()), float(amounts.max())) if amounts.size else (0, 0)
        if history != FIELD.unnamed:
            ranges[name] = low, high
        elif low < high:
            ranges[name] = min(0.0, low), high
    return ranges


def _node_positions(nodes: int, links: np.ndarray) -> tuple[np.ndarray, float]:
    """Linked nodes near each other, then each moved to a seat of its own so that none is hidden."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist, pdist

    count = max(int(SEATS_PER_NODE * nodes), 12)
    turns = np.arange(count) + 0.5
    sunflower = np.sqrt(turns / count) * np.exp(1j * np.pi * (3 - 5**0.5) * turns)
    seats = np.column_stack([sunflower.real, sunflower.imag])
    gap = float(pdist(seats).min())
    taken = linear_sum_assignment(cdist(_spread(nodes, links), seats, "sqeuclidean"))[1]
    return 0.5 + seats[taken] / (2 + gap), gap / (2 + gap)


def _spread(nodes: int, links: np.ndarray) -> np.ndarray:
    """[nodes, 2] in the unit disc. Lone nodes and islands end up at its rim."""
    import networkx as nx

    graph = nx.empty_graph(nodes)
    graph.add_edges_from(links.tolist())
    positions = np.array(list(nx.spring_layout(graph, seed=0, iterations=100).values()))
    positions -= np.median(positions, axis=0)
    distance = np.hypot(*positions.T)
    rank = distance.argsort().argsort()
    return positions * (np.sqrt((rank + 0.5) / nodes) / np.maximum(distance, 1e-9))[:, None]


def _ticks(steps: list[int]) -> list[tuple[int, float]]:
    along = np.linspace(0, 1, len(steps))
    ticks = [(1, 0.0)]
    for step in (first * 10**power for power in range(1, 10) for first in (1, 3)):
        share = float(np.interp(step, steps, along))
        if ticks[-1][1] + 0.14 <= share <= 0.86:
            ticks.append((step, share))
    return [*ticks, (steps[-1], 1.0)] if len(steps) > 1 else ticks
