"""From what a file lists to a graph, and the one form in which a run folder keeps a graph."""

import csv
import io
import logging
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, escaped, shown
from torchnorms.engines.resources import require_memory
from torchnorms.model.topology import MOST_CELLS

GRAPH_BYTES = 400  # of a node or an edge in NetworkX
WHOLE = re.compile(r"-?[0-9]{1,18}(?:\.0*)?")
_STORED_HEADER = '"source","target"\n'

Edge = tuple[str, str, float | None]  # its ends, and its weight


@dataclass
class Listing:
    """What a file says, before anything is left out."""

    source: str  # completes "34 nodes and 78 edges, from ..."
    nodes: list[str] = field(default_factory=list)  # need not repeat the ends of edges
    edges: list[Edge] = field(default_factory=list)
    directed: bool = False
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def numbered_nodes(count: int, path: Path) -> list[str]:
    """Nodes 1 to `count`, of which a file may declare any number in a few bytes."""
    if count > MOST_CELLS:
        raise InputError(f"{path} has {count:,} nodes, and the limit is {MOST_CELLS:,}")
    require_memory(GRAPH_BYTES * count, str(path), "use a smaller network")
    return [str(node) for node in range(1, count + 1)]


def as_numbers(names: Collection[str]) -> dict[str, int]:
    """The names that spell whole numbers, with those numbers."""
    return {name: int(name.partition(".")[0]) for name in names if WHOLE.fullmatch(name)}


def graph_of(listing: Listing, path: Path) -> Any:
    """A simple undirected graph with sorted nodes. Logs what was read and what was left out."""
    names = {*listing.nodes, *(name for edge in listing.edges for name in edge[:2])}
    if not names:
        raise InputError(f"{path} lists no edges")
    graph = _graph(names, listing.edges)
    numbers = as_numbers(names)
    if isinstance(next(iter(graph)), str) and (len(numbers) > 1 or 2 * len(numbers) >= len(names)):
        odd = sorted(names - set(numbers))
        cause = f"{shown(odd)} among numbered nodes" if odd else "numbers spelled in two ways"
        listing.warnings.append(
            f"with {cause}, all nodes are names, and cells are in the order of text "
            "(1, 10, 2). Remove any line that is no part of the network."
        )
    if isinstance(next(iter(graph)), str) and (alike := _alike(graph)):
        listing.warnings.append(f"{shown(alike)} are taken for different nodes.")
    if not graph.number_of_edges():
        listing.warnings.append("no node has a neighbour.")
    _report(listing, graph, path)
    return graph


def _alike(names: Iterable[str]) -> list[str]:
    """The first names that differ only in case, spacing or a final point."""
    groups: dict[str, list[str]] = {}
    for name in names:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        groups.setdefault(plain, []).append(name)
    return next((group for group in groups.values() if len(group) > 1), [])


def _graph(names: set[str], edges: list[Edge]) -> Any:
    import networkx as nx

    node: dict[str, Any] = as_numbers(names)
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
    left_out += [counted(loops, "loop")] if loops else []
    left_out += [counted(repeats, "repeated or reversed edge")] if repeats else []
    left_out += listing.left_out
    lone = [node for node in graph if not graph[node]]
    log = logging.getLogger("torchnorms")
    summary = (
        f"{path}: {counted(len(graph), 'node')} and "
        f"{counted(graph.number_of_edges(), 'undirected edge')}, from {listing.source}."
        + (f" Left out: {', '.join(left_out)}." if left_out else "")
        + (f" With no edge: {shown(lone)}." if lone else "")
    )
    log.info(escaped(summary, but=""))
    warnings = [f"left out {counted(zeros, 'edge')} of weight 0."] if zeros else []
    warnings += [f"kept {counted(negative, 'edge')} of negative weight."] if negative else []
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
    edges: list[Edge] = [(a, b, None) for a, b in rows if a and b]
    if stored_text(_graph(names, edges)) != text:
        return None
    return Listing("columns 1 and 2", list(names), edges)
