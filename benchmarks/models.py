"""The games that `compare.py` times. They use public names only, so any release can play them."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

import torchnorms as tn


class Copy(tn.Settlement):
    """A user's copy of the settlement's rules."""

    def earn(self, waste: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        hunting = day.plays("hunter") * (day.nearby("hunter") >= self.hunting_party)
        food = self.forage * day.plays("forager") + self.hunt * hunting
        return (food - waste).clamp(min=0), waste

    def settle(self, payoff: Tensor, waste: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        uncleaned, unguarded = ((1 - day.nearby(r)).clamp(min=0) for r in ("cleaner", "soldier"))
        waste = (waste + self.waste_growth).clamp(max=self.waste_max) * uncleaned
        raided = (day.uniform("attack") < self.attack_probability) * unguarded
        day.report("attacks", raided)
        return payoff * (1 - raided), waste


class Grazing(tn.Pasture):
    """A user's subclass, with an ordered pass of its own and worlds that can die."""


class Untraceable(Copy):
    def earn(self, waste: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        return super().earn(waste + 0 * waste[:, :1].mean(-2, keepdim=True), day)


class Seasons(Copy):
    def earn(self, waste: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
        payoff, waste = super().earn(waste, day)
        return payoff * (1 + 0.2 * math.sin(day.step / 8)), waste


def trades(count: int) -> tn.Game:
    """A settlement in which the further roles each earn a little less than a forager."""

    @dataclass(frozen=True)
    class Trades(Copy):
        roles = (*tn.Settlement.roles, *(f"trade {n}" for n in range(4, count)))

        def earn(self, waste: Tensor, day: tn.Day) -> tuple[Tensor, Tensor]:
            payoff, waste = super().earn(waste, day)
            wages = sum((3 - n / 10) * day.plays(role) for n, role in enumerate(self.roles[4:]))
            return payoff + (wages - waste).clamp(min=0), waste

    return Trades()


def dense_norms(norms: int, roles: int) -> Tensor:
    return torch.rand(norms, roles, roles, generator=torch.Generator().manual_seed(0)) * 0.6 - 0.3
