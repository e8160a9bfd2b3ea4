"""What the steps of a kernel share: a block of worlds, one in each lane, and how roles are coded.

A role is a *flag*, 1 in the role's own byte, so one sum over a neighbourhood counts all roles.
"""

from typing import NamedTuple

from torchnorms.engines.fused.lanes import Lanes, Pointer, Rows, prefetch, spread, where
from torchnorms.model.compiling import inlined

MOST_ROLES = 4  # the bytes of a flag
MOORE = 8  # with this many neighbours everywhere, loops are unrolled


class Block(NamedTuple):
    """Worlds that share a seed. Rows are by cell unless said."""

    cells: int
    values: Rows  # [cells, roles]
    field: Rows
    payoff: Rows
    flag: Rows  # today's role
    memo: Rows  # whatever a game's `earn` leaves for its `settle`


class Tour(NamedTuple):
    """One step's `Visits`, or the topology's own links."""

    order: Pointer
    targets: Pointer
    offsets: Pointer


@inlined
def flag_of(role: int) -> int:
    return 1 << (8 * role)


@inlined
def has(flags: Lanes, role: int) -> Lanes:
    return (flags & (255 << (8 * role))) != 0


@inlined
def stretch(tour: Tour, cell: int, length: int) -> tuple[int, int]:
    """Where a cell's targets begin, and how many it has. A `length` above 0 holds for all cells."""
    if length > 0:
        return cell * length, length
    return tour.offsets[cell], tour.offsets[cell + 1] - tour.offsets[cell]


@inlined
def look_ahead(tour: Tour, cells: int, turn: int, length: int) -> None:
    """Targets are read out of order, which the CPU cannot foresee: fetch the next step's."""
    if length > 0:
        prefetch(tour.targets, (cells + turn) * length)


@inlined
def census(block: Block, links: Tour, cell: int, degree: int, role: int) -> tuple[Lanes, Lanes]:
    """Flags that `has` the roles present in a neighbourhood, and how many there play `role`."""
    begin, count = stretch(links, cell, degree)
    present = block.flag[cell]
    if count < 255:
        for place in range(count):
            present += block.flag[links.targets[begin + place]]
        return present, (present >> (8 * role)) & 255
    # A hub would overflow the bytes.
    players = spread(0, block.flag) + where(has(present, role), 1, 0)
    for place in range(count):
        flag = block.flag[links.targets[begin + place]]
        present |= flag
        players += where(has(flag, role), 1, 0)
    return present, players
