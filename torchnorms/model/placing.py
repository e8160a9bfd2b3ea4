"""Which cell each entry of a map belongs to."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from torchnorms.base.errors import refusal, shown, under
from torchnorms.base.parameters import declarations
from torchnorms.files.maps import Map, has_nodes_as_keys, is_keyed, is_listed, node_name
from torchnorms.files.number_tables import MapTable
from torchnorms.model.topology import Topology, Torus


def placed(section: str, owner: Any, topology: Topology) -> Any:
    """A game or a learner whose maps are in the order of the cells."""
    names = [name for name, declared in declarations(type(owner)).items() if declared.content]
    maps = {name: getattr(owner, name) for name in names if is_listed(getattr(owner, name))}
    ordered = {
        name: in_cell_order(f"{section}.{name}".lstrip("."), maps[name], topology) for name in maps
    }
    if topology.file_order and not maps and hasattr(owner, "initial_field"):
        field = owner.initial_field()  # with maps, it is taken to be computed from them
        for one in field.values() if isinstance(field, Mapping) else [field]:
            in_cell_order("initial_field", one, topology)
    return owner if ordered == maps else dataclasses.replace(owner, **ordered)


def in_cell_order(key: str, given: Any, topology: Topology) -> Any:
    with under(key):
        given = Map(given) if is_keyed(given) else given
    if isinstance(given, Map) and given.nodes:
        entries, nodes = dict(zip(given.nodes, given, strict=True)), _nodes(topology)
        if len(entries) == len(nodes) and entries.keys() == set(nodes):
            return type(given)(MapTable([entries[node] for node in nodes], nodes, given.may_count))
        if not given.may_count:
            strangers = sorted(entries.keys() - set(nodes))
            missing = [node for node in nodes if node not in entries]
            fault = f"names {shown(strangers)}" if strangers else f"lacks {shown(missing)}"
            raise refusal(
                key, f"the map is keyed by node and {fault}; the nodes are {shown(nodes)}"
            )
    if topology.file_order and is_listed(given):
        raise refusal(
            key,
            f"the network's file lists its nodes as {shown(topology.file_order)}, and the cells "
            f"are in the order {shown(_nodes(topology))}, so a list could mean either. Key the map "
            "by node: give a mapping, a pandas Series, or a file of nodes and their entries",
        )
    return given


def is_by_node(given: Any, topology: Topology) -> bool:
    """Whether a mapping is a map, where it could also have the names of roles or of entries."""
    least = 1 if has_nodes_as_keys(given) else topology.cells
    return len(given) >= least and len({*map(node_name, given)} & {*_nodes(topology)}) >= least


def check_map_fits(key: str, shape: tuple[int, ...], topology: Topology) -> None:
    """A map lists the cells in order, or has the rows of the grid."""
    grid = (topology.height, topology.width) if isinstance(topology, Torus) else None
    if shape not in [(topology.cells,), (topology.cells, 1), (1, topology.cells), grid]:
        sizes, wanted = ("×".join(map(str, one)) for one in (shape, grid or [topology.cells]))
        hint = "; a map by node has two columns, the node's first" if shape[1:] and not grid else ""
        if grid and shape in [(grid[0] - 1, grid[1]), (grid[0] + 1, grid[1])]:
            hint = "; in a file, only a first row 0, 1, 2 above decimals is taken for a header"
        raise refusal(key, f"the map has {sizes} entries for {wanted} cells{hint}")


def _nodes(topology: Topology) -> list[str]:
    """A grid's are the numbers of its cells."""
    return list(map(node_name, getattr(topology, "nodes", range(topology.cells))))
