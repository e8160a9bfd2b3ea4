"""The fused kernel: a traced step, played stage by stage for a chunk of steps.

Arrays that belong to worlds are `[blocks, ..., width]`, with a world in each lane of the last axis.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import torch

from torchnorms.compiler.emitting import functions, passes
from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.draws import key_of, sighting
from torchnorms.compiler.emitting.links import LinkArrays
from torchnorms.compiler.emitting.operations import KINDS, ON_FLAGS, OPERATIONS, converted
from torchnorms.compiler.emitting.values import BOOL, F32, F64, I8, I32, I64, Value, larger, where
from torchnorms.compiler.graph import Draw, Node, Step, draw_of, in_order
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
_AROUND: dict[str, Callable[..., Value]] = {
    "neighbour_sum": LinkArrays.sum,
    "neighbourhood_max": LinkArrays.most,
    "best_neighbour": LinkArrays.best,
    "at_neighbour": LinkArrays.at,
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


def step_code(new_code: Callable[..., Code], variant: Variant, source: Any, lanes: int) -> Code:
    """`source` is the class that gives a step's draws."""
    drawn = [name for draw in plan_of(variant).draws for name in source.arrays(draw)]
    code = new_code([*ARRAYS, *drawn], SIZES, lanes)
    for block, lane in code.blocks(code.size("blocks")):
        worlds = _Worlds(code, variant, block, lane)
        with code.when((worlds.rows("alive", I32)[0] != 0).any()):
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

    def __init__(self, code: Code, variant: Variant, block: Value, lane: Any) -> None:
        self.code, self.variant, self._block, self._lane = code, variant, block, lane
        self.step, self._schedule, _ = plan_of(variant)
        self.flags, self.cells = Flags(len(self.step.plays)), code.size("cells")
        self.state = self.rows("state", F32, self.cells * len(self.step.state))
        self.seed = self._first_lane("seed", I32, 1)[0].to(I64)
        self.orders = code.array("orders", I32)
        if code.private:
            self.orders = self.rows("orders", I32, 2 * self.cells)
        self._links = {
            name: LinkArrays(code.array(f"{name} offsets", I32), code.array(name, I32), degree)
            for name, degree in [
                ("neighbours", variant.degree),
                ("neighbourhoods", variant.degree and variant.degree + 1),
            ]
        }
        self._wanted = [one for one in in_order(self.step.outputs) if one.op == "number"]
        self._gathered = code.local(F64, max(1, len(self._wanted)), code.lanes)
        self._numbers: dict[Node, Value] = {}
        self._draws: Any
        self._failed = code.variable(0, BOOL, code.lanes)

    def _first_lane(self, name: str, kind: Any, count: Any) -> Array:
        return self.code.array(name, kind).after(self._block * count * self.code.width + self._lane)

    def rows(self, name: str, kind: Any, count: Any = 1) -> Array:
        return self._first_lane(name, kind, count).rows()

    def _slot(self, slot: Slot) -> Array:
        """Blocks that are played one after another share their scratch, which keeps it cached."""
        dtype = slot.dtype if isinstance(slot, Node) else torch.float32
        row = self._schedule.slots[slot] + self._block * (self._schedule.rows * self.code.private)
        memory = self.code.array("scratch", I32).after(row * self.cells * self.code.width)
        return memory.of(I32 if dtype == torch.bool else KINDS[dtype]).after(self._lane).rows()

    def play(self, step: Value, draws: Any) -> None:
        self._draws = draws
        self._load_numbers(step)
        *early, last = self._schedule.stages
        for stage in early:
            for cell in self.code.range(self.cells):
                self._compute(stage, cell)
            for one in stage.passes:
                self._run_pass(one, step)
        self._finish(last, today := self.code.size("first") + step)
        failed_at, alive = self.rows("failed_at", I32), self.rows("alive", I32)
        first = self._failed.value & (failed_at[0] == 0) & (alive[0] != 0)
        failed_at[0] = where(first, (today + 1).to(I32), failed_at[0])

    def _load_numbers(self, step: Value) -> None:
        """Each world has the numbers of its own setting. They have a row for each step, or one."""
        code, rows, count = self.code, self.code.size("number rows"), self.code.size("number count")
        if code.private:  # read anew in every step, which spares a GPU's registers
            step = where(step < rows, step, 0)
        with code.when(code.private or step < rows):
            for lane in code.range(code.constant(code.lanes) if code.lanes > 1 else 1):
                setting = self._first_lane("setting", I32, 1)[lane]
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
            self._failed.value |= values[one].spread(self.code.lanes)
        return values

    def _value(self, one: Node, cell: Value, known: dict[Node, Value]) -> Value:
        code, kind, neighbours = self.code, KINDS[one.dtype], self._links["neighbours"]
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
                return code.array("maps", F64)[one.detail + cell].to(kind)
            case "entry":
                table, index = code.array("maps", F64).after(one.detail), inputs[0]
                return (table[index] if index.lanes == 1 else table.gathered(index)).to(kind)
            case "state":
                return self.state[cell * len(self.step.state) + one.detail]
            case "result":
                return self._slot((one.inputs[0], one.detail))[cell]
            case "draw" | "detour":
                return getattr(self._draws, one.op)(one.detail, cell)
            case "best":
                return passes.best(inputs, self._draws.bids(one.detail, cell))
            case "degree":
                return code.constant(neighbours.span(cell)[1]).to(kind)
            case "random_neighbour":
                return neighbours.pick(cell, *inputs)
            case op if op in _AROUND:
                amounts = self._slot(one.inputs[0])
                return _AROUND[op](neighbours, amounts, cell, *inputs[1:]).to(kind)
        raise NotImplementedError(one.op)

    def _run_pass(self, one: Node, step: Value) -> None:
        draw: Any = draw_of(one)
        visiting = self._draws.visiting(draw, self._links[draw.kind])
        visiting.large = self.variant.large
        rows = [self._slot(slot_of(one, position)) for position in range(len(one.inputs))]
        if one.op == "take":
            passes.take(self.code, visiting, *rows)
        else:
            given = dict(zip(one.detail.inputs, rows, strict=True))
            passes.transfer(self.code, visiting, self._sanctions(one.detail.number, given, step))

    def _sanctions(self, number: int, given: dict[str, Array], step: Value) -> passes.Sanctions:
        """What the pass of that number works on."""
        code, holders, roles = self.code, self.variant.holders, self.flags.roles
        moved = monitoring = None

        def own(name: str, kind: Any, count: Any) -> Array:
            whole = self.rows(name, kind, count * (self.step.sanctions.detail.number + 1))
            return whole.after(count * number)

        if self.variant.watched:
            edges = self._links["neighbours"].offsets[self.cells].to(I64)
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
        code, step, kind = self.code, self.step, F64 if self.variant.long else F32
        life_sum, window_sum = (self.rows(n, kind, self.cells) for n in ("life_sum", "window_sum"))
        notes = self.rows("notes", F32, self.cells * len(step.notes))
        in_window = today - code.size("window")  # the steps that it has had
        most, *players = (code.variable(0, F32, code.lanes) for _ in range(1 + len(step.plays)))
        for cell in code.range(self.cells):
            values = self._compute(stage, cell)
            # This comes before any store, which a GPU's read would wait for.
            life_sum[cell] = _added(life_sum[cell], values[step.payoff], today)
            for row, one in enumerate(step.state):
                if (one.op, one.detail) != ("state", row):
                    self.state[cell * len(step.state) + row] = values[one]
            for row, one in enumerate(step.notes):
                notes[cell * len(step.notes) + row] = values[one]
            most.value = larger(abs(values[step.payoff]), most.value)
            with code.when(in_window >= 0):
                window_sum[cell] = _added(window_sum[cell], values[step.payoff], in_window)
                for count, plays in zip(players, step.plays, strict=True):
                    count.value += values[plays]
        last_paid, counts = self.rows("last_paid", I32), self.rows("role_counts", I64, len(players))
        last_paid[0] = where(most.value > 0, (today + 1).to(I32), last_paid[0])
        with code.when(in_window >= 0):
            for role, count in enumerate(players):
                counts[role] += count.value.to(I32)

    def mark_dead(self) -> None:
        (dead,), rows = self.step.dead, len(self.step.state)
        alive = self.code.variable(0, BOOL, self.code.lanes)
        self._read_numbers()
        for cell in self.code.range(self.cells):
            alive.value |= ~self._compute(Stage([], in_order([dead]), {}, [], []), cell)[dead]
        self.rows("alive", I32)[0] = alive.value
        # Unpaid learners' values would sink into denormals, on which some CPUs crawl.
        with self.code.when((~alive.value).any()):
            for cell in self.code.range(self.cells):
                for row in range(len(self.step.memory)):
                    at = cell * rows + row
                    self.state[at] = where(alive.value, self.state[at], 0)
