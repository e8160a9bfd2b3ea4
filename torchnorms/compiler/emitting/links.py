"""Who is linked to whom, and one step's order of going through the links."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from torchnorms.compiler.emitting.code import Array
from torchnorms.compiler.emitting.values import F32, I32, I64, Value, where
from torchnorms.model import topology

MOORE = 8
ITSELF = -1  # in place of a neighbour's name
AHEAD = 8  # turns by which a large world's rows are fetched early


class Neighbours:
    """What `model/neighbourhood.py` defines, for one cell."""

    def seen(self, amounts: Array, cell: Value, absent: float) -> Iterator[tuple[Value, Value]]:
        """Each neighbour's name and amount, which is `absent` in a lane that has no such one."""
        raise NotImplementedError

    def sum(self, amounts: Array, cell: Value) -> Value:
        total = amounts.code.variable(0, amounts.kind, amounts.lanes)
        for _, there in self.seen(amounts, cell, 0):
            total.value += there
        return total.value

    def most(self, amounts: Array, cell: Value) -> Value:
        most = amounts.code.variable(amounts[cell])
        for _, there in self.seen(amounts, cell, -math.inf):
            most.value = where((there > most.value) | (there != there), there, most.value)
        return most.value + 0

    def best(self, amounts: Array, most: Value, draw: Value, cell: Value) -> Value:
        code, lanes = amounts.code, amounts.lanes
        tied, best = code.variable(0, F32, lanes), code.variable(ITSELF, I32, lanes)
        for _, there in self.seen(amounts, cell, math.nan):
            tied.value += there == most
        skipped = code.variable((draw * tied.value).to(I32))
        for other, there in self.seen(amounts, cell, math.nan):
            best.value = where((there == most) & (skipped.value == 0), other, best.value)
            skipped.value -= there == most
        return where(most > amounts[cell], best.value, ITSELF)

    def at(self, amounts: Array, which: Value, cell: Value) -> Value:
        """The amount in one cell of the neighbourhood, which may differ from lane to lane."""
        found = amounts.code.variable(amounts[cell])
        for other, there in self.seen(amounts, cell, 0):
            found.value = where(which == other, there, found.value)
        return found.value


@dataclass
class LinkArrays(Neighbours):
    """It names each cell by its number."""

    offsets: Array
    targets: Array
    degree: int  # of every cell, which unrolls loops; 0 if degrees differ

    def span(self, cell: Value) -> tuple[Any, Any]:
        """Where the cell's targets begin, and how many it has."""
        if self.degree:
            return cell * self.degree, self.degree
        begin = self.offsets[cell].to(I64)
        return begin, self.offsets[cell + 1] - begin

    def of(self, cell: Value) -> Iterator[Value]:
        begin, count = self.span(cell)
        for index in self.targets.code.range(count):
            yield self.targets[begin + index]

    def seen(self, amounts: Array, cell: Value, absent: float) -> Iterator[tuple[Value, Value]]:
        return ((other, amounts[other]) for other in self.of(cell))

    def count(self, cell: Value) -> Value:
        return self.targets.code.constant(self.span(cell)[1]).to(I32)

    def pick(self, draw: Value, cell: Value) -> Value:
        code, (begin, count) = self.targets.code, self.span(cell)
        picked = code.variable(cell.to(I32))
        with code.when(count > 0):
            picked.value = self.targets[begin + (draw * count).to(I64)]
        return picked.value

    def at(self, amounts: Array, which: Value, cell: Value) -> Value:
        if which.lanes > 1:
            return super().at(amounts, which, cell)
        return amounts[where(which == ITSELF, cell, which)]


class Targets(Protocol):
    def __getitem__(self, visit: Any) -> Value: ...


@dataclass
class VisitingOrder:
    """Agents act in `order`, and `links` lists each one's targets in its own order."""

    order: Array
    links: LinkArrays
    cells: Value
    large: bool = False  # whether a world outgrows the cache

    def turns(self, *needed: Array) -> Iterator[Value]:
        """Each agent in turn. `needed` are the rows that it will read in other cells."""
        code = self.order.code
        for turn in code.range(self.cells):
            if self.links.degree and not code.private:
                self._fetch_ahead(turn, needed)
            yield self.order[turn].to(I64)

    def targets(self, agent: Value) -> Targets:
        return self.links.targets.after(self.links.span(agent)[0])

    def _fetch_ahead(self, turn: Value, needed: tuple[Array, ...]) -> None:
        """The CPU cannot foresee reads in random order."""
        targets, degree = self.links.targets, self.links.degree
        if not self.large:
            return self._fetch_next_step(turn)
        with targets.code.when(turn + 2 * AHEAD < self.cells):
            later, soon = (self.order[turn + n].to(I64) for n in (2 * AHEAD, AHEAD))
            targets.prefetch(later * degree)
            targets.prefetch(later * degree + degree - 1)
            for cell in soon, *self.links.of(soon):
                for rows in needed:
                    rows.prefetch(cell)

    def _fetch_next_step(self, turn: Value) -> None:
        self.links.targets.prefetch((self.cells + turn) * self.links.degree)


def unrolled_degree(graph: topology.Topology, links: topology.Links) -> int:
    """Only a Moore grid's degree gets kernels of its own."""
    return len(links.targets) // graph.cells if graph.degree == MOORE else 0
