"""What a game or a learning rule can see and do in one step."""

from dataclasses import dataclass, field

import torch
from torch import Tensor

from torchnorms.base.errors import InputError, unknown
from torchnorms.model.draws import DeviceDraws
from torchnorms.model.neighbourhood import Neighbourhood
from torchnorms.model.ordered import Passes


@dataclass
class Day:
    """One step of a batch of worlds.

    Tensors hold one value per cell, `[seeds, cells, norms]`, or broadcast to that. Code that
    keeps to elementwise arithmetic and these methods need not know the axes.
    """

    step: int  # 0 on a lifetime's first
    _names: tuple[str, ...]
    _draws: DeviceDraws
    _neighbourhood: Neighbourhood
    _passes: Passes
    roles: Tensor = field(init=False)  # [roles, seeds, cells, norms] one-hot, once chosen
    _events: dict[str, Tensor] = field(default_factory=dict)
    _counts: dict[str, Tensor] = field(default_factory=dict)
    _takes: int = 0

    def plays(self, role: str) -> Tensor:
        """1 where the agent has this role today, else 0."""
        if role not in self._names:
            raise InputError(unknown("role", role, self._names))
        return self.roles[self._names.index(role)]

    def nearby(self, role: str) -> Tensor:
        """How many agents of the neighbourhood, the cell's own included, have this role."""
        if role not in self._counts:
            self._counts[role] = self._neighbourhood.count(self.plays(role))
        return self._counts[role]

    @property
    def neighbourhood_size(self) -> Tensor:
        """How many cells the neighbourhood has, the cell itself included."""
        return self._neighbourhood.degrees + 1

    def neighbourhood_sum(self, amounts: Tensor) -> Tensor:
        """The sum over the neighbourhood, the cell itself included."""
        amounts = self._per_cell(amounts)
        return self._neighbourhood.sum(amounts) + amounts

    def neighbour_mean(self, amounts: Tensor) -> Tensor:
        """The mean over the neighbours. An agent that has none gets its own amount."""
        return self._neighbourhood.mean(self._per_cell(amounts))

    def of_random_neighbour(self, amounts: Tensor, stream: str) -> Tensor:
        """What one random neighbour holds. One stream picks the same neighbour all day."""
        cell = self._neighbourhood.pick(self.uniform(stream))
        return amounts.gather(-2, cell.expand_as(amounts))

    def uniform(self, stream: str) -> Tensor:
        """A draw from [0, 1) for each cell. One stream gives the same draws all day."""
        return self._draws.uniform(self.step, stream).to(self._neighbourhood.dtype)

    def take(self, stock: Tensor, need: Tensor) -> tuple[Tensor, Tensor]:
        """Agents, in random order, meet their need from their neighbourhood's cells.

        Returns what each agent took and what each cell has left.
        """
        links = self._neighbourhood.topology.neighbourhoods
        visits = self._draws.visits(self.step, f"take {self._takes}", links)
        self._takes += 1
        return self._passes.take(self._per_cell(stock), self._per_cell(need), visits)

    def best(self, scores: Tensor) -> Tensor:
        """One-hot roles of highest score `[roles, ...]`, with ties broken uniformly."""
        return self._passes.best(scores, self._draws.priorities(self.step, len(scores)))

    def explore(self, roles: Tensor, epsilon: float, decay: float = 1.0) -> Tensor:
        """With probability epsilon × decay ** step, swap a role for one of the others."""
        detour = self._draws.detours(self.step, len(roles), epsilon, decay)
        numbers = torch.arange(len(roles), device=roles.device).view(-1, 1, 1, 1)
        return roles.gather(0, ((numbers - detour) % len(roles)).expand_as(roles))

    def report(self, event: str, happened: Tensor) -> None:
        """Note where one of the game's `events` happened, for a lifetime's history."""
        self._events[event] = happened

    def _per_cell(self, amounts: Tensor) -> Tensor:
        return amounts.to(self.roles.dtype).expand_as(self.roles[0]).contiguous()
