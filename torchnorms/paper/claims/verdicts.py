"""A claim, the evidence that it may read, and its entry in `claims.json`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from torchnorms.paper.claims.statistics import Check, outcomes, verdict
from torchnorms.paper.sizes import game_of
from torchnorms.paper.studies.plan import DEPENDENT
from torchnorms.paper.table import Table

MOST_SHOWN = 5  # checks, in the one line of what was measured
# Where runs are dependent, the variance of their mean is about this many times what they suggest.
ALLOWANCE = 2.0


class Evidence:
    """The studies' tables. It notes what limits the conclusions from the rows that were read."""

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self._tables = tables
        self.read = self.shortened = False
        self.allowance = 1.0

    def rows(self, table: str, environment: str, **wanted: Any) -> Table:
        rows = self._tables.get(table, Table()).where(environment=environment, **wanted)
        self.read |= bool(rows)
        self.shortened |= any(row.get("shortened") for row in rows)
        shared = not all(row.get("independent") for row in rows)
        # Lifetimes have a seed each; other rows are runs.
        if shared and table != "lifetimes" and game_of(environment) in DEPENDENT:
            self.allowance = ALLOWANCE
        return rows

    def sample(self, table: str, environment: str, column: str, **wanted: Any) -> np.ndarray:
        return self.rows(table, environment, **wanted).column(column)


class Claim(NamedTuple):
    study: str
    claim: str
    paper: str  # the paper's figure or words
    rule: str  # what is checked, in words
    checks: Callable[[Evidence], Iterable[Check]]
    most: bool = False  # it is about most environments, not all


def judge(claim: Claim, tables: Mapping[str, Table]) -> dict[str, Any]:
    evidence = Evidence(tables)
    checks = list(claim.checks(evidence))
    found = outcomes(checks, evidence.allowance)
    measured, result = _summary(checks, found), verdict(found, claim.most)
    if not evidence.read:
        measured, result = "not run", "undecided"
    elif evidence.shortened:  # what a shorter search finds says nothing certain about the paper's
        measured, result = f"(shortened search) {measured}", "undecided"
    return {
        "claim": claim.claim,
        "paper": claim.paper,
        "measured": measured,
        "verdict": result,
        "study": claim.study,
        "rule": claim.rule,
        "checks": [
            {"of": check.label, "measured": check.measured, "outcome": outcome}
            for check, outcome in zip(checks, found, strict=True)
        ],
    }


def _summary(checks: list[Check], found: list[str]) -> str:
    """Every check if they are few, else a count and the ones that speak most against."""
    lines = [f"{c.label}: {c.measured}" if c.label else c.measured for c in checks]
    if len(checks) <= MOST_SHOWN:
        return "; ".join(lines)
    order = ["differs", "undecided", "tied", "holds"]
    counts = ", ".join(f"{name}: {found.count(name)}" for name in order[::-1] if name in found)
    ranked = sorted(range(len(checks)), key=lambda n: (order.index(found[n]), checks[n].against))
    return f"{len(checks)} checks ({counts}), such as " + "; ".join(lines[n] for n in ranked[:2])
