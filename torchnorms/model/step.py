"""The model itself: one step of a batch of worlds is `choose`, `play` and `learn`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from torchnorms.base.errors import InputError
from torchnorms.model.clauses import INCOME
from torchnorms.model.day import Day
from torchnorms.model.neighbourhood import Neighbourhood
from torchnorms.model.ordered import Passes, Sight, Weights
from torchnorms.model.randomness.draws import DeviceDraws, Draws
from torchnorms.model.setting import Setting
from torchnorms.model.world import (
    FIELD,
    FIRST_ROLE,
    MEMORY,
    World,
    any_tensor,
    checked_part,
    checked_shape,
    lent,
)

# A sum over steps is rounded to float32 for so many terms, and then goes on in float64.
SHORT_SUM = 2**14


class Outcome(NamedTuple):
    """What happened in a step. Tensors are `[seeds, cells, norms]` unless said."""

    earned: Tensor  # before sanctions
    sanctioned: Tensor  # after them
    payoff: Tensor  # after settling
    used: Tensor | None  # [passes × roles, roles, seeds, norms]; None if no norm has a rule
    moved: Tensor | None  # [seeds, passes × edges, norms], in visiting order; None unless watched


class Steps:
    """The order of a step. `Model` plays it on tensors, and the compiler traces it.

    A game and a learner get copies, so they may change in place whatever they are handed.
    """

    setting: Setting

    def step(self, world: World, day: Day, number: int, watch: bool = False) -> tuple[World, Any]:
        """Tomorrow's world, and today's outcome. `day.field` is the world's."""
        phase, rivals = self.setting.phase(number), self.setting.rivals
        memory = MEMORY.of(world)
        if phase.places_roles:
            numbers = range(len(self.setting.game.roles))
            roles = torch.stack([world[FIRST_ROLE] == role for role in numbers]).float()
        else:
            roles = self.choose(memory, day)
        outcome = self.play(roles, day, world.get("held"), watch)
        memory = self.learn(memory, outcome.payoff, day)
        world = world | MEMORY.entries(memory) | FIELD.entries(day._field)
        if rivals:
            world |= rivals.after_step(world, outcome.payoff, day, phase.exchanges)
        return world, outcome

    def choose(self, memory: Any, day: Day) -> Tensor:
        """In a named memory it may set entries, which `learn` then gets."""
        like, copies = memory, lent(memory)
        given = dict(copies) if isinstance(memory, dict) else copies
        chosen = self.setting.learning.choose(given, day)
        if isinstance(memory, dict):
            memory |= {name: one for name, one in given.items() if one is not copies.get(name)}
            cells = any_tensor(day._field)
            like = cells.expand(len(self.setting.game.roles), *cells.shape)
        return checked_shape(chosen, like, "choose() returned roles")

    def play(
        self, roles: Tensor, day: Day, held: Tensor | None = None, watch: bool = False
    ) -> Outcome:
        """Earn, sanction and settle, with one-hot `roles` from wherever they were chosen."""
        game = self.setting.game
        day._set_roles(roles)
        earned = _paid(game.earn(day.field, day), day, "earn")
        sanctioned, used, moved = self._sanction(earned, held, day, watch)
        payoff = _paid(game.settle(lent(sanctioned), day.field, day), day, "settle")
        return Outcome(earned, sanctioned, payoff, used, moved)

    def learn(self, memory: Any, payoff: Tensor, day: Day) -> Any:
        learned = self.setting.learning.learn(lent(memory), lent(payoff), day)
        what = "a memory" if isinstance(memory, dict) else "values"
        return checked_part(learned, memory, f"learn() returned {what}")

    def weights(self, earned: Tensor, day: Day) -> list[Weights | None]:
        """For each pass of the sanctions: None for the plain matrix, and then each clause's."""
        game, clauses, sharers = self.setting.game, self.setting.clauses, None
        if not clauses:
            return [None]
        field = day._field if isinstance(day._field, dict) else {game.field_name: day._field}
        if any(clause.split for clause in clauses):
            counts = [day.nearby(role) - day.plays(role) for role in game.roles]
            sharers = torch.stack(counts).clamp(min=1)
        quantities = field | {INCOME: earned}
        return [
            None,
            *(Weights(c.weight(quantities), sharers if c.split else None) for c in clauses),
        ]

    def _sanction(
        self, earned: Tensor, held: Tensor | None, day: Any, watch: bool
    ) -> tuple[Tensor, Any, Any]:
        raise NotImplementedError


def _paid(returned: Any, day: Day, method: str) -> Tensor:
    """The payoff that a game's method returned. Its field becomes the day's."""
    if not isinstance(returned, tuple) or len(returned) != 2:
        raise InputError(f"{method}() must return two tensors, (payoff, field)")
    payoff = checked_shape(returned[0], any_tensor(day._field), f"{method}() returned a payoff")
    day._field = checked_part(returned[1], day._field, f"{method}() returned a field")
    return payoff


class Model(Steps):
    """The setting of a batch of worlds, seeds × norms. It holds no state that a step changes."""

    def __init__(
        self,
        setting: Setting,
        norms: Tensor,  # a stack of [(1 + rivals) × roles, roles] for each; it gives the dtype
        seeds: Sequence[int],
        device: torch.device,
        passes: Passes,
        draws: type[Draws] = Draws,
    ) -> None:
        self.setting, self.passes, self.any_rule = setting, passes, bool(norms.any())
        by_pass = norms.reshape(len(norms), 1 + len(setting.clauses), *norms.shape[-2:])
        self.norms = by_pass.permute(1, 2, 3, 0).contiguous().to(device)
        enforces = setting.sanctioning.enforcers(seeds, setting.topology, draws)
        self.enforces = torch.from_numpy(enforces).to(device)
        self.neighbourhood = Neighbourhood(setting.topology, device, norms.dtype)
        self._numbers = torch.arange(len(setting.game.roles), dtype=norms.dtype, device=device)

    def day(self, step: int, draws: DeviceDraws, field: Any) -> Day:
        return Day(
            step, tuple(self.setting.game.roles), draws, self.neighbourhood, self.passes, field
        )

    def role_numbers(self, roles: Tensor) -> Tensor:
        """In int32. They index the norm, whatever a user's learner chose."""
        numbers = (self._numbers @ roles.flatten(1)).view(roles.shape[1:])
        return numbers.int().clamp_(0, len(roles) - 1)

    def _sanction(
        self, earned: Tensor, held: Tensor | None, day: Day, watch: bool
    ) -> tuple[Tensor, Any, Any]:
        if not self.any_rule:
            return earned, None, None
        links, rules = self.setting.topology.neighbours, self.setting.sanctioning
        visits = day._draws.visits(day.step, "sanction", links, rules.order)
        role, sight = self.role_numbers(day.roles), None
        if not rules.is_perfect:
            draw, guess = day._draws.sightings(day.step, rules.order, len(self._numbers))
            sight = Sight(draw, guess, rules.detection, rules.mistaking)
        payoff, used, moved = earned, list[Tensor](), list[Any]()
        common = visits, self.enforces, rules.punisher_share, watch, held
        for norms, weights in zip(self.norms, self.weights(earned, day), strict=True):
            done = self.passes.transfer(payoff, role, norms, *common, weights, sight)
            payoff, used, moved = done.payoff, [*used, done.used], [*moved, done.moved]
        return payoff, torch.cat(used), torch.cat(moved, 1) if watch else None
