"""A sweep's results as tidy rows, and those as CSV."""

import csv
import io
import itertools
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from torchnorms.experiment.results import Entry, Result
from torchnorms.model.statistics import Estimate

Row = dict[str, Any]
NORM_KEYS = ("norm", "layout", "approach")  # settings that differ only in these are compared
ALL_PAIRS_UP_TO = 12  # more norms than these are compared with the first alone
SURVIVAL_COLUMNS = ("survived", "minus_survived")  # of a difference's two sides


def swept_column(key: str) -> str:
    """`norm` is the column of the norm itself."""
    return "norm_given" if key == "norm" else key


def columns(keys: Iterable[str], roles: Iterable[str], optional: Iterable[str]) -> list[str]:
    scores = ["run", "payoff", "ci95_low", "ci95_high", "sd", "n", "rules", "fitness", "lifetimes"]
    shares = [f"share_{role}" for role in roles]
    return [
        *map(swept_column, keys),
        *scores,
        "payoff_without_norm",
        *optional,
        *shares,
        "norm",
        "job",
    ]


def rows_of(values: dict[str, Any], job: str, result: Result) -> list[Row]:
    swept = {swept_column(key): value for key, value in values.items()}
    shared = {"payoff_without_norm": result.baseline.payoff.mean, "job": job}
    return [swept | _row(entry) | shared for entry in result.runs]


def _row(entry: Entry) -> Row:
    row = {"run": entry.run, **_estimate("payoff", entry.payoff), "rules": entry.rules}
    row |= {"fitness": entry.fitness, "lifetimes": entry.lifetimes}
    optional = {
        "objective": entry.objective,
        "enforcer_payoff": entry.enforcers,
        "non_enforcer_payoff": entry.non_enforcers,
    }
    row |= {name: estimate.mean for name, estimate in optional.items() if estimate}
    if entry.payoff.survived is not None:
        row["survived"] = entry.payoff.survived
    row |= {f"share_{role}": share for role, share in entry.role_shares.items()}
    return row | {"norm": json.dumps(entry.norm.to_dict(), ensure_ascii=False)}


def _estimate(name: str, estimate: Estimate) -> Row:
    low, high = estimate.ci95 or (None, None)
    return {
        name: estimate.mean,
        "ci95_low": low,
        "ci95_high": high,
        "sd": estimate.sd,
        "n": estimate.n,
    }


def is_of_norm(key: str) -> bool:
    return key.partition(".")[0] in NORM_KEYS


def paired_differences(scored: Sequence[tuple[dict[str, Any], Entry]]) -> list[Row]:
    """Between settings that differ in their norm alone, which have had the same seeds.

    scored: each setting's swept values, and its entry.
    """
    groups: dict[tuple[Any, ...], dict[str, Entry]] = {}
    for values, entry in scored:
        setting = tuple((key, value) for key, value in values.items() if not is_of_norm(key))
        own = {key: value for key, value in values.items() if is_of_norm(key)}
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
            rows.append(dict(setting) | names | _estimate("difference", difference))
            if can_collapse:
                shares = one.payoff.survived, other.payoff.survived
                rows[-1].update(zip(SURVIVAL_COLUMNS, shares, strict=True))
    return rows


def csv_text(names: Sequence[str], rows: Iterable[Row], header: bool = True) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if header:
        writer.writerow(map(_cell, names))
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and (value.lstrip() or value)[:1] in set("=+-@\t\r")
    return f"'{value}" if risky else value
