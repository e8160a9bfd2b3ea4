"""What a reproduction leaves for people: claims.json, claims.md, the tables and the figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from torchnorms.base.progress import progress_bar
from torchnorms.files.records import write_json
from torchnorms.files.storage import write_file
from torchnorms.paper.claims.catalogue import judged, tally
from torchnorms.paper.claims.verdicts import PAPER
from torchnorms.paper.figures import catalogue
from torchnorms.paper.sizes import game_of
from torchnorms.paper.table import Row, Rows, Tables

COLUMNS = ("claim", "paper", "measured", "verdict")


def sections(tables: Tables, claims: list[dict[str, Any]]) -> dict[str, Rows]:
    """The tables of claims.md, by heading."""
    papers, ours = (Rows(claims).where(ours=is_ours) for is_ours in (False, True))
    found = {
        "Claims": Rows({name: c[name] for name in COLUMNS} for c in papers),
        "Our own claims, outside the count": Rows(
            {"our claim": c["claim"], "measured": c["measured"], "verdict": c["verdict"]}
            for c in ours
        ),
        "Sizes": sizes(tables["sizes"]),
        "The best fixed layout": optimum(tables),
        "Shared seeds": dependence(tables.get("seeds", Rows())),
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
    parts += [f"## {h}\n\n{markdown(t)}" for h, t in sections(tables, claims).items()]
    write_file(folder / "claims.md", "\n".join(parts))
    possible = catalogue.possible(tables)
    with progress_bar("drawing") as progress:
        for number, (name, draw) in enumerate(possible.items()):
            progress(number / len(possible), name)
            for file, content in catalogue.files(name, draw):
                write_file(folder / "figures" / file, content)
    return claims


def markdown(rows: Sequence[Row]) -> str:
    lines: list[Any] = [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def sizes(parts: Rows) -> Rows:
    """A row for the environments of each study and game that have one size."""
    rows = Rows()
    by_game = Rows({**part, "game": game_of(part["environment"])} for part in parts)
    for (study, game, size, _), group in by_game.groups("study", "game", "size", "seed").items():
        numbers = ", ".join(name.partition("_")[2] for name in group.distinct("environment"))
        ours, papers = (group.column(name).sum() for name in ("agent_steps", "at_paper_scale"))
        rows.append(
            {"study": study, "environments": f"{game} {numbers}", "size of a setting": size}
            | {"share of paper scale": f"{float(f'{100 * ours / papers:.2g}'):g}%"}
        )
    return rows


def optimum(tables: Tables) -> Rows:
    rows = Rows()
    for best in tables.get("optimum", ()):
        environment, payoff = best["environment"], best["payoff"]
        row = {
            "environment": environment.replace("_", " "),
            "best fixed layout": f"{payoff:.2f}",
            "solver's bound": f"{best['bound']:.2f}",
            "gap": f"{best['bound'] / payoff - 1:.1%}" if payoff else "no layout found",
        }
        lives = tables["lifetimes"].where(environment=environment)
        runs = tables["runs"].where(environment=environment)
        samples = {
            "global (GA)": lives.where(approach="global").column("payoff"),
            "best (1+1) norm": lives.where(approach="norm").column("payoff"),
            "mean (1+1) norm": runs.where(approach="norm").column("horizon_payoff"),
            "best archive norm": lives.where(approach="archive").column("payoff"),
            "mean archive norm": runs.where(approach="archive").column("horizon_payoff"),
        }
        rows.append(row | {name: _share(sample, payoff) for name, sample in samples.items()})
    return rows


def _share(sample: np.ndarray, whole: float) -> str:
    return f"{sample.mean():.2f} ({sample.mean() / whole:.0%})" if len(sample) and whole else ""


def dependence(runs: Rows) -> Rows:
    """The variance of the mean from seed to seed, over what its standard error says: Fisher's F."""
    rows = Rows()
    for (environment,), own in runs.groups("environment").items():
        for column in "payoff", "rules":
            samples = [group.column(column) for group in own.groups("repeat").values()]
            row = {"environment": environment.replace("_", " "), "mean of": column}
            rows.append(row | _variance_ratio(samples))
    return rows


def _variance_ratio(samples: list[np.ndarray]) -> Row:
    repeats, runs = len(samples), len(samples[0])
    expected = np.mean([sample.var(ddof=1) / runs for sample in samples])
    if not expected:
        return {"variance ratio": "no variance within a seed", "p": ""}
    ratio = np.var([sample.mean() for sample in samples], ddof=1) / expected
    law = stats.f(repeats - 1, repeats * (runs - 1))
    low, high = ratio / law.ppf([0.975, 0.025])
    return {"variance ratio": f"{ratio:.2f} [{low:.2f}, {high:.2f}]", "p": f"{law.sf(ratio):.2g}"}
