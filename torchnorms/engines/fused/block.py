"""What the steps of a kernel share: a block of worlds, one in each lane, and how roles are coded.

A role is a *flag*: 1 in the role's own byte, so that one sum over a neighbourhood counts all roles,
and the role's number in the top two bits, since a vector selects by its sign bits for free.
"""

from typing import NamedTuple

import numpy as np

from torchnorms.engines.fused.lanes import Lanes, Pointer, Rows, pinned, prefetch, signed, where
from torchnorms.model.compiling import inlined

MOST_ROLES = 4  # the bytes of a flag
NUMBER_BIT = 30
MOST_COUNTED = 63  # what the last byte holds below the number
FLAGS = np.array([1 << 8 * r | r << NUMBER_BIT for r in range(MOST_ROLES)], "u4").view("i4")
CACHED_CELLS = 1024
AHEAD = 8  # turns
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
def plays(flag: Lanes, role: int) -> Lanes:
    return flag == FLAGS[role]


@inlined
def by_role(flag: Lanes, roles: int, options: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    """The option of each lane's role."""
    odd = signed(pinned(flag << 1))
    late = where(odd, options[3], options[2]) if roles == MOST_ROLES else options[2]
    return where(signed(flag), late, where(odd, options[1], options[0]))


@inlined
def each_role(table: Rows, roles: int, begin: int, apart: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A row for each role, as `by_role` takes them."""
    last = begin + (roles - 1) * apart
    return table[begin], table[begin + apart], table[begin + 2 * apart], table[last]


@inlined
def has(flags: Lanes, role: int) -> Lanes:
    return (flags & (MOST_COUNTED << (8 * role))) != 0


@inlined
def stretch(tour: Tour, cell: int, length: int) -> tuple[int, int]:
    """Where a cell's targets begin, and how many it has. A `length` above 0 holds for all cells."""
    if length > 0:
        return cell * length, length
    return tour.offsets[cell], tour.offsets[cell + 1] - tour.offsets[cell]


@inlined
def look_ahead(tour: Tour, cells: int, turn: int, length: int) -> None:
    """Targets are read out of order, which the CPU cannot foresee: fetch the next step's."""
    if length > 0 and cells <= CACHED_CELLS:
        prefetch(tour.targets, (cells + turn) * length)
    elif length > 0 and turn + 2 * AHEAD < cells:
        begin = tour.order[turn + 2 * AHEAD] * length
        prefetch(tour.targets, begin)
        prefetch(tour.targets, begin + length - 1)


@inlined
def fetch_around(tour: Tour, cells: int, turn: int, length: int, amounts: Rows) -> None:
    """In a world larger than the cache, fetch the rows that a coming turn will need."""
    if length > 0 and cells > CACHED_CELLS and turn + AHEAD < cells:
        agent = tour.order[turn + AHEAD]
        prefetch(amounts, agent)
        for place in range(length):
            prefetch(amounts, tour.targets[agent * length + place])


@inlined
def fetch_values(block: Block, roles: int, cell: int) -> None:
    """Likewise for the values of a coming cell, which are read in no steady order."""
    if block.cells > CACHED_CELLS:
        for role in range(roles):
            prefetch(block.values, (cell + AHEAD) * roles + role)


@inlined
def census(block: Block, links: Tour, cell: int, degree: int, role: int) -> tuple[Lanes, Lanes]:
    """Flags that `has` the roles present in a neighbourhood, and how many there play `role`."""
    begin, count = stretch(links, cell, degree)
    present = block.flag[cell]
    if count < MOST_COUNTED:
        for place in range(count):
            present += block.flag[links.targets[begin + place]]
        return present, (present >> (8 * role)) & MOST_COUNTED
    # A hub would overflow the bytes.
    players = where(plays(present, role), 1, 0)
    for place in range(count):
        flag = block.flag[links.targets[begin + place]]
        present |= flag
        players += where(plays(flag, role), 1, 0)
    return present, players
