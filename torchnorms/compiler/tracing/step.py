"""One step of the model, traced: `model/step.py` with nodes in place of tensors."""

from typing import NamedTuple

import numpy as np
import torch

from torchnorms.compiler.graph import Draw, Step, cast, literal, node
from torchnorms.compiler.tracing import axes  # noqa: F401 (it defines rules)
from torchnorms.compiler.tracing.day import F32, I32, TracedDay
from torchnorms.compiler.tracing.tensors import Untraceable
from torchnorms.games.game import Game, can_die
from torchnorms.learners.values import Learning
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.step import checked_pair, checked_shape
from torchnorms.model.topology import Topology

NOTES = ("role", "earned", "sanctioned", "payoff")  # and then the game's events


class Laws(NamedTuple):
    """All that decides a step, but for the norm and the seed."""

    game: Game
    topology: Topology
    learning: Learning
    sanctioning: Sanctioning


class Trace(NamedTuple):
    step: Step
    maps: tuple[bytes, ...]
    numbers: bytes  # float64
    decays: tuple[tuple[int, float], ...]  # (position, factor) of numbers that shrink each step
    read_step: bool


def trace_step(laws: Laws, step: int) -> Trace:
    """The state's rows are a value for each role, and then the field."""
    game, topology, learning, sanctioning = laws
    day, roles = TracedDay(step, tuple(game.roles), topology), len(game.roles)
    *memory, ground = (node("state", F32, detail=row) for row in range(roles + 1))
    values, field = day.tensor(*memory), day.tensor(ground)

    day.set_roles(checked_shape(learning.choose(values, day), values, "choose() returned roles"))
    payoff, field = checked_pair(game.earn(field, day), field, "earn")
    earned, share = day.per_cell(payoff), sanctioning.punisher_share
    kept = [] if share == 1 else [day.inputs.number(share, F32)]
    visits = Draw("neighbours", "sanction", order=sanctioning.order)
    transfer = node("transfer", F32, earned, day.flag, *kept, detail=visits)
    sanctioned = node("result", F32, transfer, detail=0)
    payoff, field = checked_pair(game.settle(day.tensor(sanctioned), field, day), field, "settle")
    settled = day.per_cell(payoff)
    learned = learning.learn(values, day.tensor(settled, lent=True), day)
    values = checked_shape(learned, values, "learn() returned values")

    events = [day._events.get(event) for event in game.events]
    number = cast(node("role_number", I32, day.flag, detail=roles), F32)
    dead = []
    if can_die(game):
        dead = [day.inputs.nodes(game.dead_for_good(day.tensor(ground)), torch.bool).item()]
        if dead[0].stage:
            raise Untraceable("looks at other cells in dead_for_good")
    traced = Step(
        memory=tuple(day.inputs.nodes(values, F32).flat),
        field=(day.per_cell(field),),
        plays=tuple(day.inputs.nodes(day.roles, F32).flat),
        payoff=settled,
        sanctions=transfer,
        notes=(
            *(number, earned, sanctioned, settled),
            *(literal(0) if event is None else day.per_cell(event) for event in events),
        ),
        dead=tuple(dead),
    )
    numbers = np.array(day.inputs.numbers, np.float64).tobytes()
    return Trace(traced, tuple(day.inputs.maps), numbers, tuple(day.decays), day.inputs.read_step)
