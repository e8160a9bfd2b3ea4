"""Brings reproduction.md's data, pictures, tables and count of verdicts up to a reproduction's.

    python docs/reproduction_page.py runs/reproduce-paper

The page's prose and the README are left for a person to bring into line.
"""

import argparse
import re
import shutil
from pathlib import Path

from PIL import Image

from torchnorms.paper.claims.catalogue import judged, tally
from torchnorms.paper.outputs import sections
from torchnorms.paper.summaries import markdown
from torchnorms.paper.table import Table, Tables

PAGE = Path(__file__).with_name("reproduction.md")
KEPT = PAGE.with_suffix("")
SHRINK = 0.55  # with a palette, this keeps a picture to about 40 kB


def tables_in(folder: Path) -> Tables:
    files = (folder / "data").glob("*.csv")
    return {file.stem: Table.from_csv(file.read_text("utf-8").splitlines()) for file in files}


def updated(page: str, tables: Tables) -> str:
    """The page, with each table replaced by the one that has the same heads."""
    claims = judged(tables)
    changes = {r"Of \d+ claims, .*? undecided\.": tally(claims)}
    for rows in sections(tables, claims).values():
        text = markdown(rows)
        changes[re.escape(text.partition("\n")[0]) + r"\n(\|.*\n)+"] = text
    for pattern, text in changes.items():
        if not (found := re.search(pattern, page)):
            raise SystemExit(f"{PAGE.name} has no place for: {text.splitlines()[0]}")
        page = page[: found.start()] + text + page[found.end() :]
    return page


def shrunk(file: Path) -> Image.Image:
    with Image.open(file) as whole:
        size = round(whole.width * SHRINK), round(whole.height * SHRINK)
        picture = whole.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    few = picture.quantize(100, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # The octree averages the paper with faint ink, which would tint the whole background.
    palette, paper = few.getpalette() or [], few.getpixel((0, 0))
    palette[3 * paper : 3 * paper + 3] = [255] * 3
    few.putpalette(palette)
    return few


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help="the output of `torchnorms reproduce`")
    folder = parser.parse_args().folder
    tables = tables_in(folder)
    if lacking := tables_in(KEPT).keys() - tables.keys():
        parser.error(f"{folder / 'data'} lacks the tables {', '.join(sorted(lacking))}")
    page = updated(PAGE.read_text("utf-8"), tables)
    names = re.findall(r"\(reproduction/(\w+\.png)\)", page)
    for name, picture in {name: shrunk(folder / "figures" / name) for name in names}.items():
        picture.save(KEPT / name, optimize=True)
    shutil.copytree(folder / "data", KEPT / "data", dirs_exist_ok=True)
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
