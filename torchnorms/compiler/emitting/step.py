"""The fused kernel: a traced step, played stage by stage for a chunk of steps."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import torch

from torchnorms.compiler.emitting import functions, passes
from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.draws import key_of, sighting
from torchnorms.compiler.emitting.layouts import Across, CellLanes, WorldLanes
from torchnorms.compiler.emitting.operations import KINDS, ON_FLAGS, OPERATIONS, converted
from torchnorms.compiler.emitting.values import BOOL, F32, F64, I8, I32, I64, Value, larger, where
from torchnorms.compiler.graph import NEIGHBOURHOOD, Draw, Node, Step, draw_of, in_order
from torchnorms.compiler.roles import Flags
from torchnorms.compiler.schedule import Schedule, Slot, Stage, schedule, slot_of
from torchnorms.compiler.simplify import simplified
from torchnorms.model.randomness.streams import stream
from torchnorms.model.step import SHORT_SUM

ARRAYS = (
    *("state", "life_sum", "window_sum", "role_counts", "used", "last_paid", "failed_at"),
    *("alive", "norms", "setting", "seed", "notes", "moved"),  # up to here they belong to worlds
    *("scratch", "orders", "numbers", "maps", "seeds", "enforces"),
    *("neighbours", "neighbours offsets", "neighbourhoods", "neighbourhoods offsets"),
)
SIZES = ("blocks", "cells", "first", "steps", "window", "number rows", "number count")
_AROUND = {  # the method of `Neighbours` for each
    "neighbour_sum": "sum",
    "neighbourhood_max": "most",
    "best_neighbour": "best",
    "at_neighbour": "at",
    "random_neighbour": "pick",
    "degree": "count",
}


class Variant(NamedTuple):
    """All that a kernel is compiled for, besides the device."""

    step: Step
    holders: int  # the norms that an agent can hold
    degree: int  # of every cell; 0 serves any topology
    large: bool  # whether a world outgrows the cache
    watched: bool  # whether it keeps the step's notes
    mortal: bool  # whether it skips the dead
    long: bool = False  # whether its sums may pass `SHORT_SUM` terms, and so are float64


class KernelPlan(NamedTuple):
    step: Step
    schedule: Schedule
    draws: tuple[Draw, ...]


@functools.lru_cache(256)
def plan_of(variant: Variant) -> KernelPlan:
    step = variant.step
    step = step._replace(notes=step.notes * variant.watched, dead=step.dead * variant.mortal)
    step = simplified(step)
    draws = filter(None, map(draw_of, in_order(step.outputs)))
    return KernelPlan(step, schedule(step), tuple(dict.fromkeys(draws)))


def step_code(
    new_code: Callable[..., Code],
    variant: Variant,
    source: Any,
    lanes: int,
    across: Across | None = None,
) -> Code:
    """`source` is the class that gives a step's draws, and `lanes` the worlds played at once."""
    drawn = [name for draw in plan_of(variant).draws for name in source.arrays(draw)]
    if across:
        code = new_code([*ARRAYS, *CellLanes.ARRAYS, *drawn], SIZES + CellLanes.SIZES, lanes)
        layout: WorldLanes = CellLanes(code, variant.degree, across)
    else:
        code = new_code([*ARRAYS, *drawn], SIZES, lanes)
        layout = WorldLanes(code, variant.degree)
    for _ in layout.blocks():
        worlds = _Worlds(layout, variant)
        with code.when((layout.by_world("alive", I32)[0] != 0).any()):
            for step in code.range(code.size("steps")):
                worlds.play(step, source(code, worlds.seed, step, worlds.orders))
            if worlds.step.dead:
                worlds.mark_dead()
    return code


def _added(total: Value, payoff: Value, terms: Value) -> Value:
    exact = total + payoff.to(total.kind)
    return exact if total.kind == F32 else where(terms < SHORT_SUM, exact.to(F32).to(F64), exact)


class _Worlds:
    """Writes the code of the worlds that are played at once."""

    def __init__(self, layout: WorldLanes, variant: Variant) -> None:
        self.layout, self.variant, self.code = layout, variant, (code := layout.code)
        self.step, self._schedule, _ = plan_of(variant)
        self.flags, self.cells = Flags(len(self.step.plays)), code.size("cells")
        self.state = layout.by_cell("state", F32, len(self.step.state))
        self.seed = layout.first_lane("seed", I32)[0].to(I64)
        self.orders = code.array("orders", I32)
        if code.private:
            self.orders = layout.by_world("orders", I32, 2 * self.cells)
        nodes = in_order(self.step.outputs)
        self._wanted = [one for one in nodes if one.op == "number"]
        self._shown = {one.inputs[0] for one in nodes if one.op in NEIGHBOURHOOD}
        self._shown |= {one.inputs[1] for one in nodes if one.op == "transfer"}
        self._gathered = code.local(F64, max(1, len(self._wanted)), code.lanes)
        self._numbers: dict[Node, Value] = {}
        self._draws: Any
        self._failed = code.variable(0, I32, layout.lanes)  # AVX2 would pack and unpack truths

    def _slot(self, slot: Slot) -> Array:
        dtype = slot.dtype if isinstance(slot, Node) else torch.float32
        kind = I32 if dtype == torch.bool else KINDS[dtype]
        return self.layout.scratch(self._schedule.slots[slot], self._schedule.rows, kind)

    def play(self, step: Value, draws: Any) -> None:
        layout, self._draws = self.layout, draws
        self._load_numbers(step)
        *early, last = self._schedule.stages
        for stage in early:
            for cell in layout.each_cell():
                self._compute(stage, cell)
            with layout.alone():
                for slot in filter(self._shown.__contains__, stage.stored):
                    layout.show(self._slot(slot))
                for one in stage.passes:
                    self._run_pass(one, step)
        self._finish(last, today := self.code.size("first") + step)
        failed_at, alive = layout.by_world("failed_at", I32), layout.by_world("alive", I32)
        failed = layout.joined(self._failed.value, "or") != 0
        first = failed & (failed_at[0] == 0) & (alive[0] != 0)
        failed_at[0] = where(first, (today + 1).to(I32), failed_at[0])

    def _load_numbers(self, step: Value) -> None:
        """Each world has the numbers of its own setting. They have a row for each step, or one."""
        code, rows, count = self.code, self.code.size("number rows"), self.code.size("number count")
        if code.private:  # read anew in every step, which spares a GPU's registers
            step = where(step < rows, step, 0)
        with code.when(code.private or step < rows):
            for lane in code.range(code.constant(code.lanes) if code.lanes > 1 else 1):
                setting = self.layout.first_lane("setting", I32)[lane]
                own = code.array("numbers", F64).after((setting * rows + step) * count)
                for row, one in enumerate(self._wanted):
                    self._gathered.of(F64)[row * code.lanes + lane] = own[one.detail]
        self._read_numbers()

    def _read_numbers(self) -> None:
        for row, one in enumerate(self._wanted):
            self._numbers[one] = self._gathered[row].to(KINDS[one.dtype])

    def _compute(self, stage: Stage, cell: Value) -> dict[Node, Value]:
        values = {one: self._slot(one)[cell].to(KINDS[one.dtype]) for one in stage.loaded}
        for one in stage.computed:
            values[one] = self._value(one, cell, values)
        for slot, one in stage.stored.items():
            self._slot(slot)[cell] = values[one]
        for one in stage.faults:
            fault = where(self.layout.real(cell, values[one]), -1, 0)
            self._failed.value = (self._failed.value | fault).pinned()
        return values

    def _value(self, one: Node, cell: Value, known: dict[Node, Value]) -> Value:
        code, layout, kind = self.code, self.layout, KINDS[one.dtype]
        inputs: list[Any] = [known.get(each) for each in one.inputs]
        match one.op:
            case op if op in OPERATIONS:
                return OPERATIONS[op](*inputs)
            case op if op in ON_FLAGS:
                return ON_FLAGS[op](one.detail, *inputs)
            case "cast":
                return converted(inputs[0], one.dtype)
            case "fmod":
                return functions.fmod(code, *inputs)
            case "literal":
                return code.constant(one.detail, kind)
            case "number":
                return self._numbers[one]
            case "map":
                maps = code.array("maps", F64).vectors(layout.cells_at_once)
                return maps[one.detail + cell].to(kind)
            case "entry":
                table = code.array("maps", F64).after(one.detail)
                return inputs[0].mapped(table.__getitem__).to(kind)
            case "state":
                return self.state[one.detail][cell]
            case "result":
                return self._slot((one.inputs[0], one.detail))[cell]
            case "draw" | "detour":
                return getattr(self._draws, one.op)(one.detail, layout.numbers(cell))
            case "best":
                return layout.best(inputs, functools.partial(self._draws.bids, one.detail), cell)
            case op if op in _AROUND:
                inputs[: len(one.shared)] = map(self._slot, one.shared)
                return layout.around(_AROUND[op], *inputs, cell=cell).to(kind)
        raise NotImplementedError(one.op)

    def _run_pass(self, one: Node, step: Value) -> None:
        rows = [self._slot(slot_of(one, position)).rows() for position in range(len(one.inputs))]
        if not (draw := draw_of(one)):
            return passes.total(self.code, self.cells, *rows)
        visiting = self._draws.visiting(draw, self.layout.links[draw.kind])
        visiting.large = self.variant.large
        if one.op == "take":
            passes.take(self.code, visiting, *rows)
        else:
            given = dict(zip(one.detail.inputs, rows, strict=True))
            self.layout.transfer(visiting, self._sanctions(one.detail.number, given, step))

    def _sanctions(self, number: int, given: dict[str, Array], step: Value) -> passes.Sanctions:
        """What the pass of that number works on."""
        code, holders, roles = self.code, self.variant.holders, self.flags.roles
        moved = monitoring = None

        def own(name: str, kind: Any, count: Any) -> Array:
            whole = self.layout.by_world(
                name, kind, count * (self.step.sanctions.detail.number + 1)
            )
            return whole.after(count * number)

        if self.variant.watched:
            edges = self.layout.links["neighbours"].offsets[self.cells].to(I64)
            moved = own("moved", F32, edges)
            with code.when(step == code.size("steps") - 1):
                for edge in code.range(edges):
                    moved[edge] = 0
        if "detection" in given:
            seed = code.array("seeds", I64)[self.seed]
            key = key_of(seed, stream("sightings"), code.size("first") + step)
            monitoring = passes.Monitoring(
                given["detection"][0],
                given["mistaking"][0],
                lambda agent, target, _: sighting(key, agent, target, roles),
            )
        return passes.Sanctions(
            self.flags,
            holders,
            own("norms", F32, holders * roles**2),
            code.array("enforces", I8).after(self.seed * self.cells),
            given["flag"],
            given.get("held"),
            given["payoff"],
            own("used", I32, self.flags.used_words),
            given["kept"][0] if "kept" in given else None,
            moved,
            given.get("weight"),
            [rows for name, rows in given.items() if name.startswith("sharers")],
            monitoring,
        )

    def _finish(self, stage: Stage, today: Value) -> None:
        """The last stage: write the new state, and add today to the sums."""
        code, layout, step = self.code, self.layout, self.step
        kind = F64 if self.variant.long else F32
        life_sum, window_sum = (layout.by_cell(n, kind)[0] for n in ("life_sum", "window_sum"))
        notes = layout.by_cell("notes", F32, len(step.notes))
        in_window = today - code.size("window")  # the steps that it has had
        most, *players = (code.variable(0, F32, layout.lanes) for _ in range(1 + len(step.plays)))
        for cell in layout.each_cell():
            values = self._compute(stage, cell)
            # This comes before any store, which a GPU's read would wait for.
            life_sum[cell] = _added(life_sum[cell], values[step.payoff], today)
            for row, one in enumerate(step.state):
                if (one.op, one.detail) != ("state", row):
                    self.state[row][cell] = values[one]
            for note, one in zip(notes, step.notes, strict=True):
                note[cell] = values[one]
            most.value = larger(layout.real(cell, abs(values[step.payoff])), most.value)
            with code.when(in_window >= 0):
                window_sum[cell] = _added(window_sum[cell], values[step.payoff], in_window)
                for count, plays in zip(players, step.plays, strict=True):
                    count.value += layout.real(cell, values[plays])
        last_paid = layout.by_world("last_paid", I32)
        last_paid[0] = where(layout.joined(most.value > 0, "or"), (today + 1).to(I32), last_paid[0])
        counts = layout.by_world("role_counts", I64, len(players))
        with code.when(in_window >= 0):
            for role, count in enumerate(players):
                counts[role] += layout.joined(count.value.to(I32), "add")

    def mark_dead(self) -> None:
        code, layout, (dead,) = self.code, self.layout, self.step.dead
        living = code.variable(0, BOOL, layout.lanes)
        self._read_numbers()
        for cell in layout.each_cell():
            values = self._compute(Stage([], in_order([dead]), {}, [], []), cell)
            living.value |= layout.real(cell, ~values[dead])
        layout.by_world("alive", I32)[0] = alive = layout.joined(living.value, "or")
        # Unpaid learners' values would sink into denormals, on which some CPUs crawl.
        with code.when((~alive).any()):
            for cell in layout.each_cell():
                for row in self.state[: len(self.step.memory)]:
                    row[cell] = where(alive, row[cell], 0)
