"""The paper's claims, and after them our own, judged."""

from collections.abc import Mapping
from typing import Any

from torchnorms.paper.claims import comparison, norms, sensitivity
from torchnorms.paper.claims.verdicts import judge
from torchnorms.paper.table import Rows

CLAIMS = [*comparison.CLAIMS, *norms.CLAIMS, *sensitivity.CLAIMS, *comparison.OURS]
VERDICTS = ("holds", "differs", "undecided")


def judged(tables: Mapping[str, Rows]) -> list[dict[str, Any]]:
    return [judge(claim, tables) for claim in CLAIMS]


def tally(claims: list[dict[str, Any]]) -> str:
    """Of the paper's claims alone."""
    claims = [claim for claim in claims if not claim["ours"]]
    holds, differs, undecided = (sum(c["verdict"] == name for c in claims) for name in VERDICTS)
    return f"Of {len(claims)} claims, {holds} hold, {differs} differ and {undecided} are undecided."
