"""The measures that are reported beside the payoff, wherever a result is kept or shown."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.experiment.measures.survival import Survival
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.histories import holder_names
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.objectives import Objective, gini, mean_payoff, worst_off

Estimator = Callable[[Sequence[Survival], np.ndarray], Any]  # of samples [environments, seeds]
_BUILT_IN: dict[Any, Any] = {gini: Survival.inequality, worst_off: Survival.poorest}
MEASURE_WORDS = {"gini": "Gini coefficient", "worst_off": "Poorest agent"}


class Measure(NamedTuple):
    words: str  # in the printout
    meaning: str
    read: Callable[[Lifetimes, Evaluator], np.ndarray | None]  # [norms, seeds], where it applies
    estimate: Estimator
    column: str = ""  # in tables and TensorBoard, if that is not its name
    by_holder: bool = False  # whether a last axis has the lifetime's own norm, then each rival


def over_environments(one: Callable[..., Estimate], is_payoff: bool = True) -> Estimator:
    """A replicate's figure is the mean of its lifetimes, one in each environment."""

    def estimate(survivals: Sequence[Survival], samples: np.ndarray) -> Estimate:
        parts, means = list(map(one, survivals, samples)), sum(samples) / len(samples)
        return Estimate.of_mean(means, parts, is_payoff) if parts[1:] else parts[0]

    return estimate


def chosen_estimator(function: Objective) -> Estimator:
    """For one of `evaluation.measures`."""
    one = _BUILT_IN[function] if function in (gini, worst_off) else Survival.unknown
    return over_environments(one, is_payoff=False)


def _where_held(survivals: Sequence[Survival], payoff: np.ndarray) -> Estimate | None:
    """Over the lifetimes in whose window somebody held the norm. The others have NaN."""
    held = ~np.isnan(payoff)
    parts = [
        survival.among(some).payoff(own[some])
        for survival, own, some in zip(survivals, payoff, held, strict=True)
        if some.any()
    ]
    if len(parts) < 2:
        return parts[0] if parts else None
    return Estimate.of_mean(np.nanmean(payoff[:, held.any(axis=0)], axis=0), parts)


def _objective(lives: Lifetimes, evaluator: Evaluator) -> np.ndarray | None:
    return None if evaluator.objective is mean_payoff else evaluator.objective_of(lives)


def _payoff_of(enforcing: bool, lives: Lifetimes, _: Evaluator) -> Any:
    kind = lives.enforcers.numpy() == enforcing
    if kind.all() or not kind.any():
        return None
    payoff = lives.agent_payoff.numpy().astype(np.float64, order="C")
    return (payoff * kind).sum(axis=-1) / kind.sum(axis=-1)


def _non_enforcer_gain(lives: Lifetimes, evaluator: Evaluator) -> np.ndarray | None:
    own = _payoff_of(False, lives, evaluator)
    return None if own is None else own - _payoff_of(True, lives, evaluator)


def _moved_by_clauses(lives: Lifetimes, _: Evaluator) -> np.ndarray | None:
    moved = np.asarray(lives.history.get("moved", ()))
    if moved.ndim < 6:  # there is no clause, or the name is of a game's own history
        return None
    return moved[:, :, -1, 1:].sum(axis=(2, 3, 4)) / lives.agent_payoff.shape[2]


def _among_rivals(name: str, lives: Lifetimes, _: Evaluator) -> np.ndarray | None:
    return getattr(lives, name).numpy() if lives.norm_shares.shape[-1] > 1 else None


MEASURES = {
    "objective": Measure(
        "Objective", "What the search maximises", _objective, over_environments(Survival.amount)
    ),
    "enforcers": Measure(
        "Enforcers",
        "The payoff of the agents who sanction",
        functools.partial(_payoff_of, True),
        over_environments(Survival.payoff),
        column="enforcer_payoff",
    ),
    "non_enforcers": Measure(
        "Non-enforcers",
        "The payoff of the agents who never sanction",
        functools.partial(_payoff_of, False),
        over_environments(Survival.payoff),
        column="non_enforcer_payoff",
    ),
    "non_enforcer_gain": Measure(
        "Their lead",
        "How much more non-enforcers earn than the enforcers of the same lifetime",
        _non_enforcer_gain,
        over_environments(Survival.amount),
    ),
    "moved_by_clauses": Measure(
        "Moved by clauses",
        "What all clauses move in the last step, per agent",
        _moved_by_clauses,
        over_environments(Survival.amount),
    ),
    "norm_shares": Measure(
        "final share",
        "The share of agents who hold this norm after the last step",
        functools.partial(_among_rivals, "norm_shares"),
        lambda _, shares: Estimate.of_share(shares.mean(axis=0)),
        by_holder=True,
    ),
    "holder_payoff": Measure(
        "holders' payoff",
        "The payoff of this norm's holders, in lifetimes that have any",
        functools.partial(_among_rivals, "holder_payoff"),
        _where_held,
        by_holder=True,
    ),
}


def measure_cells(estimates: Mapping[str, Any], by_holder: bool) -> dict[str, float | None]:
    """The columns of an entry's measures of one kind."""
    cells: dict[str, float | None] = {}
    own = [name for name in estimates if MEASURES[name].by_holder == by_holder]
    holders = holder_names(len(estimates[own[0]])) if own and by_holder else [""]
    for number, holder in enumerate(holders):
        for name in own:
            column, found = MEASURES[name].column or name, estimates[name]
            if by_holder:
                column, found = f"{column}_{holder}", found[number]
            cells |= estimate_cells(column, found)
    return cells


def estimate_cells(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    low, high = (estimate and estimate.ci95) or (None, None)
    return {name: estimate.mean if estimate else None, f"{name}_low": low, f"{name}_high": high}
