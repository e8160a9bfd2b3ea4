"""docs/reproduction.md says what its data say."""

import json
import runpy

import matplotlib
import pytest

from torchnorms.paper.claims.catalogue import judged, tally
from torchnorms.paper.figures import catalogue
from torchnorms.paper.table import Rows
from torchnorms.plotting.style import new_figure


@pytest.fixture(scope="module")
def script(root):
    return runpy.run_path(str(root / "docs/reproduction_page.py"))


@pytest.fixture(scope="module")
def tables(root, script):
    return script["tables_in"](root / "docs/reproduction")


@pytest.fixture(scope="module")
def claims(tables):
    return judged(tables)


def test_the_page_has_the_tables_that_its_data_give(root, script, tables, claims):
    page = (root / "docs/reproduction.md").read_text(encoding="utf-8")
    assert tally(claims) in page
    assert "not run" not in {claim["measured"] for claim in claims}
    shown = script["shown_tables"](tables, claims)
    assert len(shown) == 5
    assert all(table in page for table in shown)
    assert json.loads((root / "docs/reproduction/claims.json").read_text("utf-8")) == claims


def test_the_script_mends_a_stale_page_and_leaves_its_prose(root, script, tables):
    page = (root / "docs/reproduction.md").read_text(encoding="utf-8")
    stale = page.replace("| differs |", "| holds |\n| a lost claim |").replace("Of 39 ", "Of 7 ")
    stale = stale.replace("The paper: “", "The paper: “not ")
    assert stale != page
    assert script["updated"](stale, tables) == page


def test_the_readme_has_the_same_count(root, script, tables, claims):
    counted = tally(claims).replace("claims,", "claims in the paper,").rstrip(".")
    readme = (root / "README.md").read_text(encoding="utf-8")
    assert counted in readme
    assert script["updated_readme"](readme.replace("Of 39 ", "Of 7 "), tables) == readme


def test_the_search_page_gets_its_pasture_rows_from_the_runs(root, script):
    runs = Rows(
        {"environment": f"pasture_{number}", "approach": approach, "luck": 7, "run": run}
        | {"payoff": payoff + run, "rules": rules}
        for number in range(1, 6)
        for approach, payoff, rules in (("norm", 0, 1), ("archive", 3, 2))
        for run in range(3)
    )
    page = script["updated_search"]((root / "docs/search.md").read_text("utf-8"), {"runs": runs})
    row = "| 1.00 ± 2.48 | 1.00 | 0.80 ± 2.48 | 4.00 ± 2.48 | 2.00 | **3.60** ± 2.48 | 0.2 |"
    assert page.count(row) == 5  # p is 2 in 8
    assert "does so in 1 and 1." in " ".join(page.split())
    assert script["updated_search"](page, {"runs": runs}) == page


def test_the_data_are_under_a_megabyte(root):
    assert 0 < sum(f.stat().st_size for f in (root / "docs/reproduction/data").iterdir()) < 10**6


def test_every_figure_can_be_drawn_from_the_data(tables):
    drawn = {name: draw() for name, draw in catalogue.possible(tables).items()}
    assert len(drawn) == 12
    assert drawn["seeds"].figure.axes[0].get_xticks().tolist() == list(range(0, 64, 4))
    assert "after 5,000 steps" in drawn["learning_rate_evolved"].figure.axes[0].get_ylabel()
    amounts = {t.get_text() for axes in drawn["gallery_settlement"].figure.axes for t in axes.texts}
    assert amounts
    assert not amounts & {"−0.00", "+0.00"}
    bars = [bar.get_width() for axes in drawn["comparison"].figure.axes for bar in axes.patches]
    assert bars == drawn["comparison"].data.where(mark="bar").column("payoff").tolist()
    for (environment, _), groups in (
        drawn["gallery_settlement"].data.groups("environment", "complexity_penalty").items()
    ):
        assert groups.column("runs").sum() == groups[0]["of"], environment


def test_a_users_own_layout_settings_do_not_lay_a_figure_out_again():
    figure = new_figure(1, 1)[0]
    saved = []
    figure.savefig = lambda *_, **__: saved.append(figure.get_layout_engine())
    with matplotlib.rc_context({"figure.autolayout": True, "figure.constrained_layout.use": True}):
        list(catalogue.files("one", lambda: (figure, Rows([{"a": 1}]))))
    assert [engine is None for engine in saved] == [False, True]
