"""Networks from a file: the keys, and which reader a file goes to."""

import functools
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, refusal, shown
from torchnorms.base.parameters import Parameters, parameter
from torchnorms.config.networks import graphs
from torchnorms.config.networks.edge_lists import adjacency_list, edge_list
from torchnorms.config.networks.formats import READERS, format_of
from torchnorms.config.networks.matrices import matrix
from torchnorms.config.networks.tables import NetworkTable
from torchnorms.engines.resources import require_memory
from torchnorms.files.archives import unpacked_text
from torchnorms.files.encoding import read_bytes
from torchnorms.model.topology import Network

MOST_BYTES = 200_000_000
STORED_FILE, ORDERED_FILE = "sources/network.csv", "sources/network.json"
_BYTES_PER_CHARACTER = 60  # while a file is read


@dataclass(frozen=True)
class NetworkFile(Parameters):
    file: str = parameter("", "A [network file](networks.md), in place of a generator.")
    header: bool | None = parameter(
        None, "Whether its first line names the columns. Needed only where that is unclear."
    )
    format: str | None = parameter(
        None,
        "Needed only where the file's content leaves it unclear.",
        choices=("edge_list", "adjacency_list", "adjacency_matrix", *READERS),
        added_later=True,
    )
    columns: Any = parameter(
        None,
        "An edge list's two columns of nodes, by name or counted from 1, as `[2, 3]`. "
        "A third is the weight.",
        added_later=True,
    )
    comments: bool | None = parameter(
        None,
        "Whether `#` and `%` begin comments. Needed only where they may be part of a name.",
        added_later=True,
    )
    footer: int | None = parameter(
        None, "How many last lines, such as totals, are no part of it.", low=0, added_later=True
    )

    def check(self) -> None:
        if self.columns is None:
            return
        given = tuple(self.columns) if isinstance(self.columns, list | tuple) else ()
        usable = all(isinstance(c, str) or (type(c) is int and c > 0) for c in given)
        if not (usable and len(given) in (2, 3) and len(set(given)) == len(given)):
            wanted = "two or three different columns, by name or counted from 1, as [2, 3] does"
            raise refusal("columns", f"must list {wanted}, not {shown(self.columns)}")
        object.__setattr__(self, "columns", given)


def network_from_file(path: Path, keys: NetworkFile) -> tuple[Network, str]:
    """The network of a file, and its text as a run folder keeps it."""
    stamp = (os.path.getmtime(path), os.path.getsize(path)) if os.path.isfile(path) else None
    return _network(path, keys, (os.path.abspath(path), stamp))


@functools.lru_cache(8)
def _network(path: Path, keys: NetworkFile, stamp: Any) -> tuple[Network, str]:
    graph = read_graph(path, keys)
    network = Network(graph)
    is_ordered = graph.graph.get("is_ordered")
    return network, graphs.ordered_text(network) if is_ordered else graphs.stored_text(graph)


def read_graph(path: Path, keys: NetworkFile) -> Any:
    """A simple undirected NetworkX graph. Its nodes are sorted, unless we stored their order."""
    text, name = unpacked_text(read_bytes(path, MOST_BYTES), path, MOST_BYTES)
    require_memory(_BYTES_PER_CHARACTER * len(text), str(path), "use a smaller network")
    if text.startswith(graphs.ORDERED):
        return graphs.ordered_graph(text, path)
    text = unicodedata.normalize("NFC", text)
    plain = keys.header is not False and keys.format in (None, "edge_list") and not keys.columns
    stored = graphs.stored_listing(text) if plain else None
    return graphs.graph_of(stored or _listing(text, name, path, keys), path)


def _listing(text: str, name: str, path: Path, keys: NetworkFile) -> graphs.Listing:
    kind = keys.format or format_of(text, name, path)
    if keys.columns and kind not in (None, "edge_list"):
        raise InputError(f"{path} has the format {kind}, and network.columns is for an edge list")
    if kind in READERS:
        try:
            return READERS[kind](text, path)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the libraries' parsers fail in every way on a damaged file
            cause = re.sub(r"\s+", " ", str(error))[:200] or type(error).__name__
            raise InputError(f"{path} cannot be read in the format {kind}: {cause}") from None
    table = NetworkTable(text, path, keys)
    if not table.rows:
        raise InputError(f"{path} lists no edges")
    listing = None if kind in ("edge_list", "adjacency_list") or keys.columns else matrix(table)
    listing = listing or (adjacency_list if kind == "adjacency_list" else edge_list)(table)
    listing.left_out["comment line"] = len(table.comments)
    return listing
