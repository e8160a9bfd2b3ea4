"""What `invade` finds."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.experiment.entry import estimates_from
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.style import Figure


@dataclass(frozen=True, repr=False)
class InvasionOutcome:
    """The lifetimes of one resident with one newcomer. Shares are the newcomer's."""

    shares: list[float]  # of the agents after the last step, in each lifetime
    payoffs: list[float]  # of the whole group, in each lifetime
    payoff: Estimate
    share_by_step: list[Estimate]
    payoff_by_step: list[Estimate]

    @functools.cached_property
    def share(self) -> Estimate:
        return Estimate.of_share(self.shares)

    @property
    def fixed(self) -> Estimate:
        """How often everyone holds the newcomer at the end. The fates' intervals are exact."""
        return Estimate.of_share(np.equal(self.shares, 1))

    @property
    def died_out(self) -> Estimate:
        return Estimate.of_share(np.equal(self.shares, 0))

    @property
    def still_there(self) -> Estimate:
        """How often both norms have holders at the end."""
        return Estimate.of_share(~np.isin(self.shares, (0, 1)))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with final share {self.share}, payoff {self.payoff}>"


class _Viewed:
    """One invasion, or a matrix of them."""

    def to_pandas(self: Any, table: str = "invasions") -> Any:
        """`invasions`, `history` or `lifetimes`. See docs/rivals.md."""
        from torchnorms.experiment.invasion import views

        return views.frame(self, table)

    def plot(self: Any, show: str | Sequence[str] | None = None, ax: Any = None) -> Figure:
        """show: some of "share", "payoff" and, of one invasion, "fates". ax: axes for one."""
        from torchnorms.experiment.invasion import views

        return views.figure(self, show, ax)

    def __str__(self: Any) -> str:
        from torchnorms.experiment.invasion import views

        return views.summary(self)


@dataclass(frozen=True, repr=False)
class Invasion(InvasionOutcome, _Viewed):
    """A newcomer's outcome, beside that of one that is the resident under another name."""

    resident: Norm
    newcomer: Norm
    names: tuple[str, str]  # of those two
    neutral: InvasionOutcome  # on the same seeds; its payoffs are those of the resident alone
    seeds: list[int]
    steps: list[int]  # those of the curves
    starting_share: float
    expected_share: float | None  # of a neutral newcomer at the end, where theory gives it
    settings: dict[str, Any]  # the resolved config as plain data

    @functools.cached_property
    def advantage(self) -> Estimate:
        """The final share less a neutral newcomer's: the expected one, else seed by seed."""
        if self.expected_share is not None:
            return _scaled(self.share, 1, -self.expected_share)
        differences = np.subtract(self.shares, self.neutral.shares)
        return _scaled(Estimate.of_share((differences + 1) / 2), 2, -1)

    @property
    def verdict(self) -> str:
        """`spreads` or `shrinks` if the advantage's interval says so; `undecided`; or `neutral`."""
        if self.resident == self.newcomer:
            return "neutral"
        low, high = self.advantage.ci95 or (0, 0)
        return "spreads" if low > 0 else "shrinks" if high < 0 else "undecided"

    @functools.cached_property
    def payoff_change(self) -> Estimate:
        """The group's payoff less that of the resident alone, seed by seed."""
        differences = np.subtract(self.payoffs, self.neutral.payoffs)
        return Estimate.of_difference(differences, self.payoff, self.neutral.payoff)


def _scaled(found: Estimate, factor: float, shift: float) -> Estimate:
    low, high = (end * factor + shift for end in found.ci95 or (0, 1))
    sd = found.sd and found.sd * factor
    return Estimate(found.mean * factor + shift, sd, found.n, (low, high))


@dataclass(frozen=True, repr=False)
class InvasionMatrix(_Viewed):
    """Each norm as a newcomer among each as the resident: `matrix[resident, newcomer]`."""

    norms: dict[str, Norm]  # by name
    invasions: list[Invasion]  # resident by resident

    def __getitem__(self, pair: tuple[str | int, str | int]) -> Invasion:
        """By their names, or their positions from 0."""
        names = list(self.norms)
        positions = {key: n for n, name in enumerate(names) for key in (name, n)}
        if not (isinstance(pair, tuple) and len(pair) == 2 and set(pair) <= positions.keys()):
            raise InputError(f"{shown(pair)} is no resident and newcomer among {', '.join(names)}")
        return self.invasions[positions[pair[0]] * len(names) + positions[pair[1]]]

    def __repr__(self) -> str:
        return f"<InvasionMatrix of {', '.join(self.norms)}>"


def from_record(record: dict[str, Any]) -> Invasion | InvasionMatrix:
    norms = {name: Norm(record["roles"], rules) for name, rules in record["norms"].items()}
    outcomes = {(one, other): _outcome(stored) for one, other, stored in record["outcomes"]}
    shared = {name: record[name] for name in ("seeds", "steps", "starting_share", "expected_share")}
    invasions = [
        Invasion(
            **vars(outcome),
            resident=norms[resident],
            newcomer=norms[newcomer],
            names=(resident, newcomer),
            neutral=outcomes[resident, resident],
            settings=record["config"],
            **shared,
        )
        for (resident, newcomer), outcome in outcomes.items()
    ]
    return InvasionMatrix(norms, invasions) if record["is_matrix"] else invasions[-1]


def _outcome(stored: dict[str, Any]) -> InvasionOutcome:
    estimates = (estimates_from(stored[k]) for k in ("payoff", "share_by_step", "payoff_by_step"))
    return InvasionOutcome(stored["shares"], stored["payoffs"], *estimates)
