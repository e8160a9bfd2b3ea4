"""The topologies on which a game is checked, if none is given."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from torchnorms.base.parameters import declarations
from torchnorms.files.maps import Map, has_nodes_as_keys, is_keyed
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.topology import Network, Topology, Torus

_WHEEL = 12  # nodes: a hub, and a ring round it


def _maps(game: Game, learning: Learning) -> list[Any]:
    field = game.initial_field()
    named = isinstance(field, Mapping) and not has_nodes_as_keys(field)
    keys = [getattr(one, key) for one in (game, learning) for key in declarations(type(one))]
    starts = [Map(one) if is_keyed(one) else one for one in (field.values() if named else [field])]
    return [*(one for one in keys if isinstance(one, Map)), *starts, learning.initial_roles]


def map_shape(game: Game, learning: Learning) -> tuple[int, ...] | None:
    """That of their maps, with rows if any has them."""
    maps = _maps(game, learning)
    shapes = [np.shape(one if hasattr(one, "shape") else np.array(one, object)) for one in maps]
    shape = max((tuple(n for n in shape if n > 1) for shape in shapes), key=len)
    return shape if len(shape) in (1, 2) else None


def fitting_topologies(game: Game, learning: Learning) -> list[Topology]:
    for one in _maps(game, learning):
        if isinstance(one, Map) and one.nodes and not one.may_count:
            return [_uneven_graph(one.nodes)]
    return default_topologies(map_shape(game, learning))


def default_topologies(shape: tuple[int, ...] | None) -> list[Topology]:
    """A grid and an uneven graph, of the same size. A map of this shape fits the first."""
    shape = shape or (10, 10)
    cells = math.prod(shape)
    if math.isqrt(cells) ** 2 == cells and len(shape) == 1:
        shape = (math.isqrt(cells),) * 2
    grids = [Torus(shape[0], shape[1])] if len(shape) == 2 and min(shape) > 2 else []
    return [*grids, _uneven_graph(range(cells))]


def _uneven_graph(nodes: Sequence[Any]) -> Network:
    import networkx as nx

    cells = len(nodes)
    graph = nx.wheel_graph(min(_WHEEL, cells - 1))
    nx.add_path(graph, range(len(graph) - 1, cells - 1))
    graph.add_node(cells - 1)
    return Network(nx.relabel_nodes(graph, dict(enumerate(nodes))))
