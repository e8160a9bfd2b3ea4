"""The formats that announce themselves: GraphML, GEXF, GML, Pajek and Matrix Market."""

import collections
import io
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.config.networks.graphs import Listing, matrix_listing, numbered_nodes, weight_in

_COMMENTS = r"(?:\s*+[#%][^\n]*+)*+\s*+"
_XML = r"\s*+(?:<[?!](?s:.*?))?<"
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]]+')
_WEIGHTS = "weight", "Weight", "WEIGHT", "value"
_RELATION = "kind of tie"
_BEGINNINGS = {
    "matrix_market": r"\s*%+MatrixMarket",
    "graphml": rf"{_XML}graphml\b",
    "gexf": rf"{_XML}gexf\b",
    "pajek": rf"{_COMMENTS}\*(?:network|vertices)\b",
    "gml": r"(?s:.*?)^[ \t]*graph\s*\[",
    # These are not read.
    "XML or HTML": r"\s*<(?:[?!]|html\b)",
    "JSON": r'\s*(?:\{\s*"|\[\s*(?:[\[{"]|[0-9]+,))',
    "Graphviz DOT": rf"(?:/\*.*)?{_COMMENTS}(?:strict\s+)?(?:di)?graph\b[^\n,]*\s*\{{(?!['}}])",
    "UCINET DL": r"\s*dl[\s,]+n[a-z]?\s*=",
    "GDF": r"\s*nodedef>",
    "VNA": r"\s*\*(?:node|tie) data",
    "LEDA": r"LEDA\.GRAPH",
    "LGL": r"(?:# \S+\n(?:[^#\s,;]+(?: \S+)?\n)++){3}",
    "DIMACS": r"(?:c\b[^\n]*\n)*p (?:edge|col|sp) [0-9]+ [0-9]+",
}


def format_of(text: str, name: str, path: Path) -> str | None:
    """The format that a file's beginning shows, or None for a plain table."""
    for kind, beginning in _BEGINNINGS.items():
        if re.match(beginning, text[:100_000], re.IGNORECASE | re.MULTILINE):
            if kind in READERS:
                return kind
            advice = "save it as GraphML or an edge list, or set network.format if it is one"
            raise InputError(f"{path} looks like {kind}, which is not read; {advice}")
    return "adjacency_list" if name.lower().endswith(".adjlist") else None


def _graphml(text: str, path: Path) -> Listing:
    root, graph = _xml(text)
    keys = {key.get("id"): key for key in root.iterfind("{*}key") if key.get("for") != "node"}
    edges = []
    for edge in graph.iterfind("{*}edge"):
        given = {data.get("key"): data.text for data in edge.iterfind("{*}data")}
        own = {k.get("attr.name"): given.get(n, k.findtext("{*}default")) for n, k in keys.items()}
        edges.append(own | edge.attrib)
    ids = _ids(graph, edges)
    numbered = all(re.fullmatch(r"n[0-9]+", node) for node in ids)  # as igraph and yEd write
    labels = {node: node[numbered:] for node in ids}
    return _listed("GraphML", labels, edges, graph.get("edgedefault") == "directed")


def _gexf(text: str, path: Path) -> Listing:
    graph = _xml(text)[1]
    titles = {one.get("id"): one.get("title") for one in graph.iterfind(".//{*}attribute")}
    edges = []
    for edge in graph.iterfind("{*}edges/{*}edge"):
        values = [(titles.get(v.get("for")), v.get("value")) for v in edge.iterfind(".//*[@for]")]
        values.sort(key=lambda pair: bool(weight_in(pair[1] or "")))  # over time, any but 0 counts
        edges.append(dict(values) | edge.attrib | {_RELATION: edge.get("kind")})
    directed = "directed" in {graph.get("defaultedgetype"), *(edge.get("type") for edge in edges)}
    return _listed("GEXF", dict.fromkeys(_ids(graph, edges), ""), edges, directed)


def _xml(text: str) -> tuple[Element, Element]:
    """The root, and its one graph."""
    if re.search(r"<!(?:ENTITY|ATTLIST)", text):  # they could expand without limit
        raise ValueError("it declares XML entities or attributes; remove its DOCTYPE")
    root = fromstring(text.lstrip())
    if len(graphs := root.findall(".//{*}graph")) != 1 or root.findall(".//{*}hyperedge"):
        raise ValueError("it holds no graph, several graphs or hyperedges; save one flat graph")
    return root, graphs[0]


def _ids(graph: Element, edges: list[Any]) -> list[str]:
    ends = [edge[end] for edge in edges for end in ("source", "target") if end in edge]
    return [node.get("id", "") for node in graph.iterfind(".//{*}node")] + ends


def _gml(text: str, path: Path) -> Listing:
    from networkx.readwrite.gml import unescape

    tokens = (token for token in _GML_TOKEN.findall(text) if not token.startswith("#"))
    lists: dict[str, list[dict[str, str]]] = collections.defaultdict(list)  # by the keys above
    keys, opened = list[str](), [dict[str, str]()]
    for key in tokens:
        if key == "]":
            lists[".".join(keys[:3])].append(opened.pop())
            keys.pop()
        elif (value := next(tokens)) == "[":
            keys.append(key)
            opened.append({})
        else:
            opened[-1][key] = unescape(value.strip('"'))
    if keys or len(lists["graph"]) != 1:
        raise ValueError("it is cut short, or holds several graphs")
    labels = {node["id"]: node.get("label", "") for node in lists["graph.node"]}
    if len(labels) < len(lists["graph.node"]):
        raise ValueError("two nodes have the same id")
    return _listed("GML", labels, lists["graph.edge"], lists["graph"][0].get("directed") == "1")


def _pajek(text: str, path: Path) -> Listing:
    labels: dict[str, str] = {}
    edges: list[tuple[str, Sequence[str]]] = []  # each with its relation
    directed, first_kind = False, 0
    for section in re.split(r"(?m)^[ \t]*\*", re.sub(r"(?m)^[ \t]*[%#].*", "", text))[1:]:
        lines = (re.findall(r'"[^"]*"|\S+', line) for line in section.split("\n"))
        (kind, *sizes), *rows = ([cell.strip('"') for cell in cells] for cells in lines if cells)
        kind = kind.lower()
        directed |= kind.startswith("arcs") and bool(rows)
        relation = "".join(re.findall(r"\A\w+[ \t]*:[ \t]*([0-9]+)", section))
        if kind == "vertices" and not labels:
            labels = dict.fromkeys(numbered_nodes(int(sizes[0]), path), "")
            labels |= {row[0]: row[1] for row in rows if row[1:]}
            first_kind = int(sizes[1]) if sizes[1:] and sizes[1].isdecimal() else 0
        elif kind in ("edges", "arcs"):
            edges += [(r[0][:-1], r[1:]) if r[0].endswith(":") else (relation, r) for r in rows]
        elif kind in ("edgeslist", "arcslist"):
            edges += [(relation, (row[0], other)) for row in rows for other in row[1:]]
        elif kind == "matrix":
            shape = first_kind or len(labels), len(labels) - first_kind
            weights = np.array([cell for row in rows for cell in row], float).reshape(shape)
            found = matrix_listing("", list(labels), weights)
            directed |= found.directed
            edges += [(relation, (a, b, str(weight))) for a, b, weight in found.edges]
        elif kind != "network" or labels:
            raise ValueError(f"*{kind} is no part of a single network")
    ids = {label: node for node, label in labels.items()}  # some programs write edges by label
    ids = (ids if len(ids) == len(labels) else {}) | {node: node for node in labels}
    ties = [
        {"source": ids.get(a, a), "target": ids.get(b, b), "weight": "".join(w[:1]), _RELATION: r}
        for r, (a, b, *w) in edges
    ]
    return _listed("Pajek", labels, ties, directed)


def _matrix_market(text: str, path: Path) -> Listing:
    from scipy import io as scipy_io

    data = re.sub(r"\A\s*%+", "%%", text).encode() + b"\n"  # some collections write one %
    height, width, entries, *_ = scipy_io.mminfo(io.BytesIO(data))
    nodes = numbered_nodes(width if height == width else height + width, path, entries)
    return matrix_listing("Matrix Market", nodes, scipy_io.mmread(io.BytesIO(data)))


def _listed(source: str, labels: dict[str, str], edges: list[Any], directed: bool) -> Listing:
    """Nodes go by their labels if each has one of its own, and otherwise by their ids."""
    for given in labels.values(), labels.keys():
        cleaned = (unicodedata.normalize("NFC", " ".join(name.split())) for name in given)
        names = dict(zip(labels, cleaned, strict=True))
        if len(set(names.values()) - {""}) == len(labels):
            break
    else:
        raise ValueError("it has nodes whose ids are empty, or differ only in their spaces")
    listing = Listing(source, list(names.values()), directed=directed)
    for edge in edges:
        ends = edge.get("source"), edge.get("target")
        if not all(end in names for end in ends):
            raise ValueError(f"the edge {shown(ends)} has a node that the file does not list")
        weight = next((edge[key] for key in _WEIGHTS if edge.get(key)), "")
        listing.edges.append((names[ends[0]], names[ends[1]], weight_in(weight.strip())))
    if (relations := len({edge.get(_RELATION) for edge in edges})) > 1:
        listing.warnings.append(f"its {relations} relations were merged into one network.")
    return listing


READERS: dict[str, Callable[[str, Path], Listing]] = {
    "graphml": _graphml,
    "gexf": _gexf,
    "gml": _gml,
    "pajek": _pajek,
    "matrix_market": _matrix_market,
}
