"""From what a file lists to a graph, and the one form in which a run folder keeps a graph."""

import csv
import io
import json
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, escaped, log, shown
from torchnorms.engines.resources import require_memory
from torchnorms.files.maps import node_name
from torchnorms.files.number_tables import WHOLE, number_in
from torchnorms.files.records import parsing
from torchnorms.model.topology import FILE_ORDER, MOST_CELLS, Network

GRAPH_BYTES = 400  # of a node or an edge in NetworkX
WEIGHT_NAMES = "w|weights?|strength|value|count"
_STORED_HEADER = '"source","target"\n'
ORDERED = '{"format": 1, "nodes": '  # how `ordered_text` begins


@dataclass
class Listing:
    """What a file says, before anything is left out."""

    source: str  # completes "34 nodes and 78 edges, from ..."
    nodes: list[str] = field(default_factory=list)  # need not repeat the ends of edges
    edges: list[tuple[str, str, Any]] = field(default_factory=list)  # with a weight, or None
    directed: bool = False
    ordered: bool = True  # whether a reader of the file sees the nodes in the order of `nodes`
    left_out: dict[str, int] = field(default_factory=dict)  # how many, by noun
    warnings: list[str] = field(default_factory=list)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def weight_in(cell: str) -> float | None:
    return {"yes": 1.0, "no": 0.0}.get(cell.casefold(), number_in(cell))


def tie_in(cell: str) -> float | None:
    """In a column that is known to hold weights. Elsewhere a letter may be a node's name."""
    return {"y": 1.0, "t": 1.0, "n": 0.0, "f": 0.0}.get(cell.casefold(), weight_in(cell))


def numbered_nodes(count: int, path: Path, edges: int = 0) -> list[str]:
    """Nodes 1 to `count`, of which a file may declare any number in a few bytes."""
    if count > MOST_CELLS:
        raise InputError(f"{path} has {count:,} nodes, and the limit is {MOST_CELLS:,}")
    require_memory(GRAPH_BYTES * (count + edges), str(path), "use a smaller network")
    return [str(node) for node in range(1, count + 1)]


def matrix_listing(source: str, names: list[str], matrix: Any) -> Listing:
    """A matrix that is not square has one kind of node in its rows, and then one in its columns."""
    from scipy import sparse

    found = sparse.coo_array(matrix)
    offset = len(names) - found.shape[1]
    listing = Listing(source, names, directed=not offset and (found != found.T).nnz > 0)
    found = found if offset or listing.directed else sparse.tril(found)
    ties = zip(found.row, found.col, found.data.real.tolist(), strict=True)
    listing.edges = [(names[a], names[offset + b], weight) for a, b, weight in ties]
    if offset:
        listing.warnings.append(f"it has two kinds of node; column 1 is node {names[offset]}.")
    return listing


def graph_of(listing: Listing, path: Path) -> Any:
    """A simple undirected graph with sorted nodes. Logs what was read and what was left out."""
    names = {*listing.nodes, *(name for edge in listing.edges for name in edge[:2])}
    if not names:
        raise InputError(f"{path} lists no edges")
    graph = _graph(names, listing.edges)
    listed = list(dict.fromkeys(map(node_name, listing.nodes)))
    if listing.ordered and len(listed) == len(graph) and listed != list(map(node_name, graph)):
        graph.graph[FILE_ORDER] = listed
    groups: dict[str, list[str]] = {}
    for name in sorted(names) if isinstance(next(iter(graph)), str) else ():
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        groups.setdefault(plain, []).append(name)
    if alike := next((group for group in groups.values() if group[1:]), None):
        listing.warnings.append(f"{shown(alike)} are taken for different nodes.")
    _report(listing, graph, path)
    return graph


def _graph(names: set[str], edges: list[tuple[str, str, Any]]) -> Any:
    import networkx as nx

    node: dict[str, Any] = {name: int(node_name(name)) for name in names if WHOLE.fullmatch(name)}
    if len(set(node.values())) < len(names):
        node = {name: name for name in names}
    graph = nx.Graph()
    graph.add_nodes_from(sorted(node.values()))
    graph.add_edges_from((node[a], node[b]) for a, b, weight in edges if a != b and weight != 0)
    return graph


def _report(listing: Listing, graph: Any, path: Path) -> None:
    weights = [weight for _, _, weight in listing.edges if weight is not None]
    zeros, negative = weights.count(0), sum(weight < 0 for weight in weights)
    loops = sum(a == b and weight != 0 for a, b, weight in listing.edges)
    repeats = len(listing.edges) - zeros - loops - graph.number_of_edges()
    left_out = ["weights"] if set(weights) - {0, 1} else []
    left_out += ["direction"] if listing.directed else []
    counts = {"loop": loops, "repeated or reversed edge": repeats} | listing.left_out
    left_out += [counted(count, noun) for noun, count in counts.items() if count]
    size = f"{counted(len(graph), 'node')} and {counted(graph.size(), 'undirected edge')}"
    summary = f"{path}: {size}, from {listing.source}."
    summary += f" Left out: {', '.join(left_out)}." if left_out else ""
    if lone := [node for node in graph if not graph[node]]:
        summary += f" With no edge: {shown(lone)}."
    log.info(escaped(summary, but=""))
    warnings = [f"left out {counted(zeros, 'edge')} of weight 0."] if zeros else []
    warnings += [f"kept {counted(negative, 'edge')} of negative weight."] if negative else []
    warnings += [] if graph.size() else ["no node has a neighbour."]
    for warning in warnings + listing.warnings:
        log.warning(escaped(f"{path}: {warning}", but=""))


def stored_text(graph: Any) -> str:
    """Job ids come from this text, so it may never change."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for node in graph:
        later = sorted(other for other in graph[node] if other > node)
        writer.writerows([[node, other] for other in later] if graph[node] else [[node, ""]])
    return _STORED_HEADER + text.getvalue()


def stored_listing(text: str) -> Listing | None:
    """A text that `stored_text` wrote is taken literally: no rule for users' files may alter it."""
    if not text.startswith(_STORED_HEADER):
        return None
    try:
        rows = [(a, b) for a, b in csv.reader(text.split("\n")[1:-1])]
    except (csv.Error, ValueError):
        return None
    names = {name for row in rows for name in row} - {""}
    edges = [(a, b, None) for a, b in rows if a and b]
    if stored_text(_graph(names, edges)) != text:
        return None
    return Listing("columns 1 and 2", list(names), edges, ordered=False)


def ordered_text(network: Network) -> str:
    """A program's own network, whose cells are in any order."""
    nodes = [node if type(node) in (int, str) else node_name(node) for node in network.nodes]
    edges = network.edges[network.edges[:, 0] < network.edges[:, 1]].tolist()
    return f'{ORDERED}{json.dumps(nodes)},\n"edges": {json.dumps(edges)}}}\n'


def ordered_graph(text: str, path: Path) -> Any:
    import networkx as nx

    with parsing(path):
        stored = json.loads(text)
        nodes, graph = stored["nodes"], nx.Graph(is_ordered=True)
        graph.add_nodes_from(nodes)
        graph.add_edges_from((nodes[a], nodes[b]) for a, b in stored["edges"])
        if len(graph) != len(nodes):
            raise ValueError("two of its nodes have one name")
    return graph
