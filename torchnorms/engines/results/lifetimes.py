"""What `simulate` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.base.errors import InputError, refusal
from torchnorms.model.clauses import Clause
from torchnorms.model.norm import Norm
from torchnorms.plotting.style import Figure


@dataclass(frozen=True, eq=False)
class State:
    """Worlds between two steps. Pass it as `start` to go on.

    An axis of length 1 among the first two serves all norms, or all seeds. What is None, or is
    left out of a dict, starts afresh.
    """

    values: Any = None  # [norms, seeds, cells, roles]; or a dict of those and of [..., cells]
    field: Any = None  # [norms, seeds, cells], or a dict of those
    step: int = 0  # steps played so far
    life_sum: Tensor | None = None  # [norms, seeds, cells]: all payoff so far
    used: Tensor | None = None  # [norms, seeds, roles, roles]
    last_paid: Tensor | None = None  # [norms, seeds]
    rivals: dict[str, Tensor] | None = None  # held, period_payoff, period_steps; [..., cells] each
    clauses: tuple[str, ...] = ()  # the names in `used`, which then has an axis for them

    @classmethod
    def from_layouts(cls, layouts: Any, roles: Sequence[str]) -> "State":
        """Agents who hold the roles numbered in `layouts[n, cells]` while they don't learn."""
        numbers = torch.as_tensor(layouts, device="cpu")
        plain = (numbers.double() if numbers.is_floating_point() else numbers).detach().numpy()
        holds = plain[..., None] == np.arange(len(roles))  # torch would wake all its threads
        if plain.ndim != 2 or np.count_nonzero(holds) != plain.size:
            raise refusal("layouts", f"must be rows of role numbers from 0 to {len(roles) - 1}")
        return cls(torch.from_numpy(holds[:, None].astype(np.float32)))


@dataclass(frozen=True, eq=False, repr=False)
class Lifetimes:
    """Every norm's lifetime under every seed. Tensors are on the CPU."""

    roles: tuple[str, ...]
    payoff: Tensor  # [norms, seeds] float64: R, per agent and step over the window
    agent_payoff: Tensor  # [norms, seeds, cells], over the window
    life_payoff: Tensor  # [norms, seeds] float64: per agent and step since step 0
    used: Tensor  # [norms, seeds, roles, roles] bool: the rules that were ever applied
    last_paid: Tensor  # [norms, seeds]: the last step, counted from 1, with any payoff, else 0
    enforcers: Tensor  # [seeds, cells] bool
    history: dict[str, Tensor]  # [norms, seeds, recorded steps, ...]
    recorded_steps: Tensor  # counted from 1
    engine: str
    agent_steps: int  # those simulated: steps that an early exit skipped don't count
    device: str
    norms: Tensor  # [norms, roles, roles]
    # If there are any, what is kept by rule is [..., 1 + clauses, roles, roles], the plain first.
    clauses: tuple[str, ...]
    seeds: tuple[int, ...]
    norm_shares: Tensor  # [norms, seeds, 1 + rivals] after the last step, the resident first
    shock_steps: tuple[int, ...]  # of any of the norms
    _role_shares: Tensor | None
    _state: State | None
    _holder_payoff: Tensor | None
    _served: Sequence[tuple[str, str, Any]]  # an engine, a device, and their norms' numbers

    @property
    def role_shares(self) -> Tensor:
        """[norms, seeds, roles], over the window."""
        if self._role_shares is None:
            raise InputError("role_shares are not kept with payoff_only=True")
        return self._role_shares

    @property
    def holder_payoff(self) -> Tensor:
        """[norms, seeds, 1 + rivals]: the window's payoff of each norm's holders, NaN if none."""
        if self._holder_payoff is None:
            raise InputError("holder_payoff is not kept with payoff_only=True")
        return self._holder_payoff

    @property
    def state(self) -> State:
        if self._state is None:
            raise InputError("the state is not kept with payoff_only=True")
        return self._state

    def _in_short(self, number: int, typeset: bool = False) -> str:
        named = tuple(map(Clause, self.clauses))
        return Norm.from_array(self.roles, self.norms[number], named).in_short(typeset)

    def to_pandas(self, table: str = "lifetimes") -> Any:
        """A row for each lifetime, or for each step of a `history`. See docs/tables.md."""
        from torchnorms.engines.results.tables import lifetimes_frame

        return lifetimes_frame(self, table)

    def plot(
        self,
        show: str | Sequence[str] | None = None,
        ax: Any = None,
        *,
        norms: Sequence[int] | None = None,
        names: Sequence[str] | None = None,
    ) -> Figure:
        """Every recorded history, or else each norm's payoff by replicate.

        show: some of the histories, or "replicates".
        ax: Matplotlib axes to draw one panel on.
        norms: the numbers of those to draw. names: one for each norm, in place of its rules.
        """
        from torchnorms.engines.results.tables import lifetimes_figure

        return lifetimes_figure(self, show, ax, norms, names)

    def __repr__(self) -> str:
        norms, seeds = self.payoff.shape
        return f"<Lifetimes of {norms} norms × {seeds} seeds, mean payoff {self.payoff.mean():.3f}>"
