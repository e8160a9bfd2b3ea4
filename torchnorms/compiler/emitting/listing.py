"""One world's sanctions, with only those visits made for which the agent has a rule.

On a torus these are found in lanes. They are then listed in order without a branch, and the list
is played. The paper's norm has fewer than 2 of an agent's 8.
"""

import itertools

from torchnorms.compiler.emitting import passes
from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import AHEAD
from torchnorms.compiler.emitting.sources import OwnTour
from torchnorms.compiler.emitting.stencil import LANES, Stencil
from torchnorms.compiler.emitting.values import I32, I64, Value, smaller, where

TURNS = 256  # whose visits are listed at a time, which keeps the list cached
# An agent's *dues* are a word: 3 bits for the place of each neighbour that it will visit, in order;
# from here on their count; and from here on the part of the grid that it is in.
COUNT, PART = 24, 28


def transfer(stencil: Stencil | None, tour: OwnTour, on: passes.Sanctions) -> None:
    code = tour.order.code
    aims, any_rule = _aims(code, on)
    with code.when(any_rule):
        if not (stencil and stencil.grid.wrap and stencil.grid.radius == 1 and on.moved is None):
            return passes.transfer(code, tour, on)
        listing = _Listing(stencil, tour, on)
        # A listed visit costs more than twice as much as one of an agent's whole round.
        few = 5 * listing.mark(aims) < 2 * listing.degree * tour.cells
        with code.when(few):
            listing.put_in_order()
            listing.play()
        with code.when(~few):
            passes.transfer(code, tour, on)


def _aims(code: Code, on: passes.Sanctions) -> tuple[list[Value], Value]:
    """For each role, the fields of those that it may sanction; and whether there are any."""
    roles, aims, every = on.flags.roles, [], code.variable(0, I32)
    for actor in range(roles):
        aim = code.variable(0, I32)
        for holder in code.range(code.constant(on.holders)):
            for target in code.range(code.constant(roles)):
                ruled = on.norms[(holder * roles + actor) * roles + target] != 0
                aim.value |= where(ruled, 1 << on.flags.field(target.to(I32)), 0)
        if on.monitoring:  # anyone may be taken for a role that it has a rule for
            aim.value = where((on.monitoring.mistaking > 0) & (aim.value != 0), -1, aim.value)
        aims.append(aim.value)
        every.value |= aim.value
    return aims, every.value != 0


class _Listing:
    def __init__(self, stencil: Stencil, tour: OwnTour, on: passes.Sanctions) -> None:
        self._code, self._stencil, self._tour, self._on = stencil.code, stencil, tour, on
        self.degree = len(stencil.grid.offsets)
        self._dues = tour.order.after(stencil.code.size("pitch"))

    def mark(self, aims: list[Value]) -> Value:
        """Dues with a bit for each neighbour in place of their order. Returns their number."""
        code, stencil, on = self._code, self._stencil, self._on
        flags, payoffs = on.flag.vectors(LANES), on.payoff.vectors(LANES)
        total = code.variable(0, I32, LANES)
        width, cells = code.size("width").to(I32), self._tour.cells.to(I32)
        for cell in code.vectors(cells, LANES):
            number, column = cell.to(I32) + code.counting(LANES), stencil.column(cell)
            enforces = (on.enforces.vectors(LANES)[cell] != 0) & (number < cells)
            aim = where(enforces, passes.selected(code, flags[cell], on.flags, aims), 0)
            dues = code.variable(0, I32, LANES)
            for place, flag in stencil.seen(flags, cell, 0):
                dues.value += where(flag & aim != 0, 128 >> place | 1 << COUNT, 0)
            payoffs[cell] = passes.with_telling_sign(payoffs[cell])
            row = (number >= width).to(I32) + (number >= cells - width)
            part = 3 * row + (column > 0) + (column == width - 1)
            self._dues.vectors(LANES)[cell] = dues.value | part << PART
            total.value += dues.value >> COUNT
        return total.value.reduced("add").to(I64)

    def put_in_order(self) -> None:
        code, tour = self._code, self._tour
        ways, dues = tour.order.vectors(LANES), self._dues.vectors(LANES)
        for cell in code.vectors(tour.cells, LANES):  # apart, since it waits for a table
            ways[cell] = tour.ways(cell + code.counting(LANES), self.degree)
        for cell in code.vectors(tour.cells, LANES):
            way, marks, places = ways[cell], dues[cell] << 24, code.constant(0, I32)
            for visit in reversed(range(self.degree)):
                place = way >> 4 * visit & 7
                places = where(marks << place < 0, places << 3 | place, places)
            dues[cell] = dues[cell] & -(2**COUNT) | places
        tour.shuffle()

    def play(self) -> None:
        code, tour, on, degree = self._code, self._tour, self._on, self.degree
        distances = self._distances()
        agents, targets = (code.local(I32, TURNS * degree) for _ in range(2))
        for first in code.vectors(tour.cells, TURNS):
            listed = code.variable(0)
            for turn in code.range(smaller(tour.cells, first + TURNS), first):
                dues = self._dues[agent := tour.order[turn]]
                if tour.large:  # the dues follow the order, so there is room to read on
                    self._dues.prefetch(tour.order[turn + 4 * AHEAD])
                places = dues >> 3 * code.counting(degree) & degree - 1
                away = places.mapped(distances[dues >> PART].lane)
                agents.vectors(degree)[listed.value] = agent
                targets.vectors(degree)[listed.value] = agent + away
                listed.value += dues >> COUNT & 15
            for visit in code.range(listed.value):
                for cells in (agents, targets) if tour.large else ():
                    soon = cells[smaller(visit + 2 * AHEAD, listed.value - 1)]
                    on.flag.prefetch(soon)
                    on.payoff.prefetch(soon)
                passes.sanction(code, on, agents[visit].to(I64), targets.after(visit), 0, 1)

    def _distances(self) -> Array:
        """To a cell's neighbours, by its part: the first, a middle or the last row and column."""
        code, degree = self._code, self.degree
        width, found = code.size("width"), code.local(I32, 9, degree)
        rows = map(code.constant, [0, width, self._tour.cells - width])
        for part, (row, column) in enumerate(itertools.product(rows, [0, 1, width - 1])):
            cell = row + column
            found[part] = self._tour.links.targets.vectors(degree)[cell * degree] - cell.to(I32)
        return found
