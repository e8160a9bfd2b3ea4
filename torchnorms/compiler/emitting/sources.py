"""Where a kernel gets a step's draws. Many blocks of one seed share them; else it makes its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from torchnorms.compiler.emitting import draws
from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import LinkArrays, Targets, VisitingOrder
from torchnorms.compiler.emitting.values import F32, I8, I32, I64, Value
from torchnorms.compiler.graph import Draw
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.randomness.streams import orders_of_eight, stream, ties

TOURS = ("neighbours", "neighbourhoods")


class StoredDraws:
    """Each array is `[seeds, steps, ...]`, as `Draws` makes it."""

    @staticmethod
    def arrays(draw: Draw) -> list[tuple[Draw, str]]:
        return [(draw, part) for part in (("order", "targets") if draw.kind in TOURS else ("",))]

    @staticmethod
    def filled(draw: Draw, made: Any) -> list[np.ndarray]:
        if draw.kind in TOURS:
            return made.visits(draw.name, getattr(made.topology, draw.kind), draw.order)[:2]
        if draw.roles:
            return [made.bids(draw.roles) if draw.kind == "priorities" else made.moves(draw.roles)]
        return [made.shaped(draw.name, draw.kind)]

    def __init__(self, code: Code, seed: Value, step: Value, orders: Array) -> None:
        self._code, self._cells = code, code.size("cells")
        self._today = seed * code.size("steps") + step

    def _array(self, draw: Draw, part: str, kind: object, each: Value) -> Array:
        return self._code.array((draw, part), kind).after(self._today * each)

    def draw(self, draw: Draw, cell: Value) -> Value:
        return self._array(draw, "", F32, self._cells)[cell]

    def detour(self, draw: Draw, cell: Value) -> Value:
        return self._array(draw, "", I8, self._cells)[cell].to(I32)

    def bids(self, draw: Draw, cell: Value) -> list[Value]:
        drawn = self._array(draw, "", I32, self._cells * draw.roles)
        return [drawn[cell * draw.roles + role] for role in range(draw.roles)]

    def visiting(self, draw: Draw, links: LinkArrays) -> VisitingOrder:
        targets = self._array(draw, "targets", I32, links.offsets[self._cells])
        order = self._array(draw, "order", I32, self._cells)
        return VisitingOrder(order, replace(links, targets=targets), self._cells)


class OwnDraws:
    """Made where they are needed. `orders` has room for the agents and for one's targets."""

    @staticmethod
    def arrays(draw: Draw) -> list[tuple[Draw, str]]:
        return [(draw, "table")] * (draw.kind in (*TOURS, "priorities"))

    @staticmethod
    def filled(draw: Draw, made: Draws | None = None) -> list[np.ndarray]:
        if draw.kind in TOURS:
            return [orders_of_eight("rows" if draw.order == "rows" else "uniform")]
        return [draws.bid_table(draw.roles)] if draw.kind == "priorities" else []

    def __init__(self, code: Code, seed: Value, step: Value, orders: Array) -> None:
        self._code, self._orders = code, orders
        self._seed, self._today = code.array("seeds", I64)[seed], code.size("first") + step

    def _key(self, stream: int) -> Value:
        return draws.key_of(self._seed, stream, self._today)

    def _table(self, draw: Draw) -> draws.WordTable:
        return draws.WordTable(self._code.array((draw, "table"), I32), len(self.filled(draw)[0]))

    def draw(self, draw: Draw, cell: Value) -> Value:
        return draws.number(self._key(stream(draw.kind, draw.name)), cell, draw.kind)

    def detour(self, draw: Draw, cell: Value) -> Value:
        return draws.detour(self._key(stream("detours")), cell, draw.roles)

    def bids(self, draw: Draw, cell: Value) -> list[Value]:
        key = self._key(ties(draw.roles)[0])
        return draws.bids(self._code, key, cell, draw.roles, self._table(draw))

    def visiting(self, draw: Draw, links: LinkArrays) -> VisitingOrder:
        keys = [self._key(stream(kind, draw.name)) for kind in ("order", "visits")]
        table = None if draw.order == "fixed" else self._table(draw)
        return OwnTour(self._orders, links, self._code.size("cells"), keys=keys, table=table)


@dataclass(kw_only=True)
class OwnTour(VisitingOrder):
    """`links` are the topology's. An agent's are shuffled only if it comes to use them."""

    keys: list[Value]
    table: draws.WordTable | None

    def turns(self, *needed: Array) -> Iterator[Value]:
        self.shuffle()
        return super().turns(*needed)

    def shuffle(self) -> None:
        code = self.order.code
        if code.private:
            draws.shuffle(code, self.keys[0], 0, self.cells, draws.Shuffled(self.order))
        else:
            draws.order(code, self.keys[0], self.cells, self.order)

    def ways(self, agents: Value, degree: int) -> Value:
        """For a vector of agents with up to eight targets, the order of these in nibbles."""
        code = self.order.code
        if self.table is None:
            return code.constant(0x76543210, I32)
        order = draws.Nibbles(code, I32, agents.lanes)
        draws.shuffle(code, self.keys[1], agents * degree, degree, order, self.table)
        return order.word.value

    def targets(self, agent: Value) -> Targets:
        code, (begin, count) = self.order.code, self.links.span(agent)
        listed = self.links.targets.after(begin)
        if self.table is None:
            return listed
        out: Any = draws.Shuffled(self.order.after(self.cells), listed)
        out = draws.Nibbles(code) if self.links.degree else out
        draws.shuffle(code, self.keys[1], begin, count, out, self.table)
        return _Picked(listed, out) if self.links.degree else out

    def _fetch_next_step(self, turn: Value) -> None:
        pass


@dataclass
class _Picked:
    listed: Array
    order: draws.Nibbles

    def __getitem__(self, visit: Any) -> Value:
        return self.listed[self.order[visit]]
