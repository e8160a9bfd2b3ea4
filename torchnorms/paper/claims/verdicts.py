"""A claim, the evidence that it may read, and its entry in `claims.json`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.claims.statistics import Check, outcomes, verdict
from torchnorms.paper.sizes import game_of
from torchnorms.paper.studies.plan import DEPENDENT
from torchnorms.paper.table import Rows

PAPER = "Yaman, Leibo, Iacca and Lee (2023), arXiv 2208.05568"
MOST_SHOWN = 5  # checks, in the one line of what was measured
# Where runs are dependent, the variance of their mean is about this many times what they suggest.
ALLOWANCE = 2.0
_LIFETIMES = ("lifetimes", "rate_lifetimes")  # their rows have a seed each; other rows are runs


class Evidence:
    """The studies' tables. It notes what limits the conclusions from the rows that were read."""

    def __init__(self, tables: Mapping[str, Rows]) -> None:
        self._tables = tables
        self.read = self.shortened = False
        self.allowance = 1.0

    def rows(self, table: str, environment: str, **wanted: Any) -> Rows:
        rows = self._tables.get(table, Rows()).where(environment=environment, **wanted)
        self.read |= bool(rows)
        self.shortened |= any(row.get("shortened") for row in rows)
        shared = not all(row.get("independent") for row in rows)
        if shared and table not in _LIFETIMES and game_of(environment) in DEPENDENT:
            self.allowance = ALLOWANCE
        return rows

    def sample(self, table: str, environment: str, column: str, **wanted: Any) -> Sample:
        rows = self.rows(table, environment, **wanted)
        if table in _LIFETIMES:
            return Sample.of_lifetimes(rows, column, collapses=game_of(environment) == "pasture")
        return Sample.of(rows, column)


class Claim(NamedTuple):
    study: str
    claim: str
    paper: str  # the paper's figure, or the gist of its words
    rule: str  # what is checked, in words
    checks: Callable[[Evidence], Iterable[Check]]
    quote: str | None = None  # the paper's words, with … for gaps; None for a claim of our own
    section: str = ""  # where they stand
    most: bool = False  # it is about most environments, not all


def judge(claim: Claim, tables: Mapping[str, Rows]) -> dict[str, Any]:
    evidence = Evidence(tables)
    checks = list(claim.checks(evidence))
    found = outcomes(checks, evidence.allowance)
    by_part = [
        verdict([one for c, one in zip(checks, found, strict=True) if c.part == part], claim.most)
        for part in {check.part for check in checks}
    ]
    measured, result = _summary(checks, found), verdict(by_part)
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
        "ours": claim.quote is None,
        "quote": claim.quote,
        "source": claim.quote and f"{PAPER}, {claim.section}",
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
