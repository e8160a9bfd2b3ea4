"""Where a network's nodes are drawn, the same in every picture."""

import functools

import numpy as np

MOST_SPRUNG = 400  # nodes that are placed by their links, which takes time by the cube
SEATS_PER_NODE = 2.0


def node_positions(nodes: int, links: np.ndarray) -> tuple[np.ndarray, float]:
    """[nodes, 2] in the unit square, and the width that each has on a seat of its own.

    Linked nodes are put near each other. A large network lies in rings around its hub instead.
    """
    return _seated(nodes, links.astype(np.int64).tobytes())


@functools.lru_cache(2)  # the frames of an episode, and the replays of a setting, share one
def _seated(nodes: int, ends: bytes) -> tuple[np.ndarray, float]:
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist, pdist

    links = np.frombuffer(ends, np.int64).reshape(-1, 2)
    count = nodes if nodes > MOST_SPRUNG else max(int(SEATS_PER_NODE * nodes), 12)
    turns = np.arange(count) + 0.5
    sunflower = np.sqrt(turns / count) * np.exp(1j * np.pi * (3 - 5**0.5) * turns)
    seats = np.column_stack([sunflower.real, sunflower.imag])
    gap = float(pdist(seats[:100]).min())  # the closest are near the centre
    if nodes > MOST_SPRUNG:
        hops = hops_from_hub(nodes, links)
        by_ring = np.lexsort((np.angle(sunflower), np.sort(hops)))
        taken = by_ring[hops.argsort(kind="stable").argsort()]
    else:
        taken = linear_sum_assignment(cdist(_spread(nodes, links), seats, "sqeuclidean"))[1]
    return 0.5 + seats[taken] / (2 + 2 * gap), gap / (2 + 2 * gap)


def hops_from_hub(nodes: int, links: np.ndarray) -> np.ndarray:
    """How many links lie between each node and the one with most neighbours."""
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(links)), tuple(links.T.astype(np.int32))), (nodes, nodes))
    return csgraph.dijkstra(graph, indices=np.diff(graph.indptr).argmax(), unweighted=True)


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
