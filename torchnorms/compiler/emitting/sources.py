"""Where a kernel gets a step's draws: from arrays that were filled for all worlds of a seed."""

from dataclasses import replace

from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import Links, Tour
from torchnorms.compiler.emitting.values import F32, I8, I32, Value
from torchnorms.compiler.graph import Draw

TOURS = ("neighbours", "neighbourhoods")


class StoredDraws:
    """Each array is `[seeds, steps, ...]`, as `Draws` makes it."""

    @staticmethod
    def arrays(draw: Draw) -> list[tuple[Draw, str]]:
        return [(draw, part) for part in (("order", "targets") if draw.kind in TOURS else ("",))]

    def __init__(self, code: Code, seed: Value, step: Value) -> None:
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

    def tour(self, draw: Draw, links: Links) -> Tour:
        targets = self._array(draw, "targets", I32, links.offsets[self._cells])
        order = self._array(draw, "order", I32, self._cells)
        return Tour(order, replace(links, targets=targets), self._cells)
