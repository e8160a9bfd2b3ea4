"""Value learning: each agent keeps a value per role and takes the best."""

from dataclasses import dataclass

import torch
from torch import Tensor

from torchnorms.base.parameters import Parameters, parameter
from torchnorms.model.day import Day


@dataclass(frozen=True)
class Learning(Parameters):
    """The paper's learners. For another rule, subclass this and override `choose` or `learn`.

    `values` are `[roles, seeds, cells, norms]`.
    """

    steps: int | None = parameter(
        None, "Steps in a lifetime; by default the game's own.", low=1, high=1_000_000_000
    )
    window: int = parameter(101, "The last steps, over which payoff is averaged.", low=1)
    rate: float = parameter(0.1, "The learning rate α.", low=0, high=1)
    initial_value: float = parameter(10.0, "Every role's value at the start.")
    epsilon: float = parameter(0.0, "The chance ε of taking another role instead.", low=0, high=1)
    epsilon_decay: float = parameter(1.0, "What ε is multiplied by each step.", low=0, high=1)
    altruism: float = parameter(
        0.0, "The weight Ω of the neighbours' mean payoff against one's own.", low=0, high=1
    )

    def choose(self, values: Tensor, day: Day) -> Tensor:
        """Today's roles, one-hot, in the shape of `values`."""
        roles = day.best(values)
        return day.explore(roles, self.epsilon, self.epsilon_decay) if self.epsilon else roles

    def learn(self, values: Tensor, payoff: Tensor, day: Day) -> Tensor:
        """Tomorrow's values."""
        target = payoff
        if self.altruism:
            target = self.altruism * day.neighbour_mean(payoff) + (1 - self.altruism) * payoff
        change = (target - values).mul_(self.rate)
        return torch.addcmul(values, day.roles, change, out=change)  # values + roles × change
