"""What a reproduction leaves for people: claims.json, claims.md, the tables and the figures."""

from pathlib import Path
from typing import Any

from torchnorms.base.progress import progress_bar
from torchnorms.files.records import write_json
from torchnorms.files.storage import write_file
from torchnorms.paper import summaries
from torchnorms.paper.claims.catalogue import judged, tally
from torchnorms.paper.claims.verdicts import PAPER
from torchnorms.paper.figures import catalogue
from torchnorms.paper.table import Rows, Tables

COLUMNS = ("claim", "paper", "measured", "verdict")


def sections(tables: Tables, claims: list[dict[str, Any]]) -> dict[str, Rows]:
    """The tables of claims.md, by heading."""
    found = {
        "Claims": Rows({name: c[name] for name in COLUMNS} for c in claims if not c["ours"]),
        "Our own claims, outside the count": Rows(
            {"our claim": c["claim"], "measured": c["measured"], "verdict": c["verdict"]}
            for c in claims
            if c["ours"]
        ),
        "Sizes": summaries.sizes(tables["sizes"]),
        "The best fixed layout": summaries.optimum(tables),
        "Shared seeds": summaries.dependence(tables.get("seeds", Rows())),
        "Each claim's rule": Rows(
            {"claim": c["claim"], "the paper's words": _quoted(c), "rule": c["rule"]}
            for c in claims
        ),
    }
    return {heading: rows for heading, rows in found.items() if rows}


def _quoted(claim: dict[str, Any]) -> str:
    if claim["ours"]:
        return "none: the claim is ours"
    return f"“{claim['quote']}” ({claim['source'].removeprefix(f'{PAPER}, ')})"


def write_outputs(folder: Path, tables: Tables) -> list[dict[str, Any]]:
    """Returns the claims."""
    claims = judged(tables)
    for name, table in tables.items():
        write_file(folder / "data" / f"{name}.csv", table.to_csv())
    write_json(folder / "claims.json", claims)
    parts = [f"# Reproduction\n\n{tally(claims)} Quotations are from {PAPER}.\n"]
    parts += [f"## {h}\n\n{summaries.markdown(t)}" for h, t in sections(tables, claims).items()]
    write_file(folder / "claims.md", "\n".join(parts))
    possible = catalogue.possible(tables)
    with progress_bar("drawing") as progress:
        for number, (name, draw) in enumerate(possible.items()):
            progress(number / len(possible), name)
            for file, content in catalogue.files(name, draw):
                write_file(folder / "figures" / file, content)
    return claims
