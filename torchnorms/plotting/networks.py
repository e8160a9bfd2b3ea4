"""Where a network's nodes are drawn, the same in every picture."""

import numpy as np

SEATS_PER_NODE = 2.0


def node_positions(nodes: int, links: np.ndarray) -> tuple[np.ndarray, float]:
    """[nodes, 2] in the unit square, and the width that each has.

    Linked nodes are put near each other, and then each on a seat of its own so that none is hidden.
    """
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
