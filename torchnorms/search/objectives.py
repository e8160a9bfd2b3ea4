"""Functions from lifetimes to a number for each: what a search maximises, and what is measured."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import one_of, refusal, under
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.model.statistics import gini as gini_of

Objective = Callable[[Lifetimes], Any]  # gives [norms, seeds]


def mean_payoff(lives: Lifetimes) -> torch.Tensor:
    return lives.payoff


def worst_off(lives: Lifetimes) -> torch.Tensor:
    return lives.agent_payoff.amin(-1)


def gini(lives: Lifetimes) -> np.ndarray:
    return gini_of(lives.agent_payoff.numpy().astype(np.float64, order="C"))


OBJECTIVES: dict[str, Objective] = {"mean": mean_payoff, "worst_off": worst_off}
BUILT_IN_MEASURES: dict[str, Objective] = {"gini": gini, "worst_off": worst_off}
WORST = (
    "`worst_off` is the poorest agent of a lifetime, and `evolution.aggregate: worst` the worst of "
    "several environments"
)


def chosen_objective(objective: Any) -> Objective:
    with under("objective"):
        return objective if callable(objective) else OBJECTIVES[named("objective", objective)]


def named(kind: str, name: Any) -> str:
    """The built-in objective or measure that a name spells."""
    advice = ", or file.py:function" + (f". {WORST}" if "worst" in str(name).lower() else "")
    return one_of(kind, name, OBJECTIVES if kind == "objective" else BUILT_IN_MEASURES, advice)


def values_of(key: str, function: Objective, lives: Lifetimes) -> np.ndarray:
    """[norms, seeds]. A user's function gets a copy, which it may change."""
    own = lives if function in (mean_payoff, worst_off, gini) else copy.deepcopy(lives)
    values, shape = np.asarray(function(own), float).copy(), lives.payoff.shape
    if values.shape != shape:
        raise refusal(
            key,
            f"must give one number for each lifetime, in shape {list(shape)} (norms, seeds); "
            f"it gave shape {list(values.shape)}",
        )
    for norm, seed in np.argwhere(~np.isfinite(values)):
        rules = lives._in_short(norm)[:100]
        raise refusal(
            key,
            f"gave {'NaN' if np.isnan(values[norm, seed]) else 'infinity'} for a lifetime with "
            f"a payoff of {lives.payoff[norm, seed]:.3g} (seed {lives.seeds[seed]}, {rules}); "
            "it must give a finite number for each",
        )
    return values
