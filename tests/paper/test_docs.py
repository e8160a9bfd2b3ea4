"""docs/reproduction.md says what its data say."""

import pytest

from torchnorms.paper import figures
from torchnorms.paper.claims import judged, tally
from torchnorms.paper.outputs import sections
from torchnorms.paper.summaries import markdown
from torchnorms.paper.table import Table


@pytest.fixture(scope="module")
def tables(root):
    return {
        file.stem: Table.from_csv(file.read_text(encoding="utf-8").splitlines())
        for file in (root / "docs/reproduction/data").glob("*.csv")
    }


def test_the_page_has_the_tables_that_its_data_give(root, tables):
    page, claims = (root / "docs/reproduction.md").read_text(encoding="utf-8"), judged(tables)
    assert tally(claims) in page
    assert "not run" not in {claim["measured"] for claim in claims}
    for heading, rows in sections(tables, claims).items():
        assert markdown(rows) in page, heading


def test_the_data_are_under_a_megabyte(root):
    assert 0 < sum(f.stat().st_size for f in (root / "docs/reproduction/data").iterdir()) < 10**6


def test_every_figure_can_be_drawn_from_the_data(tables):
    drawn = {name: draw() for name, draw in figures.possible(tables).items()}
    assert len(drawn) == 12
    bars = [bar.get_width() for axes in drawn["comparison"].figure.axes for bar in axes.patches]
    assert bars == drawn["comparison"].data.where(mark="bar").column("payoff").tolist()
    for (place, _), groups in (
        drawn["gallery_settlement"].data.groups("environment", "complexity_penalty").items()
    ):
        assert groups.column("runs").sum() == groups[0]["of"], place
