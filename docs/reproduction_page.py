"""Brings the docs' data, pictures, tables and verdicts up to a reproduction's.

    python docs/reproduction_page.py runs/reproduce-paper

It rewrites reproduction.md's summary and tables, the README's verdicts and search.md's pasture
rows. Without a folder, it rewrites the first two from the data that the docs already have.
"""

import argparse
import json
import re
import textwrap
from pathlib import Path

import numpy as np
from PIL import Image

from torchnorms.model.statistics import t_margin
from torchnorms.paper.claims.catalogue import judged, tally
from torchnorms.paper.claims.samples import Sample, rank_test
from torchnorms.paper.outputs import markdown, sections
from torchnorms.paper.studies.plan import ALIVE, MAIN, numbered
from torchnorms.paper.table import Rows, Tables

PAGE = Path(__file__).with_name("reproduction.md")
README, SEARCH = PAGE.parents[1] / "README.md", PAGE.with_name("search.md")
KEPT = PAGE.with_suffix("")
SHRINK = 0.55  # with a palette, this keeps a picture to about 40 kB
MAIN_RESULT = "the best evolved norm beats altruists, half-altruists and the selfish"


def tables_in(folder: Path) -> Tables:
    files = (folder / "data").glob("*.csv")
    return {file.stem: Rows.from_csv(file.read_text("utf-8").splitlines()) for file in files}


def shown_tables(tables: Tables, claims: list[dict]) -> list[str]:
    """Those of claims.md, but what was measured and each rule are left to claims.json."""
    shown = [rows for rows in sections(tables, claims).values() if "rule" not in rows[0]]
    return [
        markdown([{k: v for k, v in row.items() if k != "measured"} for row in rows])
        for rows in shown
    ]


def claims_file(tables: Tables) -> str:
    return json.dumps(judged(tables), indent=1, ensure_ascii=False) + "\n"


def updated(page: str, tables: Tables) -> str:
    """The page, with its summary, and each table replaced by the one that has the same heads."""
    claims = judged(tables)
    changes = {r"(?s)\*\*Of \d+ claims, .*?(?=\n\n!\[)": _summary(claims)}
    for text in shown_tables(tables, claims):
        changes[re.escape(text.partition("\n")[0]) + r"\n(\|.*\n)+"] = text
    return _replaced(PAGE, page, changes)


def updated_readme(readme: str, tables: Tables) -> str:
    claims = judged(tables)
    count = tally(claims).replace("claims,", "claims in the paper,").rstrip(".")
    text = f"- **{count}**, each by a stated statistical rule. {_findings(claims).rstrip('.')}"
    text = _wrapped(f"{text} ([reproduction](docs/reproduction.md)).", "  ")
    return _replaced(README, readme, {r"(?s)- \*\*Of \d+ claims.*?reproduction\.md\)\)\.": text})


def updated_search(page: str, tables: Tables) -> str:
    """With the comparison's runs as its pasture rows, and the notes that go with them."""
    lines, counts, alive = [], {}, []
    for number, environment in numbered("pasture"):
        cells, fitness = [f"pasture {number} ¹"], []
        for approach in "norm", "archive":
            runs = tables["runs"].where(environment=environment, approach=approach)
            payoff, rules = runs.column("payoff"), runs.column("rules")
            fit = payoff - MAIN["complexity_penalty"] * rules
            rows = Rows(run | {"fitness": one} for run, one in zip(runs, fit, strict=True))
            fitness.append(Sample.of(rows, "fitness"))
            cells += [f"{payoff.mean():.2f} ± {t_margin(payoff):.2f}", f"{rules.mean():.2f}"]
            cells.append(f"{fit.mean():.2f} ± {t_margin(fit):.2f}")
            counts[approach] = len(runs)
            if number in "34":
                alive.append(sum(payoff > ALIVE))
        best = 6 if fitness[1].mean >= fitness[0].mean else 3
        cells[best] = "**" + cells[best].replace(" ±", "** ±")
        p = rank_test(*fitness)[1]
        lines.append(f"| {' | '.join(cells)} | {'< 0.001' if p < 0.001 else f'{p:.1g}'} |\n")
    test = "signed-rank test of runs with the same seeds"
    note = (
        "¹ From `torchnorms reproduce comparison --scale paper`, with `sanctioning.order=rows`, "
        "64 fresh lifetimes and seeds of its own for each run. *p* is from the "
        f"{test if Sample.is_paired_with(*fitness) else 'rank-sum test'}. "
        f"Of {counts['archive']} runs, the archive strategy keeps the pasture alive (fresh payoff "
        f"above 1) in {alive[1]} in pasture 3 and {alive[3]} in pasture 4. Of {counts['norm']} "
        f"runs, the paper's strategy does so in {alive[0]} and {alive[2]}."
    )
    old = r"(?s)\| pasture 1 ¹.*?(?=\n\nIn pasture 4, changing)"
    return _replaced(SEARCH, page, {old: "".join(lines) + "\n" + _wrapped(note)})


def _summary(claims: list[dict]) -> str:
    lines = [_wrapped(f"**{tally(claims)}** {_findings(claims)}")]
    differing = [c for c in claims if c["verdict"] == "differs" and not c["ours"]]
    if differing:
        lines.append("\nThese claims differ. Brackets are 95% intervals:\n")
    for claim in differing:
        refuted = (check for check in claim["checks"] if check["outcome"] == "differs")
        checks = "; ".join(f"{c['of']}: {c['measured']}".removeprefix(": ") for c in refuted)
        checks = re.sub(r"(^|; )(\d[,:])", r"\1environment \2", checks)
        lines.append(f"- **{claim['claim']}.** The paper: “{claim['quote']}”. Here, {checks}.")
    return "\n".join(lines)


def _findings(claims: list[dict]) -> str:
    settlement, pasture = (c["verdict"] for c in claims if c["claim"].endswith(MAIN_RESULT))
    said = {"holds": "holds", "differs": "differs", "undecided": "is undecided"}
    where = f"{said[settlement]} in settlement and {said[pasture]} in pasture"
    if settlement == pasture:
        where = f"{said[pasture]} in both games"
    text = f"The paper's main result, that {MAIN_RESULT}, {where}."
    if cut := sum(c["measured"].startswith("(shortened") for c in claims if not c["ours"]):
        text += f" Searches shorter than the paper's leave {cut} of the claims undecided."
    return text


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 100, subsequent_indent=indent, break_on_hyphens=False)


def _replaced(file: Path, page: str, changes: dict[str, str]) -> str:
    for pattern, text in changes.items():
        if not (found := re.search(pattern, page)):
            raise SystemExit(f"{file.name} has no place for: {text.splitlines()[0]}")
        page = page[: found.start()] + text + page[found.end() :]
    return page


def compact(tables: Tables) -> Tables:
    """With `luck` renumbered from 0, which pairs the same rows in far fewer bytes."""
    numbers: dict[int, int] = {}
    for row in (row for name in sorted(tables) for row in tables[name] if "luck" in row):
        row["luck"] = numbers.setdefault(row["luck"], len(numbers))
    return tables


def shrunk(file: Path) -> Image.Image:
    with Image.open(file) as whole:
        size = round(whole.width * SHRINK), round(whole.height * SHRINK)
        picture = whole.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    few = picture.quantize(100, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # The octree averages the paper with faint ink, which would tint the whole background.
    palette, paper = few.getpalette() or [], few.getpixel((0, 0))
    palette[3 * paper : 3 * paper + 3] = [255] * 3
    # The next commonest colour, that of a norm's empty cells, would be lost in that average.
    pixels, indices = np.asarray(picture), np.array(few)
    _, colour = sorted(picture.getcolors(2**24))[-2]
    indices[(pixels == colour).all(axis=2)] = len(palette) // 3
    few = Image.fromarray(indices)
    few.putpalette([*palette, *colour])
    return few


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, nargs="?", help="the output of `torchnorms reproduce`")
    folder = parser.parse_args().folder
    tables = compact(tables_in(folder or KEPT))
    if lacking := tables_in(KEPT).keys() - tables.keys():
        parser.error(f"{folder / 'data'} lacks the tables {', '.join(sorted(lacking))}")
    edits = {PAGE: updated, README: updated_readme} | ({SEARCH: updated_search} if folder else {})
    texts = {file: edit(file.read_text("utf-8"), tables) for file, edit in edits.items()}
    texts[KEPT / "claims.json"] = claims_file(tables)
    if folder:
        names = re.findall(r"\(reproduction/(\w+\.png)\)", texts[PAGE])
        for name, picture in {name: shrunk(folder / "figures" / name) for name in names}.items():
            picture.save(KEPT / name, optimize=True)
        texts |= {KEPT / "data" / f"{name}.csv": rows.to_csv() for name, rows in tables.items()}
    for file, text in texts.items():
        file.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
