"""The topologies on which a game is checked, if none is given."""

import math
from collections.abc import Mapping

import numpy as np

from torchnorms.base.parameters import declarations
from torchnorms.files.maps import Map
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.topology import Network, Topology, Torus

_WHEEL = 12  # nodes: a hub, and a ring round it


def map_shape(game: Game, learning: Learning) -> tuple[int, ...] | None:
    """That of their maps, with rows if any has them."""
    field = game.initial_field()
    starts = [*(field.values() if isinstance(field, Mapping) else [field]), learning.initial_roles]
    keys = [getattr(one, key) for one in (game, learning) for key in declarations(type(one))]
    shapes = [one.shape for one in keys if isinstance(one, Map)]
    shapes += [np.shape(one if hasattr(one, "shape") else np.array(one, object)) for one in starts]
    shape = max((tuple(n for n in shape if n > 1) for shape in shapes), key=len)
    return shape if len(shape) in (1, 2) else None


def default_topologies(shape: tuple[int, ...] | None) -> list[Topology]:
    """A grid and an uneven graph, of the same size. A map of this shape fits the first."""
    shape = shape or (10, 10)
    cells = math.prod(shape)
    if math.isqrt(cells) ** 2 == cells and len(shape) == 1:
        shape = (math.isqrt(cells),) * 2
    grids = [Torus(shape[0], shape[1])] if len(shape) == 2 and min(shape) > 2 else []
    return [*grids, _uneven_graph(cells)]


def _uneven_graph(cells: int) -> Network:
    import networkx as nx

    graph = nx.wheel_graph(min(_WHEEL, cells - 1))
    nx.add_path(graph, range(len(graph) - 1, cells - 1))
    graph.add_node(cells - 1)
    return Network(graph)
