"""The bandit rule UCB1. In a config: `learning: {name: ucb.py:UCB}`."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

import torchnorms as tn

Memory = dict[str, Tensor]


@dataclass(frozen=True)
class UCB(tn.Learning):
    """Take the role of highest mean payoff, plus a bonus for having been tried seldom."""

    optimism: float = tn.parameter(2.0, "c in the bonus, c √(ln(steps) / tries).", low=0)

    def initial_memory(self, roles: int) -> dict[str, Any]:
        return {"total": [0] * roles, "tries": [0] * roles}

    def choose(self, memory: Memory, day: tn.Day) -> Tensor:
        total, tries = memory["total"], memory["tries"]
        bonus = self.optimism * (tries.sum(0).log() / tries).sqrt()
        return day.best(torch.where(tries > 0, total / tries + bonus, torch.inf))

    def learn(self, memory: Memory, payoff: Tensor, day: tn.Day) -> Memory:
        return {"total": memory["total"] + day.roles * payoff, "tries": memory["tries"] + day.roles}
