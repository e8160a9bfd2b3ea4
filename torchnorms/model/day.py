"""What a game or a learning rule can see and do in one step."""

import dataclasses
from typing import Any

import torch
from torch import Tensor

from torchnorms.base.errors import InputError, unknown
from torchnorms.model.neighbourhood import Neighbourhood
from torchnorms.model.ordered import Passes
from torchnorms.model.randomness.draws import DeviceDraws
from torchnorms.model.world import any_tensor, lent


@dataclasses.dataclass
class Day:
    """One step of a batch of worlds.

    Tensors hold one value per cell, `[seeds, cells, norms]`, and each is its receiver's own. Code
    that keeps to elementwise arithmetic and these methods need not know the axes.
    """

    step: int  # 0 on a lifetime's first
    _names: tuple[str, ...]
    _draws: DeviceDraws
    _neighbourhood: Neighbourhood
    _passes: Passes
    _field: Any = None
    _events: dict[str, Tensor] = dataclasses.field(default_factory=dict)
    _counts: dict[str, Tensor] = dataclasses.field(default_factory=dict)
    _takes: int = 0
    _roles: Tensor | None = None
    _nan_scored: Tensor | None = None  # whether `best` was given a NaN

    @property
    def field(self) -> Any:
        """The game's: in `choose` as yesterday left it, in `learn` as today did."""
        return lent(self._field)

    @property
    def roles(self) -> Tensor:
        """Today's, one-hot, `[roles, seeds, cells, norms]`."""
        return lent(self._todays())

    def _todays(self) -> Tensor:
        if self._roles is None:
            raise InputError(
                "day.roles, day.plays and day.nearby tell of today's roles, which `choose` has yet "
                "to pick. To choose by yesterday's, have `learn` keep them in the learner's memory"
            )
        return self._roles

    def _set_roles(self, roles: Tensor) -> None:
        self._roles = roles

    def plays(self, role: str) -> Tensor:
        """1 where the agent has this role today, else 0."""
        if role not in self._names:
            raise InputError(unknown("role", role, self._names))
        return self._playing(self._names.index(role))

    def _playing(self, number: int) -> Tensor:
        return self.roles[number]

    def nearby(self, role: str) -> Tensor:
        """How many agents of the neighbourhood, the cell's own included, have this role."""
        if role not in self._counts:
            self._counts[role] = self._neighbourhood.count(self.plays(role))
        return lent(self._counts[role])

    @property
    def neighbourhood_size(self) -> Tensor:
        """How many cells the neighbourhood has, the cell itself included."""
        return self._own(self._neighbourhood.degrees + 1)

    def neighbourhood_sum(self, amounts: Tensor) -> Tensor:
        """The sum over the neighbourhood, the cell itself included."""
        amounts = self._per_cell(amounts)
        return self._neighbourhood.sum(amounts) + amounts

    def neighbour_mean(self, amounts: Tensor) -> Tensor:
        """The mean over the neighbours. An agent that has none gets its own amount."""
        return self._neighbourhood.mean(self._per_cell(amounts))

    def total(self, amounts: Tensor) -> Tensor:
        """The sum over all cells of the world, for each of them."""
        return self._own(self._neighbourhood.total(self._per_cell(amounts)))

    def of_random_neighbour(self, amounts: Tensor, stream: str) -> Tensor:
        """What one random neighbour holds. One stream picks the same neighbour all day."""
        return self._at(amounts, self._neighbourhood.pick(self._draw(stream)))

    def neighbourhood_max(self, amounts: Tensor) -> Tensor:
        """The most in the neighbourhood, the cell itself included."""
        return self._neighbourhood.most(self._per_cell(amounts))

    def of_best_neighbour(self, amounts: Tensor, by: Tensor, stream: str) -> Tensor:
        """What the agent holds whose `by` is highest in the neighbourhood, oneself included.

        An agent wins a tie with its neighbours, and the stream breaks a tie among them.
        """
        return self._at(amounts, self._neighbourhood.best(self._per_cell(by), self._draw(stream)))

    def uniform(self, stream: str) -> Tensor:
        """A draw from [0, 1) for each cell. One stream gives the same draws all day."""
        return self._shaped(stream, "uniform")

    def logistic(self, stream: str) -> Tensor:
        """A draw that is below x with probability 1 / (1 + exp(−x)), the same on every engine."""
        return self._shaped(stream, "logistic")

    def gumbel(self, stream: str) -> Tensor:
        """A draw that is below x with probability exp(−exp(−x)), the same on every engine."""
        return self._shaped(stream, "gumbel")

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
        scores = scores.expand(-1, *any_tensor(self._field).shape)
        nan = scores.amax().isnan()  # it is read later, since a GPU would have to be waited for
        self._nan_scored = nan if self._nan_scored is None else nan | self._nan_scored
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
        like = any_tensor(self._field)
        if amounts.ndim > like.ndim:
            raise InputError(
                f"the day's method takes one number a cell, not a tensor {list(amounts.shape)}; "
                "call it for each role, and join the results with torch.stack"
            )
        return amounts.to(like.dtype).expand_as(like).contiguous()

    def _at(self, amounts: Tensor, cell: Any) -> Tensor:
        amounts, cell = torch.broadcast_tensors(amounts, cell, any_tensor(self._field))[:2]
        return amounts.gather(-2, cell)

    def _shaped(self, stream: str, shape: str) -> Tensor:
        return self._own(self._draws.shaped(self.step, stream, shape))

    def _draw(self, stream: str) -> Tensor:
        return self._draws.shaped(self.step, stream, "uniform").to(self._neighbourhood.dtype)

    def _own(self, shared: Tensor) -> Tensor:
        """A whole copy of what is the same under all norms."""
        return torch.empty_like(any_tensor(self._field)).copy_(shared)
