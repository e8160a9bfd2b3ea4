"""Where a kernel's numbers lie, and what its lanes hold: worlds, or the cells of one world.

The stages are written once, against what both layouts offer. The ordered passes have `code.lanes`
worlds at a time, and so are scalar where the lanes hold cells.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from torchnorms.compiler.emitting import listing, passes
from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import LinkArrays, VisitingOrder
from torchnorms.compiler.emitting.sources import OwnTour
from torchnorms.compiler.emitting.stencil import LANES, Grid, Stencil
from torchnorms.compiler.emitting.team import Team
from torchnorms.compiler.emitting.values import I32, Value, smaller, where


class Across(NamedTuple):
    """What a kernel with lanes across the cells is compiled for."""

    grid: Grid | None
    shared: bool  # whether several threads may play one world


class WorldLanes:
    """Arrays that belong to worlds are `[blocks, ..., width]`, with a world in each lane."""

    cells_at_once = 1

    def __init__(self, code: Code, degree: int) -> None:
        self.code, self.lanes, self.cells = code, code.lanes, code.size("cells")
        self.links = {
            name: LinkArrays(code.array(f"{name} offsets", I32), code.array(name, I32), each)
            for name, each in [("neighbours", degree), ("neighbourhoods", degree and degree + 1)]
        }
        self.block: Value
        self._lane: Any

    def blocks(self) -> Iterator[None]:
        for self.block, self._lane in self.code.blocks(self.code.size("blocks")):  # noqa: B020
            yield

    def first_lane(self, name: str, kind: Any, count: Any = 1) -> Array:
        return self.code.array(name, kind).after(self.block * count * self.code.width + self._lane)

    def by_world(self, name: str, kind: Any, count: Any = 1) -> Array:
        return self.first_lane(name, kind, count).rows()

    def by_cell(self, name: str, kind: Any, count: int = 1) -> list[Array]:
        whole = self.by_world(name, kind, self.cells * count)
        return [whole.after(row).rows(count * self.code.width) for row in range(count)]

    def scratch(self, row: int, rows: int, kind: Any) -> Array:
        """Blocks that are played one after another share their scratch, which keeps it cached."""
        first = (row + self.block * (rows * self.code.private)) * self.cells * self.code.width
        return self.code.array("scratch", I32).after(first).of(kind).after(self._lane).rows()

    def each_cell(self) -> Iterator[Value]:
        return self.code.range(self.cells)

    def alone(self) -> contextlib.AbstractContextManager[None]:
        """For what one thread must do for the whole world."""
        return contextlib.nullcontext()

    def show(self, amounts: Array) -> None:
        """Let each cell's neighbours read what a stage has stored."""

    def numbers(self, cell: Value) -> Value:
        """The cell of each lane."""
        return cell

    def real(self, cell: Value, value: Value) -> Value:
        """0 in the lanes that have no cell."""
        return value

    def joined(self, gathered: Value, operation: str) -> Value:
        """For each world, what was gathered over `each_cell`."""
        return gathered.reduced(operation) if self.cells_at_once > 1 else gathered

    def around(self, method: str, *inputs: Any, cell: Value) -> Value:
        return getattr(self.links["neighbours"], method)(*inputs, cell=cell)

    def best(self, scores: Sequence[Value], bids: Callable[[Value], Any], cell: Value) -> Value:
        return passes.best(scores, bids(cell))

    def transfer(self, visiting: VisitingOrder, on: passes.Sanctions) -> None:
        passes.transfer(self.code, visiting, on)


class CellLanes(WorldLanes):
    """A block is one world, whose arrays are `[rows, cells]` in whole vectors.

    A `cell` is the first of a vector. The last vector's spare lanes play on, but do not count.
    """

    cells_at_once = LANES
    ARRAYS = "columns", *Team.ARRAYS
    SIZES = "pitch", "rim", "width", *Team.SIZES

    def __init__(self, code: Code, degree: int, across: Across) -> None:
        super().__init__(code, degree)
        self.lanes, self._pitch = LANES, code.size("pitch")
        self._stencil = across.grid and Stencil(code, across.grid)
        self._team = Team(code) if across.shared else None

    def by_cell(self, name: str, kind: Any, count: int = 1) -> list[Array]:
        whole = self.first_lane(name, kind, self._pitch * count).vectors(self.lanes)
        return [whole.after(row * self._pitch) for row in range(count)]

    def scratch(self, row: int, rows: int, kind: Any) -> Array:
        rim = self.code.size("rim")
        memory = self.code.array("scratch", I32).after(row * (self._pitch + 2 * rim))
        return memory.of(kind).after(rim).vectors(self.lanes)

    def each_cell(self) -> Iterator[Value]:
        vectors = self._pitch // self.lanes
        for vector in self._team.shared_out(vectors) if self._team else self.code.range(vectors):
            yield vector * self.lanes

    def alone(self) -> contextlib.AbstractContextManager[None]:
        return self._team.alone() if self._team else super().alone()

    def show(self, amounts: Array) -> None:
        if self._stencil and self._stencil.grid.wrap:
            self._stencil.fill_rim(amounts)

    def numbers(self, cell: Value) -> Value:
        return cell + self.code.counting(self.lanes)

    def real(self, cell: Value, value: Value) -> Value:
        return where(self.code.counting(self.lanes) < (self.cells - cell).to(I32), value, 0)

    def around(self, method: str, *inputs: Any, cell: Value) -> Value:
        if self._stencil:
            return getattr(self._stencil, method)(*inputs, cell=cell)
        scalar = getattr(self.links["neighbours"], method)
        return self._lane_by_lane(lambda own, *its: [scalar(*its, cell=own)], cell, *inputs)[0]

    def best(self, scores: Sequence[Value], bids: Callable[[Value], Any], cell: Value) -> Value:
        """Ties are rare once agents have learned, so their draws are made only where needed."""
        flag, tied = passes.best_if_untied([score.spread(self.lanes) for score in scores])
        chosen = self.code.variable(flag)
        with self.code.when(self.real(cell, tied).any()):
            chosen.value = passes.best(scores, self._lane_by_lane(bids, cell))
        return chosen.value

    def transfer(self, visiting: VisitingOrder, on: passes.Sanctions) -> None:
        assert isinstance(visiting, OwnTour)
        listing.transfer(self._stencil, visiting, on)

    def _lane_by_lane(self, compute: Callable[..., Any], cell: Value, *inputs: Any) -> list[Value]:
        """What scalar code gives for each cell of a vector, and its own lane of the inputs."""
        code = self.code
        for lane in code.range(code.constant(self.lanes)):
            own = (one.rows() if isinstance(one, Array) else one.lane(lane) for one in inputs)
            results = compute(smaller(cell + lane, self.cells - 1), *own)
            found = [code.local(result.kind, 1, self.lanes) for result in results]
            for vector, result in zip(found, results, strict=True):
                vector.of(result.kind)[lane] = result
        return [vector[0] for vector in found]
