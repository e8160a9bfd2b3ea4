"""A sweep's results as tidy rows."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from torchnorms.experiment.entry import Entry
from torchnorms.experiment.results import Result
from torchnorms.experiment.views import entry_row, estimate_row
from torchnorms.files.tables import Row
from torchnorms.model.statistics import Estimate

NORM_KEYS = ("norm", "layout", "approach")  # settings that differ only in these are compared
ALL_PAIRS_UP_TO = 12  # more norms than these are compared with the first alone
SURVIVAL_COLUMNS = ("survived", "minus_survived")  # of a difference's two sides


def swept_column(key: str) -> str:
    """`norm` is the column of the norm itself."""
    return "norm_given" if key == "norm" else key


def columns(keys: Iterable[str], rows: Iterable[Row]) -> list[str]:
    """Of results.csv: those that all sweeps have, and the others that these rows have."""
    first = [*map(swept_column, keys), "run", "payoff", "ci95_low", "ci95_high", "sd", "n"]
    first += ["rules", "fitness", "lifetimes", "payoff_without_norm"]
    found = dict.fromkeys(name for row in rows for name in row)
    others = [name for name in found if name not in (*first, "norm", "job")]
    return [*first, *sorted(others, key=lambda name: name.startswith("share_")), "norm", "job"]


def swept(values: dict[str, Any]) -> Row:
    return {swept_column(key): value for key, value in values.items()}


def by_lifetime(values: dict[str, Any]) -> Row:
    """Swept values for a table in which `seed` is a lifetime's own."""
    return {"seed_given" if key == "seed" else key: one for key, one in swept(values).items()}


def rows_of(values: dict[str, Any], job: str, result: Result) -> list[Row]:
    first, shared = swept(values), {"payoff_without_norm": result.baseline.payoff.mean, "job": job}
    return [first | entry_row(entry) | shared for entry in result.runs]


def outcomes(results: Sequence[Result]) -> dict[str, list[float]]:
    """What Sobol' indices are taken of: means over each result's runs."""
    payoffs = [math.fsum(run.payoff.mean for run in r.runs) / len(r.runs) for r in results]
    gains = [own - r.baseline.payoff.mean for own, r in zip(payoffs, results, strict=True)]
    return {"payoff": payoffs, "difference": gains}


def is_of_norm(key: str) -> bool:
    return key.partition(".")[0] in NORM_KEYS


def paired_differences(
    scored: Sequence[tuple[dict[str, Any], Entry]], compared: list[str]
) -> list[Row]:
    """Between settings that differ in their norm alone, which have had the same seeds.

    scored: each setting's swept values, and its entry.
    compared: the keys that say which norm is played.
    """
    groups: dict[tuple[Any, ...], dict[str, Entry]] = {}
    for values, entry in scored:
        setting = tuple((key, value) for key, value in values.items() if key not in compared)
        own = {key: value for key, value in values.items() if key in compared}
        name = " ".join(
            str(v) if len(own) == 1 and k in NORM_KEYS else f"{k}={v}" for k, v in own.items()
        )
        groups.setdefault(setting, {})[name] = entry
    rows = []
    can_collapse = any(entry.payoff.survived is not None for _, entry in scored)
    for setting, norms in groups.items():
        pairs = itertools.combinations(norms, 2)
        if len(norms) > ALL_PAIRS_UP_TO:
            pairs = itertools.islice(pairs, len(norms) - 1)  # type: ignore[assignment]
        for first, second in pairs:
            one, other = norms[second], norms[first]
            paired = np.subtract(one.samples, other.samples)
            difference = Estimate.of_difference(paired, one.payoff, other.payoff)
            names = {"norm": second, "minus": first}
            rows.append(dict(setting) | names | estimate_row("difference", difference))
            if can_collapse:
                shares = one.payoff.survived, other.payoff.survived
                rows[-1].update(zip(SURVIVAL_COLUMNS, shares, strict=True))
    return rows
