"""The model itself: one step of a batch of worlds is `choose`, `play` and `learn`."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import torch
from torch import Tensor

from torchnorms.base.errors import InputError
from torchnorms.model.day import Day
from torchnorms.model.draws import DeviceDraws, Draws
from torchnorms.model.neighbourhood import Neighbourhood
from torchnorms.model.ordered import Passes
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Topology


class GameRules(Protocol):
    """What the model needs of a game."""

    roles: ClassVar[tuple[str, ...]]

    def earn(self, field: Tensor, day: Day) -> tuple[Tensor, Tensor]: ...

    def settle(self, payoff: Tensor, field: Tensor, day: Day) -> tuple[Tensor, Tensor]: ...


class LearningRules(Protocol):
    """What the model needs of a learner."""

    def choose(self, values: Tensor, day: Day) -> Tensor: ...

    def learn(self, values: Tensor, payoff: Tensor, day: Day) -> Tensor: ...


class Outcome(NamedTuple):
    """What happened in a step. Tensors are `[seeds, cells, norms]` unless said."""

    role: Tensor  # int32
    earned: Tensor  # before sanctions
    sanctioned: Tensor  # after them
    payoff: Tensor  # after settling
    field: Tensor
    events: dict[str, Tensor]
    used: Tensor | None  # [roles, roles, seeds, norms]; None if no norm has a rule
    moved: Tensor | None  # [seeds, edges, norms], in visiting order; None unless watched


class Model:
    """The laws of a batch of worlds, seeds × norms. It holds no state that a step changes."""

    def __init__(
        self,
        game: GameRules,
        topology: Topology,
        learning: LearningRules,
        sanctioning: Sanctioning,
        norms: Tensor,  # [norms, roles, roles] on the CPU; its dtype becomes the model's
        seeds: Sequence[int],
        device: torch.device,
        passes: Passes,
        draws: type[Draws] = Draws,
    ) -> None:
        self.game, self.topology, self.learning = game, topology, learning
        self.sanctioning, self.passes = sanctioning, passes
        self.any_rule = bool(norms.any())
        self.norms = norms.permute(1, 2, 0).contiguous().to(device)
        self.enforces = torch.from_numpy(sanctioning.enforcers(seeds, topology, draws)).to(device)
        self.neighbourhood = Neighbourhood(topology, device, norms.dtype)
        self._numbers = torch.arange(len(game.roles), dtype=norms.dtype, device=device)

    def day(self, step: int, draws: DeviceDraws) -> Day:
        return Day(step, tuple(self.game.roles), draws, self.neighbourhood, self.passes)

    def choose(self, values: Tensor, day: Day) -> Tensor:
        return checked_shape(self.learning.choose(values, day), values, "choose() returned roles")

    def play(self, roles: Tensor, field: Tensor, day: Day, watch: bool = False) -> Outcome:
        """Earn, sanction and settle, with one-hot `roles` from wherever they were chosen."""
        day.roles = roles
        role = (self._numbers @ roles.flatten(1)).view_as(field).int()
        role.clamp_(0, len(roles) - 1)  # it indexes the norm, whatever a user's learner chose
        earned, field = checked_pair(self.game.earn(field, day), field, "earn")
        sanctioned, used, moved = earned, None, None
        if self.any_rule:
            links, rules = self.topology.neighbours, self.sanctioning
            visits = day._draws.visits(day.step, "sanction", links, rules.order)
            sanctioned, used, moved = self.passes.transfer(
                earned, role, self.norms, visits, self.enforces, rules.punisher_share, watch
            )
        held = sanctioned.clone() if watch else sanctioned  # `settle` may change it in place
        payoff, field = checked_pair(self.game.settle(held, field, day), field, "settle")
        return Outcome(role, earned, sanctioned, payoff, field, day._events, used, moved)

    def learn(self, values: Tensor, payoff: Tensor, day: Day) -> Tensor:
        return checked_shape(
            self.learning.learn(values, payoff, day), values, "learn() returned values"
        )


def checked_pair(returned: Any, like: Tensor, method: str) -> tuple[Tensor, Tensor]:
    if not isinstance(returned, tuple) or len(returned) != 2:
        raise InputError(f"{method}() must return two tensors, (payoff, field)")
    payoff = checked_shape(returned[0], like, f"{method}() returned a payoff")
    return payoff, checked_shape(returned[1], like, f"{method}() returned a field")


def checked_shape(returned: Any, like: Tensor, what: str) -> Tensor:
    if not isinstance(returned, Tensor):
        raise InputError(f"{what} of type {type(returned).__name__}; it must be a tensor")
    if returned.shape != like.shape:
        # Draws and degrees are the same for all norms, so the outer axes may have length 1.
        fits = returned.ndim == like.ndim == 3 and returned.shape[1] == like.shape[1]
        if not fits or any(returned.shape[a] not in (1, like.shape[a]) for a in (0, 2)):
            raise InputError(
                f"{what} of shape {list(returned.shape)}; it must keep the shape that it was "
                f"given, {list(like.shape)}"
            )
        returned = returned.expand_as(like)
    return (returned if returned.dtype == like.dtype else returned.to(like.dtype)).contiguous()
