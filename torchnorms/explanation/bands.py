"""Incomes and roles, split by degree or by one of the field's numbers."""

from typing import NamedTuple

import numpy as np

from torchnorms.base.errors import refusal, unknown
from torchnorms.experiment.measures.survival import Survival
from torchnorms.experiment.player import LifetimePlayer, Measured
from torchnorms.explanation.accounts import Income, ratio
from torchnorms.explanation.tally import DEGREE, INCOMES
from torchnorms.model.statistics import Estimate

QUARTERS = 4
MOST_VALUES = 6  # that get a band each


class Band(NamedTuple):
    """The agents whose cell's number, averaged over the window, lies from `low` to `high`."""

    low: float
    high: float
    share: Estimate  # of all agents
    income: Income  # per step
    role_shares: dict[str, Estimate]  # of these agents
    gain: Estimate | None  # in what they keep, over the same agents with no norm


class Split(NamedTuple):
    name: str
    bands: list[Band]  # rising
    without: list[Band] | None  # with no norm, and ends of their own


def history_of(name: object, player: LifetimePlayer) -> str:
    """That of the field's number of this name. A game's own `degree` keeps its meaning."""
    known = player.layers | {DEGREE: player.layers.get(DEGREE, DEGREE)}
    if not isinstance(name, str) or name not in known:
        raise refusal("by", unknown("field name", name, known))
    return known[name]


def bands_of(tally: Measured, number: int) -> list[Band]:
    sums, steps = {name: sums[number] for name, sums in tally.arrays.items()}, len(tally.steps)
    values, survival, bands = sums["number by agent"] / steps, tally.survival(number), []
    numbers = band_numbers(values)
    for band in np.unique(numbers):
        members = numbers == band  # [seeds, cells]
        counts = members.sum(-1) * steps
        income = Income(
            *(ratio((sums[f"{n} by agent"] * members).sum(-1), counts, survival) for n in INCOMES)
        )
        kept, gain = (tally.arrays["kept by agent"] * members).sum(-1), None
        if len(kept[number:]) > 1:
            gains = (kept[0] - kept[1])[counts > 0] / counts[counts > 0]
            without = ratio(kept[1], counts, tally.survival(1))
            gain = Estimate.of_difference(gains, income.kept, without)
        played = (sums["played by agent"] * members[..., None]).sum(1).T
        roles = (ratio(own, counts, survival, Survival.share) for own in played)
        bands.append(
            Band(
                float(values[members].min()),
                float(values[members].max()),
                survival.share(members.mean(-1)),
                income,
                dict(zip(tally.game.roles, roles, strict=True)),
                gain,
            )
        )
    return bands


def band_numbers(values: np.ndarray) -> np.ndarray:
    """One band for each of a few values, else quarters in which equal values stay together."""
    distinct, numbers, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(distinct) > MOST_VALUES:
        numbers = (QUARTERS * (counts.cumsum() - counts / 2) // values.size)[numbers]
    return numbers.reshape(values.shape)
