"""All the paper's claims, judged."""

from collections.abc import Mapping
from typing import Any

from torchnorms.paper.claims import comparison, norms, sensitivity
from torchnorms.paper.claims.verdicts import judge
from torchnorms.paper.table import Table

CLAIMS = [*comparison.CLAIMS, *norms.CLAIMS, *sensitivity.CLAIMS]
VERDICTS = ("holds", "differs", "undecided")


def judged(tables: Mapping[str, Table]) -> list[dict[str, Any]]:
    return [judge(claim, tables) for claim in CLAIMS]


def tally(claims: list[dict[str, Any]]) -> str:
    holds, differs, undecided = (sum(c["verdict"] == name for c in claims) for name in VERDICTS)
    return f"Of {len(claims)} claims, {holds} hold, {differs} differ and {undecided} are undecided."
