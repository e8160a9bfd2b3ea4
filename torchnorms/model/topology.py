"""Who is whose neighbour: grids and networks, as flat lists of directed edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from torchnorms.base.errors import refusal, shown
from torchnorms.base.parameters import Parameters, parameter

MOST_CELLS = 16_000_000
MOST_EDGES = 200_000_000
FILE_ORDER = "torchnorms file order"  # the attribute of a graph that `Topology.file_order` keeps


class Links(NamedTuple):
    """Cell c is linked to `targets[offsets[c]:offsets[c + 1]]`."""

    offsets: np.ndarray  # [cells + 1] int32
    targets: np.ndarray  # [edges] int32

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), self.degrees)


class Topology:
    """Cells numbered from 0, each holding one agent."""

    file_order: Sequence[Any] = ()  # the nodes, if a file lists them otherwise than the cells do

    @property
    def cells(self) -> int:
        raise NotImplementedError

    @cached_property
    def neighbours(self) -> Links:
        raise NotImplementedError

    @cached_property
    def neighbourhoods(self) -> Links:
        """Each cell's neighbours, and then the cell itself."""
        offsets, targets = self.neighbours
        own = np.arange(self.cells + 1, dtype=np.int32)
        return Links(offsets + own, np.insert(targets, offsets[1:], own[:-1]))

    @cached_property
    def edges(self) -> np.ndarray:
        """[directed edges, 2]: every (cell, neighbour) pair, sorted."""
        pairs = np.column_stack([self.neighbours.sources, self.neighbours.targets])
        return pairs[np.lexsort(pairs.T[::-1])]

    @cached_property
    def most_neighbours(self) -> int:
        return int(self.neighbours.degrees.max())

    @cached_property
    def degree(self) -> int | None:
        """The number of neighbours, if all cells have the same."""
        degrees = self.neighbours.degrees
        return int(degrees[0]) if (degrees == degrees[0]).all() else None


@dataclass(frozen=True)
class Torus(Parameters, Topology):
    """A grid, numbered row by row, whose opposite edges meet unless `wrap` is off."""

    height: int = parameter(10, "Rows of the grid.", low=3, high=MOST_CELLS // 3)
    width: int = parameter(10, "Columns of the grid.", low=3, high=MOST_CELLS // 3)
    neighbourhood: str = parameter(
        "moore",
        "`moore` is the square around a cell, `von_neumann` the diamond.",
        choices=("moore", "von_neumann"),
    )
    radius: int = parameter(1, "How far the neighbourhood reaches.", low=1, high=50)
    wrap: bool = parameter(True, "Whether opposite edges meet. Off gives a bounded grid.")

    def check(self) -> None:
        if self.cells > MOST_CELLS or self.cells * int(self.stencil.sum() - 1) > MOST_EDGES:
            raise refusal(
                "height",
                f"a grid may have {MOST_CELLS:,} cells and {MOST_EDGES:,} links to neighbours; "
                f"{self.height}×{self.width} at radius {self.radius} has more",
            )
        if self.wrap and 2 * self.radius + 1 > min(self.height, self.width):
            side = 2 * self.radius + 1
            raise refusal("radius", f"{self.radius} needs a torus of at least {side}×{side}")

    @property
    def cells(self) -> int:
        return self.height * self.width

    @cached_property
    def stencil(self) -> np.ndarray:
        """[2 radius + 1, 2 radius + 1] True on the neighbourhood of the centre."""
        down, across = np.abs(np.indices((2 * self.radius + 1,) * 2) - self.radius)
        reach = np.maximum(down, across) if self.neighbourhood == "moore" else down + across
        return reach <= self.radius

    @cached_property
    def neighbours(self) -> Links:
        """In reading order around each cell."""
        numbers = np.arange(self.cells, dtype=np.int32).reshape(self.height, self.width)
        if self.wrap:
            padded = np.pad(numbers, self.radius, mode="wrap")
        else:
            padded = np.pad(numbers, self.radius, constant_values=-1)
        around = self.stencil.copy()
        around[self.radius, self.radius] = False
        table = np.lib.stride_tricks.sliding_window_view(padded, around.shape)[:, :, around]
        inside = table >= 0
        return _links(inside.sum(axis=2).ravel(), table[inside])


class Network(Topology):
    """Any undirected NetworkX graph. Cell c is `nodes[c]`, in the graph's own order.

    Self-loops, repeated edges and weights are ignored.
    """

    def __init__(self, graph: Any) -> None:
        import networkx as nx

        if not isinstance(graph, nx.Graph):
            raise refusal("graph", f"must be a NetworkX graph, not {shown(graph)}")
        if graph.is_directed():
            raise refusal("graph", "must be undirected; graph.to_undirected() makes it so")
        if not 1 <= len(graph) <= MOST_CELLS or 2 * graph.number_of_edges() > MOST_EDGES:
            raise refusal(
                "graph",
                f"must have 1 to {MOST_CELLS:,} nodes and at most {MOST_EDGES // 2:,} edges",
            )
        self.nodes, self.file_order = list(graph), graph.graph.get(FILE_ORDER, ())
        cell = {node: number for number, node in enumerate(self.nodes)}
        lists = [sorted(cell[other] for other in graph[n] if other != n) for n in self.nodes]
        self.neighbours = _links([len(row) for row in lists], [c for row in lists for c in row])

    @property
    def cells(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        return f"<Network of {self.cells} nodes and {len(self.neighbours.targets) // 2} edges>"


def _links(degrees: Any, targets: Any) -> Links:
    offsets = np.concatenate([[0], np.cumsum(degrees)])
    return Links(offsets.astype(np.int32), np.asarray(targets, dtype=np.int32))
