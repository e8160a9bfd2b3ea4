"""Two other learning rules. In a config: `learning: {name: learners.py:Softmax}`."""

from dataclasses import dataclass

import torch
from torch import Tensor

import torchnorms as tn


@dataclass(frozen=True)
class Softmax(tn.Learning):
    """Values are learned as in the paper, but a role's chance goes with exp(value / T)."""

    temperature: float = tn.parameter(0.2, "T: the higher, the more random the choice.", low=1e-6)

    def choose(self, values: Tensor, day: tn.Day) -> Tensor:
        # The best of the scores plus Gumbel noise is a draw from their softmax.
        draws = torch.stack([day.uniform(f"softmax {role}") for role in range(len(values))])
        return day.best(values / self.temperature - torch.log(-torch.log(draws)))


@dataclass(frozen=True)
class Imitation(tn.Learning):
    """Each agent looks at one random neighbour, and may copy its role if it was better off.

    The values are 1 for the role held and 0 for the others. `epsilon` brings in new roles.
    """

    epsilon: float = 0.01
    sure_gain: float = tn.parameter(5.0, "The lead in payoff that is always copied.", low=1e-6)

    def learn(self, values: Tensor, payoff: Tensor, day: tn.Day) -> Tensor:
        lead = day.of_random_neighbour(payoff, "model") - payoff
        copies = day.uniform("copying") < lead / self.sure_gain
        return torch.where(copies, day.of_random_neighbour(day.roles, "model"), day.roles)
