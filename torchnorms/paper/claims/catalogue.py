"""The paper's claims, and after them our own, as claims.yaml lists them, judged."""

import functools
import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from torchnorms.paper.claims.verdicts import Claim, judge
from torchnorms.paper.table import Rows


def _claim(checks: str, given: Any = None, **words: Any) -> Claim:
    module, function = checks.split(".")
    check = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    return Claim(checks=functools.partial(check, **given or {}), **words)


_LISTED = yaml.safe_load(Path(__file__).with_name("claims.yaml").read_text("utf-8"))
CLAIMS = [_claim(**entry) for entry in _LISTED]
VERDICTS = ("holds", "differs", "undecided")


def judged(tables: Mapping[str, Rows]) -> list[dict[str, Any]]:
    return [judge(claim, tables) for claim in CLAIMS]


def tally(claims: list[dict[str, Any]]) -> str:
    """Of the paper's claims alone."""
    claims = [claim for claim in claims if not claim["ours"]]
    holds, differs, undecided = (sum(c["verdict"] == name for c in claims) for name in VERDICTS)
    return f"Of {len(claims)} claims, {holds} hold, {differs} differ and {undecided} are undecided."
