"""One step of the model, traced: `model/step.py` is played with nodes in place of numbers."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.graph import Draw, Node, Step, Transfer, cast, literal, node
from torchnorms.compiler.tracing import axes  # noqa: F401 (it defines rules)
from torchnorms.compiler.tracing.day import F32, I32, TracedDay
from torchnorms.compiler.tracing.numbers import Numbers
from torchnorms.compiler.tracing.refusals import ACTIVE, Untraceable
from torchnorms.games.game import can_die
from torchnorms.model.setting import Setting
from torchnorms.model.starts import ByRole, Start
from torchnorms.model.step import Steps
from torchnorms.model.world import FIELD, MEMORY

NOTES = ("role", "earned", "sanctioned", "payoff")  # and then the game's events
Rows = dict[str, Any]  # the state's row for each entry of a world, or a slice for one by role


class Trace(NamedTuple):
    step: Step
    maps: bytes
    numbers: bytes  # float64
    decays: tuple[tuple[int, float], ...]  # (position, factor) of numbers that shrink each step
    read_step: bool


def rows_of(starts: dict[str, Start], roles: int) -> Rows:
    sizes = [roles if isinstance(start, ByRole) else 1 for start in starts.values()]
    spans = zip(starts, sizes, itertools.accumulate(sizes), strict=True)
    return {name: slice(end - size, end) if size > 1 else end - 1 for name, size, end in spans}


class _TracedSteps(Steps):
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.transfer: Node

    def _sanction(
        self, earned: Tensor, held: Tensor | None, day: TracedDay, watch: bool
    ) -> tuple[Tensor, None, None]:
        rules = self.setting.sanctioning
        numbers = {} if rules.punisher_share == 1 else {"kept": rules.punisher_share}
        if not rules.is_perfect:
            numbers |= {"detection": rules.detection, "mistaking": rules.mistaking}
        common = {"payoff": day.per_cell(earned), "flag": day.flag}
        common |= {} if held is None else {"held": cast(day.per_cell(held), I32)}
        common |= {name: day.inputs.number(one, F32) for name, one in numbers.items()}
        visits = Draw("neighbours", "sanction", order=rules.order)
        for number, weights in enumerate(self.weights(earned, day)):
            inputs = common | ({"weight": day.per_cell(weights.weight)} if weights else {})
            if weights and weights.sharers is not None:
                sharers = day.inputs.nodes(weights.sharers, F32).flat
                inputs |= {f"sharers {role}": one for role, one in enumerate(sharers)}
            detail = Transfer(visits, number, tuple(inputs))
            self.transfer = node("transfer", F32, *inputs.values(), detail=detail)
            common["payoff"] = node("result", F32, self.transfer, detail=0)
        return day.tensor(common["payoff"]), None, None


def trace_step(setting: Setting, rows: Rows, number: int, settings: int = 1) -> Trace:
    """Of a `stand_in` for several `settings`, the numbers are those of each in turn."""
    day = TracedDay(number, tuple(setting.game.roles), setting.topology)
    before = ACTIVE.set(day.inputs)
    try:
        step = _played(setting, rows, day, number)
    finally:
        ACTIVE.reset(before)
        if day.inputs.refusals:
            raise day.inputs.refusals[0]
    table = np.empty((settings, len(day.inputs.numbers)))
    for column, one in enumerate(day.inputs.numbers):
        table[:, column] = one.each if type(one) is Numbers else one
    maps, decays = bytes(day.inputs.maps), tuple(day.decays)
    return Trace(step, maps, table.tobytes(), decays, day.inputs.read_step)


def _played(setting: Setting, rows: Rows, day: TracedDay, number: int) -> Step:
    game, steps = setting.game, _TracedSteps(setting)

    def entry(row: Any) -> Tensor:
        numbers = range(row.start, row.stop) if isinstance(row, slice) else [row]
        return day.tensor(*(node("state", F32, detail=one) for one in numbers))

    world = {name: entry(row) for name, row in rows.items()}
    day._field = FIELD.of(world)
    world, outcome = steps.step(world, day, number)
    earned, sanctioned, payoff = map(day.per_cell, outcome[:3])
    state = [one for entry in world.values() for one in day.inputs.nodes(entry, F32).flat]
    remembered = MEMORY.entries(MEMORY.of(rows)).values()
    memory = max(row.stop if isinstance(row, slice) else row + 1 for row in remembered)

    dead, faults = [], tuple(dict.fromkeys(day.inputs.faults))
    if can_die(game):
        field = FIELD.of({name: entry(row) for name, row in rows.items()})
        dead = [day.inputs.nodes(game.dead_for_good(field), torch.bool).item()]
        if dead[0].stage:
            raise Untraceable("looks at other cells in dead_for_good")
    events = [day._events.get(event) for event in game.events]
    return Step(
        memory=tuple(state[:memory]),
        field=tuple(state[memory:]),
        plays=tuple(day.inputs.nodes(day._roles, F32).flat),
        payoff=payoff,
        sanctions=steps.transfer,
        notes=(
            cast(node("role_number", I32, day.flag, detail=len(game.roles)), F32),
            earned,
            sanctioned,
            payoff,
            *(literal(0) if event is None else day.per_cell(event) for event in events),
        ),
        dead=tuple(dead),
        faults=faults,
    )
