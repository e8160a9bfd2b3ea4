"""Networks from a named generator."""

import functools
from dataclasses import dataclass

from torchnorms.base.errors import refusal
from torchnorms.base.parameters import Parameters, parameter
from torchnorms.config.networks.graphs import GRAPH_BYTES
from torchnorms.engines.resources import require_memory
from torchnorms.model.topology import MOST_CELLS, Network


@dataclass(frozen=True)
class GeneratedNetwork(Parameters):
    name: str = parameter(
        "small_world",
        "Watts–Strogatz, Barabási–Albert, random with equal degrees, or everyone with everyone.",
        choices=("small_world", "scale_free", "random_regular", "complete"),
    )
    nodes: int = parameter(100, "Agents.", low=2, high=MOST_CELLS)
    degree: int = parameter(8, "Neighbours of an agent, on average.", low=0, high=MOST_CELLS)
    rewiring: float = parameter(
        0.1, "The chance that an edge of a small world is moved.", low=0, high=1
    )
    seed: int = parameter(
        0, "The seed of the random graph, which all lifetimes share.", low=0, high=2**63
    )

    def check(self) -> None:
        degree = self.nodes - 1 if self.name == "complete" else self.degree
        if degree >= self.nodes:
            raise refusal("degree", f"must be below the {self.nodes} nodes, not {degree}")
        if self.name in ("small_world", "scale_free") and (degree % 2 or not degree):
            raise refusal("degree", f"must be even and at least 2 for {self.name}, not {degree}")
        if self.nodes * degree % 2:
            raise refusal("degree", f"must be even for an odd number of nodes, not {degree}")
        needed = GRAPH_BYTES * self.nodes * (1 + degree / 2)
        require_memory(needed, "this network", "use fewer nodes or a lower degree")


@functools.lru_cache(8)
def generated_network(generator: GeneratedNetwork) -> Network:
    import networkx as nx

    nodes, degree, seed = generator.nodes, generator.degree, generator.seed
    if generator.name == "small_world":
        graph = nx.watts_strogatz_graph(nodes, degree, generator.rewiring, seed)
    elif generator.name == "scale_free":
        graph = nx.barabasi_albert_graph(nodes, degree // 2, seed)
    elif generator.name == "complete":
        graph = nx.complete_graph(nodes)
    elif 2 * degree < nodes:
        graph = nx.random_regular_graph(degree, nodes, seed)
    else:  # drawing a dense one directly can go on for ever
        graph = nx.complement(nx.random_regular_graph(nodes - 1 - degree, nodes, seed))
    return Network(graph)
