"""A day whose methods are the graph's primitives."""

import functools
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.graph import Draw, Node, cast, literal, node
from torchnorms.compiler.roles import Flags
from torchnorms.compiler.tracing.refusals import Untraceable
from torchnorms.compiler.tracing.tensors import (
    WORLD,
    Inputs,
    Traced,
    as_number,
    elementwise,
    one_node,
)
from torchnorms.model.day import Day
from torchnorms.model.norm import MOST_ROLES
from torchnorms.model.topology import Topology, Torus

F32, I32 = torch.float32, torch.int32


class TracedDay(Day):
    def __init__(self, step: int, names: tuple[str, ...], topology: Topology) -> None:
        self._step, self._names, self._topology = step, names, topology
        self._events, self._takes = {}, 0
        self.inputs = Inputs(topology.cells)
        self.decays: list[tuple[int, float]] = []  # the numbers that are rates of exploration
        self.flag: Node  # of today's role

    @property
    def step(self) -> int:  # type: ignore[override]
        self.inputs.read_step = True
        return self._step

    def tensor(self, *nodes: Node) -> Any:
        """One node, or several along a first axis."""
        return Traced(one_node(*nodes) if len(nodes) == 1 else np.array(nodes).reshape(-1, *WORLD))

    def per_cell(self, amounts: Tensor) -> Node:
        nodes = self.inputs.nodes(amounts, F32)
        if nodes.shape != WORLD:
            raise Untraceable(f"hands the day a tensor of shape {list(amounts.shape)}")
        return nodes.item()

    def _set_roles(self, roles: Tensor) -> None:
        plays = list(self.inputs.nodes(roles, F32).flat)
        flag = _flag_of(plays)
        if flag is None:  # one-hot by some other means
            plays = [node("role", F32, one) for one in plays]
            number: Any = sum(role * self.tensor(one) for role, one in enumerate(plays))
            number = number.int().clamp(0, len(plays) - 1)
            flag = node("flag", I32, number.nodes.item(), detail=len(plays))
        self.flag, self._roles = flag, self.tensor(*plays)

    def _playing(self, number: int) -> Tensor:
        return Traced(self.inputs.nodes(self._todays(), F32)[number].copy())

    def nearby(self, role: str) -> Tensor:
        plays, flags = self.per_cell(self.plays(role)), Flags(len(self._names))
        if plays.op == "cast" and self._topology.most_neighbours < flags.most_counted:
            counts = node("add", I32, node("neighbour_sum", I32, self.flag), self.flag)
            count = node("count", I32, counts, detail=plays.inputs[0].detail)
            return self.tensor(cast(count, F32))
        count = node("add", F32, node("neighbour_sum", F32, plays), plays)
        rounds = plays.op == "role" and isinstance(self._topology, Torus)  # as its conv2d does
        return self.tensor(node("round", F32, count) if rounds else count)

    @property
    def neighbourhood_size(self) -> Tensor:
        return self.tensor(node("add", F32, node("degree", F32), literal(1)))

    def neighbourhood_sum(self, amounts: Tensor) -> Tensor:
        own = self.per_cell(amounts)
        return self.tensor(node("add", F32, node("neighbour_sum", F32, own), own))

    def neighbour_mean(self, amounts: Tensor) -> Tensor:
        own, degree = self.per_cell(amounts), node("degree", torch.float64)
        weight = cast(node("div", torch.float64, literal(1, torch.float64), degree), F32)
        mean = node("mul", F32, node("neighbour_sum", F32, own), weight)
        return self.tensor(node("where", F32, cast(degree, torch.bool), mean, own))

    def total(self, amounts: Tensor) -> Tensor:
        summed = node("total", F32, self.per_cell(amounts))
        return self.tensor(node("result", F32, summed, detail=0))

    def of_random_neighbour(self, amounts: Tensor, stream: str) -> Tensor:
        return self._at(amounts, node("random_neighbour", I32, _uniform(stream)))

    def neighbourhood_max(self, amounts: Tensor) -> Tensor:
        return self.tensor(node("neighbourhood_max", F32, self.per_cell(amounts)))

    def of_best_neighbour(self, amounts: Tensor, by: Tensor, stream: str) -> Tensor:
        own = self.per_cell(by)
        most = node("neighbourhood_max", F32, own)
        return self._at(amounts, node("best_neighbour", I32, own, most, _uniform(stream)))

    def _at(self, amounts: Tensor, cell: Node) -> Tensor:
        def there(own: Node) -> Node:
            return node("at_neighbour", own.dtype, own, cell)

        return Traced(elementwise(there, self.inputs.nodes(amounts, amounts.dtype)))

    def _shaped(self, stream: str, shape: str) -> Tensor:
        return self.tensor(node("draw", F32, detail=Draw(shape, str(stream))))

    def take(self, stock: Tensor, need: Tensor) -> tuple[Tensor, Tensor]:
        visits = Draw("neighbourhoods", f"take {self._takes}")
        self._takes += 1
        done = node("take", F32, self.per_cell(need), self.per_cell(stock), detail=visits)
        taken, left = (self.tensor(node("result", F32, done, detail=n)) for n in range(2))
        return taken, left

    def best(self, scores: Tensor) -> Tensor:
        nodes = self.inputs.nodes(scores, scores.dtype)
        if scores.dtype != F32 or nodes.shape[1:] != WORLD or not 2 <= len(nodes) <= MOST_ROLES:
            raise Untraceable(f"gives day.best other than 2 to {MOST_ROLES} scores in float32")
        flag = node("best", I32, *nodes.flat, detail=Draw("priorities", roles=len(nodes)))
        self.inputs.faults.append(node("any_nan", torch.bool, *nodes.flat))
        return self.tensor(*_plays(flag, len(nodes)))

    def explore(self, roles: Tensor, epsilon: float, decay: float = 1.0) -> Tensor:
        count, rate = len(roles), self.inputs.number(1.0 * as_number(epsilon), F32)
        self.decays.append((rate.detail, 1.0 * as_number(decay)))
        explores = node("lt", torch.bool, _uniform("exploring"), rate)
        detour = node("detour", I32, detail=Draw("detours", roles=count))
        flag = _flag_of(list(self.inputs.nodes(roles, roles.dtype).flat))
        if flag is None:
            by = self.tensor(detour) * self.tensor(explores)
            numbers = torch.arange(count, device="cpu").view(-1, *WORLD)
            return roles.gather(0, (numbers - by) % count)
        moved = node("add", I32, node("role_number", I32, flag, detail=count), detour)
        around = node("sub", I32, moved, literal(count, I32))
        number = node("where", I32, node("lt", torch.bool, around, literal(0, I32)), moved, around)
        flag = node("where", I32, explores, node("flag", I32, number, detail=count), flag)
        return self.tensor(*_plays(flag, count))


def _uniform(stream: str) -> Node:
    return node("draw", F32, detail=Draw("uniform", str(stream)))


@functools.lru_cache(256)
def _plays(flag: Node, roles: int) -> list[Node]:
    return [cast(node("plays", torch.bool, flag, detail=(r, roles)), F32) for r in range(roles)]


def _flag_of(plays: list[Node]) -> Node | None:
    """The flag whose one-hot form these are."""
    first = plays[0]
    if first.op != "cast" or first.inputs[0].op != "plays":
        return None
    (flag,) = first.inputs[0].inputs
    return flag if plays == _plays(flag, len(plays)) else None
