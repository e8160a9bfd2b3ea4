"""What figures say of settings: payoffs over runs, differences, and winners."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from torchnorms.experiment.entry import Entry
from torchnorms.model.statistics import Estimate


class Score(NamedTuple):
    """The mean payoff, or other outcome, of one norm, or of the norms of several runs."""

    entries: list[Entry]
    shared: bool  # whether they were all played on the seeds that fixed norms are
    of: str = "payoff"

    @property
    def means(self) -> list[float]:
        return [entry.outcomes[self.of].mean for entry in self.entries]

    @property
    def mean(self) -> float:
        return math.fsum(self.means) / len(self.entries)

    @property
    def is_paired(self) -> bool:
        return self.shared and all(entry.samples_of(self.of) for entry in self.entries)

    @property
    def samples(self) -> np.ndarray:
        """What is independent: the seeds where runs share theirs, and else the runs."""
        if not self.is_paired:
            return np.array(self.means)
        return np.mean([entry.samples_of(self.of) or [] for entry in self.entries], axis=0)

    @property
    def estimate(self) -> Estimate:
        parts = [entry.outcomes[self.of] for entry in self.entries]
        return Estimate.of_mean(self.samples, parts, self.of == "payoff") if parts[1:] else parts[0]

    def half(self, which: int) -> np.ndarray:
        """The payoffs of the even replicates, or of the odd ones."""
        return np.mean([entry.samples[which::2] for entry in self.entries], axis=0)


def difference_of(one: Score, other: Score) -> Estimate:
    """`one` minus `other`, which is paired where they share seeds."""
    first, second, mean = one.estimate, other.estimate, one.mean - other.mean
    if not (first.ci95 and second.ci95):
        return Estimate(mean, None, 1, None)
    if one.is_paired and other.is_paired:
        return Estimate.of_difference(one.samples - other.samples, first, second)
    below, above = map(math.hypot, first.margins, reversed(second.margins))
    return Estimate(mean, None, first.n, (mean - below, mean + above))


class Winner(NamedTuple):
    name: str
    payoff: float  # on the replicates that it was not picked on
    clear: bool  # whether those confirm its lead over the runner-up


def winner(scores: Mapping[str, Score]) -> Winner:
    """Picked on the even replicates, and measured on the odd ones, of which there must be some."""
    first, *rest = sorted(scores, key=lambda name: -scores[name].half(0).mean())
    if not rest:
        return Winner(first, float(scores[first].half(1).mean()), False)
    one, other = scores[first].half(1), scores[rest[0]].half(1)
    can_collapse = scores[first].entries[0].payoff.survived is not None
    both = (
        Estimate.with_collapses(half, half > 0) if can_collapse else Estimate.of(half)
        for half in (one, other)
    )
    lead = Estimate.of_difference(one - other, *both)
    return Winner(first, float(one.mean()), bool(lead.ci95 and lead.ci95[0] > 0))
