"""Learning by imitation. An agent's values are 1 for the role that it holds, and else 0."""

from dataclasses import dataclass

import torch
from torch import Tensor

from torchnorms.base.errors import refusal
from torchnorms.base.parameters import parameter
from torchnorms.learners.values import Learning
from torchnorms.model.day import Day


@dataclass(frozen=True, kw_only=True)
class _Imitation(Learning):
    """The values start equal, so the first roles are uniformly random."""

    revising: float = parameter(
        1.0, "The chance that an agent revises its role in a step.", low=0, high=1
    )

    def check(self) -> None:
        if self.rate != Learning.rate:
            raise refusal("rate", "means nothing to imitators; `revising` sets their pace")

    def learn(self, values: Tensor, payoff: Tensor, day: Day) -> Tensor:
        copied = self._copied(self._felt(payoff, day), day)
        if self.revising == 1:
            return copied
        return torch.where(day.uniform("revising") < self.revising, copied, day.roles)

    def _copied(self, payoff: Tensor, day: Day) -> Tensor:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class BestNeighbour(_Imitation):
    """Take the role of whoever earned most in the neighbourhood, and keep one's own in a tie."""

    traced_as_one = True

    def _copied(self, payoff: Tensor, day: Day) -> Tensor:
        return day.of_best_neighbour(day.roles, payoff, "model")


@dataclass(frozen=True, kw_only=True)
class Fermi(_Imitation):
    """Take a random neighbour's role with probability 1 / (1 + exp(−its lead / temperature))."""

    traced_as_one = True

    temperature: float = parameter(
        0.5, "The higher, the less a lead in payoff matters to copying.", low=0
    )

    def _copied(self, payoff: Tensor, day: Day) -> Tensor:
        lead = day.of_random_neighbour(payoff, "model") - payoff
        copies = lead > self.temperature * day.logistic("copying")
        return torch.where(copies, day.of_random_neighbour(day.roles, "model"), day.roles)
