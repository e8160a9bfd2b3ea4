"""Value learning: each agent keeps a value per role and takes the best."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.base.errors import InputError, one_of, refusal, shown, under
from torchnorms.base.parameters import Parameters, checked, frozen, parameter
from torchnorms.files.maps import KindMapOrShares
from torchnorms.model.day import Day
from torchnorms.model.placing import is_by_node
from torchnorms.model.starts import Kinds, Start, numbered_map
from torchnorms.model.topology import Topology


@dataclass(frozen=True)
class Learning(Parameters):
    """The paper's learners. For another rule, subclass this and override `choose` or `learn`.

    `values` are `[roles, seeds, cells, norms]`. If `initial_memory` returns a dict, the methods
    get and return a dict of tensors in their place.
    """

    traced_as_one = True  # see docs/compiler.md; a subclass must say it again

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
    _: KW_ONLY
    initial_roles: KindMapOrShares | Any = parameter(
        None,
        "The roles of the first step, in place of the learners' choice: shares such as "
        "`{hunter: 0.9, cleaner: 0.1}`, placed anew in each replicate, or a map of roles "
        "(rows, by node, or a file).",
        added_later=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given = frozen(self.initial_roles)
        if isinstance(given, Mapping):
            shares = [checked(f"initial_roles.{r}", given[r], float, low=0, high=1) for r in given]
            if abs(sum(shares) - 1) > 1e-6:
                raise refusal("initial_roles", f"the shares must add up to 1, not {sum(shares):g}")
        elif not isinstance(given, tuple | None):
            raise refusal("initial_roles", f"must be shares by role or a map, not {shown(given)}")
        object.__setattr__(self, "initial_roles", given)

    def initial_memory(self, roles: int) -> Any:
        """A value for each role. Or a dict, each entry one number or a list with one for each."""
        return [self.initial_value] * roles

    def choose(self, values: Any, day: Day) -> Tensor:
        """Today's roles, one-hot, `[roles, seeds, cells, norms]`."""
        roles = day.best(_plain(values, "choose"))
        return day.explore(roles, self.epsilon, self.epsilon_decay) if self.epsilon else roles

    def learn(self, values: Any, payoff: Tensor, day: Day) -> Any:
        """Tomorrow's values."""
        change = (self._felt(payoff, day) - _plain(values, "learn")).mul_(self.rate)
        return torch.addcmul(values, day.roles, change, out=change)  # values + roles × change

    def _felt(self, payoff: Tensor, day: Day) -> Tensor:
        if not self.altruism:
            return payoff
        return self.altruism * day.neighbour_mean(payoff) + (1 - self.altruism) * payoff

    def _first_roles(self, roles: tuple[str, ...], topology: Topology) -> Start:
        key, given = "learning.initial_roles", self.initial_roles
        if not isinstance(given, Mapping) or is_by_node(given, topology):
            return numbered_map(key, given, list(roles), topology)
        shares = np.zeros(len(roles))
        with under(key):
            for name, share in given.items():
                shares[roles.index(one_of("role", name, roles))] += share
        ends = np.rint(shares.cumsum() / shares.sum() * topology.cells).astype(int)
        return Kinds(tuple(np.diff(ends, prepend=0).tolist()))


def _plain(values: Any, method: str) -> Tensor:
    if isinstance(values, dict):
        raise InputError(
            f"the built-in {method}() takes one value for each role; a learner whose memory is a "
            f"dict must define its own, which may pass an entry to super().{method}"
        )
    return values


@dataclass(frozen=True, kw_only=True)
class Softmax(Learning):
    """Values are learned as in the paper, but a role's chance goes with exp(value / T)."""

    traced_as_one = True

    temperature: float = parameter(0.2, "T: the higher, the more random the choice.", low=0)

    def choose(self, values: Tensor, day: Day) -> Tensor:
        # The best of the scores plus Gumbel noise is a draw from their softmax.
        noise = torch.stack([day.gumbel(f"softmax {role}") for role in range(len(values))])
        return super().choose(values + self.temperature * noise, day)
