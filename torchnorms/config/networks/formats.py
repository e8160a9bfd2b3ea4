"""The formats that announce themselves: GraphML, GEXF, GML, Pajek and Matrix Market."""

import io
import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, shown
from torchnorms.config.networks.graphs import GRAPH_BYTES, Edge, Listing, numbered_nodes
from torchnorms.engines.resources import require_memory
from torchnorms.files.number_tables import number_in

_COMMENTS = r"(?:\s*+[#%][^\n]*+)*+\s*+"
_XML = r"\s*+(?:<[?!](?s:.*?))?<"
_GML_GRAPH = r"^[ \t]*graph\s*\["
_BEGINNINGS = {
    "matrix_market": r"\s*%+MatrixMarket",
    "graphml": rf"{_XML}graphml\b",
    "gexf": rf"{_XML}gexf\b",
    "pajek": rf"{_COMMENTS}\*(?:network|vertices)\b",
    "gml": rf"(?s:.*?){_GML_GRAPH}",
}
_UNREAD = {
    "XML or HTML": r"\s*<(?:[?!]|html\b)",
    "JSON": r'\s*(?:\{\s*"|\[\s*(?:[\[{"]|[0-9]+,))',
    "Graphviz DOT": rf"{_COMMENTS}(?:strict\s+)?(?:di)?graph\b[^\n,]*\s*\{{(?!['}}])",
    "UCINET DL": r"\s*dl[\s,]+n[a-z]?\s*=",
    "GDF": r"\s*nodedef>",
    "VNA": r"\s*\*(?:node|tie) data",
    "DIMACS": r"(?:c\b[^\n]*\n)*p (?:edge|col|sp) [0-9]+ [0-9]+",
}


def format_of(text: str, name: str, path: Path) -> str | None:
    """The format that a file's beginning shows, or None for a plain table."""
    start, flags = text[:100_000], re.IGNORECASE | re.MULTILINE
    for kind, beginning in _BEGINNINGS.items():
        if re.match(beginning, start, flags):
            return kind
    for kind, beginning in _UNREAD.items():
        if re.match(beginning, start, flags):
            raise InputError(
                f"{path} looks like {kind}, which is not read; save it as GraphML or an edge "
                "list, or set network.format if it is one"
            )
    return "adjacency_list" if name.lower().endswith(".adjlist") else None


def _graphml(text: str, path: Path) -> Listing:
    import networkx as nx

    graph = nx.parse_graphml(_plain_xml(text, path), force_multigraph=True)
    numbered = all(re.fullmatch(r"n[0-9]+", node) for node in graph)  # as igraph and yEd write
    return _listed(graph, "GraphML", path, {node: node[1:] for node in graph} if numbered else {})


def _gexf(text: str, path: Path) -> Listing:
    import networkx as nx

    return _listed(nx.read_gexf(io.BytesIO(_plain_xml(text, path).encode())), "GEXF", path, {})


def _plain_xml(text: str, path: Path) -> str:
    """The XML without its declaration, whose encoding no longer applies."""
    if re.search(r"<!(?:ENTITY|ATTLIST)", text):
        raise InputError(
            f"{path} declares XML entities or attributes, which could expand without limit; "
            "remove its DOCTYPE"
        )
    if len(re.findall(r"<(?:\w+:)?graph[\s>]", text)) > 1:  # NetworkX would read only the first
        raise InputError(f"{path} holds several graphs, or nested ones; save one flat graph")
    return re.sub(r"\A\s*<\?xml[^>]*>", "", text)


def _gml(text: str, path: Path) -> Listing:
    import networkx as nx

    # NetworkX refuses a repeated edge unless the file says that it may have some.
    text = re.sub(_GML_GRAPH, r"\g<0> multigraph 1 ", text, count=1, flags=re.MULTILINE)
    graph = nx.parse_gml(text, label=None)
    return _listed(graph, "GML", path, dict(graph.nodes(data="label", default="")))


def _pajek(text: str, path: Path) -> Listing:
    """By section: given a whole file, NetworkX takes a second heading for an edge."""
    import networkx as nx

    graph, directed = nx.MultiGraph(), False
    labels: dict[str, str] = {}
    text = re.sub(r"(?m)^[ \t]*[%#].*", "", text)
    for section in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        heading, *lines = (line.strip() for line in section.split("\n") if line.strip())
        kind, *sizes = heading.lower().split()
        directed |= kind in ("arcs", "arcslist") and bool(lines)
        if kind == "vertices" and not labels:
            labels = dict.fromkeys(numbered_nodes(int(sizes[0]), path), "")
            graph.add_nodes_from(labels)
            for node, label in re.findall(r'(?m)^(\S+)[ \t]+("[^"\n]*"|\S+)', "\n".join(lines)):
                labels[node] = label.strip('"')
        elif kind in ("edges", "arcs"):
            if any(len(line.split()) < 2 for line in lines):
                raise ValueError(f"a line under *{heading} has only one node")
            graph.add_edges_from(nx.parse_pajek(["*vertices 0", "*edges", *lines]).edges(data=True))
        elif kind in ("edgeslist", "arcslist"):
            graph.add_edges_from(nx.parse_adjlist(lines).edges)
        elif kind == "matrix":
            rows = [[float(cell) for cell in line.split()] for line in lines]
            if {len(rows), *map(len, rows)} != {len(graph)}:
                raise ValueError(f"*{heading} must have {len(graph)} rows and columns")
            directed |= rows != [list(column) for column in zip(*rows, strict=True)]
            graph.add_weighted_edges_from(
                (str(a), str(b), weight)
                for a, row in enumerate(rows, 1)
                for b, weight in enumerate(row, 1)
                if weight
            )
        elif kind != "network" or labels:
            raise ValueError(f"*{heading} is no part of a single network")
    if strangers := [node for node in graph if node not in labels]:
        if not set(strangers) <= set(labels.values()) or len(set(labels.values())) < len(labels):
            raise ValueError(f"its edges name {shown(strangers)}, which *Vertices does not list")
        graph = nx.relabel_nodes(graph, {v: k for k, v in labels.items() if v in strangers})
    listing = _listed(graph, "Pajek", path, labels)
    listing.directed = directed
    return listing


def _matrix_market(text: str, path: Path) -> Listing:
    from scipy import io as scipy_io
    from scipy import sparse

    data = re.sub(r"\A\s*%+", "%%", text).encode() + b"\n"  # some collections write one %
    height, width, entries, _, _, symmetry = scipy_io.mminfo(io.BytesIO(data))
    offset = 0 if height == width else height
    nodes = numbered_nodes(offset + width, path)
    require_memory(GRAPH_BYTES * entries, str(path), "use a smaller network")
    found = sparse.coo_array(scipy_io.mmread(io.BytesIO(data)))
    listing = Listing("Matrix Market", nodes)
    listing.directed = not offset and symmetry == "general" and (found != found.T).nnz > 0
    found = found if offset or listing.directed else sparse.tril(found)
    listing.edges = [
        (nodes[a], nodes[offset + b], float(weight))
        for a, b, weight in zip(found.row, found.col, found.data.real, strict=True)
    ]
    if offset:
        listing.warnings.append(
            f"its rows and columns are two kinds of node; column 1 is node {offset + 1}."
        )
    return listing


def _listed(graph: Any, source: str, path: Path, labels: Mapping[Any, Any]) -> Listing:
    """Nodes go by their labels if each has one of its own, and otherwise by their ids."""
    for given in (labels, {node: node for node in graph}):
        names = {
            node: unicodedata.normalize("NFC", " ".join(str(given.get(node, "")).split()))
            for node in graph
        }
        if len(set(names.values()) - {""}) == len(graph):
            break
    else:
        raise InputError(f"{path} has nodes whose ids are empty, or differ only in their spaces")
    defaults = graph.graph.get("edge_default", {})
    edges: list[Edge] = [
        (names[a], names[b], _weight(defaults | data)) for a, b, data in graph.edges(data=True)
    ]
    return Listing(source, list(names.values()), edges, graph.is_directed())


def _weight(attributes: Mapping[str, Any]) -> float | None:
    given = (attributes[key] for key in ("weight", "Weight", "value") if key in attributes)
    return number_in(str(next(given, "")))


READERS: dict[str, Callable[[str, Path], Listing]] = {
    "graphml": _graphml,
    "gexf": _gexf,
    "gml": _gml,
    "pajek": _pajek,
    "matrix_market": _matrix_market,
}
