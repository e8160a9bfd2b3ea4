"""Q-learning. In a config: `learning: {name: q_learning.py:QLearning}`."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

import torchnorms as tn

Memory = dict[str, Tensor]


@dataclass(frozen=True)
class QLearning(tn.Learning):
    """The state is the role that most neighbours last played; of equals, the game's first.

    The memory `q2` holds each role's value in state 2. `initial_value` is a payoff for one step.
    """

    discount: float = tn.parameter(0.5, "γ: the weight of tomorrow.", low=0, high=0.999)

    def initial_memory(self, roles: int) -> dict[str, Any]:
        values = [self.initial_value / (1 - self.discount)] * roles
        return {f"q{state}": values for state in range(roles)} | {"state": 0}

    def choose(self, memory: Memory, day: tn.Day) -> Tensor:
        return super().choose(values_in(memory["state"], memory), day)

    def learn(self, memory: Memory, payoff: Tensor, day: tn.Day) -> Memory:
        state = memory["state"]
        seen = torch.stack([day.neighbour_mean(plays) for plays in day.roles]).argmax(0)
        target = payoff + self.discount * values_in(seen, memory).amax(0)
        old = values_in(state, memory)
        new = old + day.roles * self.rate * (target - old)
        table = {f"q{n}": torch.where(state == n, new, memory[f"q{n}"]) for n in range(len(old))}
        return table | {"state": seen}


def values_in(state: Tensor, memory: Memory) -> Tensor:
    """Each agent's row of its own table."""
    values = memory["q0"]
    for number in range(1, len(values)):
        values = torch.where(state == number, memory[f"q{number}"], values)
    return values
