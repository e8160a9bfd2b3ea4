"""Among rivals: each norm's share of the agents, and its holders' payoff. The resident is first."""

from collections.abc import Sequence

import numpy as np

from torchnorms.experiment.measures.survival import Survival
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.histories import holder_names


def holder_columns(count: int) -> list[str]:
    """Of a table with a row for each entry."""
    return list(holder_row([None] * count, [None] * count))


def holder_row(
    shares: Sequence[Estimate | None], payoffs: Sequence[Estimate | None]
) -> dict[str, float | None]:
    row: dict[str, float | None] = {}
    for holder, share, payoff in zip(holder_names(len(shares)), shares, payoffs, strict=True):
        row |= estimate_cells(f"norm_shares_{holder}", share)
        row |= estimate_cells(f"holder_payoff_{holder}", payoff)
    return row


def estimate_cells(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    low, high = (estimate and estimate.ci95) or (None, None)
    return {name: estimate.mean if estimate else None, f"{name}_low": low, f"{name}_high": high}


def share_estimates(shares: np.ndarray) -> list[Estimate]:
    """shares: [games, seeds, norms]"""
    return [Estimate.of_share(one) for one in shares.mean(axis=0).T]


def payoff_estimates(payoff: np.ndarray, survivals: Sequence[Survival]) -> list[Estimate | None]:
    """Each over the lifetimes in whose window somebody held that norm; None if there are none.

    payoff: [games, seeds, norms], with NaN for the other lifetimes.
    """
    return [_where_held(one, survivals) for one in np.moveaxis(payoff, -1, 0)]


def _where_held(payoff: np.ndarray, survivals: Sequence[Survival]) -> Estimate | None:
    held = ~np.isnan(payoff)
    parts = [
        survival.among(some).payoff(own[some])
        for survival, own, some in zip(survivals, payoff, held, strict=True)
        if some.any()
    ]
    if len(parts) < 2:
        return parts[0] if parts else None
    return Estimate.of_mean(np.nanmean(payoff[:, held.any(axis=0)], axis=0), parts)
