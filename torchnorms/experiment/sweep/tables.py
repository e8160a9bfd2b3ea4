"""A sweep's results as tidy rows."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from torchnorms.experiment.entry import Entry
from torchnorms.experiment.measures.table import estimate_cells
from torchnorms.experiment.results import Result
from torchnorms.experiment.sweep.comparing import Score, difference_of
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
    return [first | entry_row(entry, result) | shared for entry in result.runs]


def outcomes(results: Sequence[Result]) -> dict[str, tuple[list[float], float]]:
    """What Sobol' indices are taken of, as means over each result's runs, and their sizes."""
    found = {}
    for name in results[0].best.outcomes:
        if all(name in result.best.outcomes for result in results):
            means = [Score(result.runs, True, name).mean for result in results]
            found[name] = means, max(map(abs, means))
    (payoffs, size), without = found["payoff"], [r.baseline.payoff.mean for r in results]
    gains = np.subtract(payoffs, without).tolist(), max(size, *map(abs, without))
    return {"payoff": found["payoff"], "difference": gains} | found


def is_of_norm(key: str) -> bool:
    return key.partition(".")[0] in NORM_KEYS


def telling_keys(settings: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """Those that tell settings apart, with `name` in place of all that it stands for."""
    if not settings or "name" not in settings[0]:
        return list(keys)
    names = len({one["name"] for one in settings})
    return ["name", *(k for k in keys if len({(one["name"], one[k]) for one in settings}) > names)]


def paired_differences(
    scored: Sequence[tuple[dict[str, Any], Entry]], compared: list[str]
) -> list[Row]:
    """Between settings that differ in their norm alone, which have had the same seeds.

    scored: each setting's swept values, and its entry.
    compared: the keys that say which norm is played.
    """
    groups: dict[tuple[Any, ...], dict[str, Entry]] = {}
    labelling = telling_keys([values for values, _ in scored], compared)
    for values, entry in scored:
        setting = tuple(item for item in values.items() if item[0] not in (*compared, "name"))
        own = {key: values[key] for key in labelling}
        name = " ".join(
            str(v) if k == "name" or (len(own) == 1 and k in NORM_KEYS) else f"{k}={v}"
            for k, v in own.items()
        )
        groups.setdefault(setting, {})[name] = entry
    rows = []
    can_collapse = any(entry.payoff.survived is not None for _, entry in scored)
    for setting, norms in groups.items():
        most = len(norms) - 1 if len(norms) > ALL_PAIRS_UP_TO else None
        for first, second in itertools.islice(itertools.combinations(norms, 2), most):
            one, other = norms[second], norms[first]
            paired = np.subtract(one.samples, other.samples)
            difference = Estimate.of_difference(paired, one.payoff, other.payoff)
            names = {"norm": second, "minus": first}
            rows.append(dict(setting) | names | estimate_row("difference", difference))
            for outcome in (k for k in one.outcomes if k != "payoff" and k in other.outcomes):
                sides = (Score([entry], True, outcome) for entry in (one, other))
                rows[-1] |= estimate_cells(f"{outcome}_difference", difference_of(*sides))
            if can_collapse:
                shares = one.payoff.survived, other.payoff.survived
                rows[-1].update(zip(SURVIVAL_COLUMNS, shares, strict=True))
    return rows
