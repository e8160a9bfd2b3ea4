import pytest

import torchnorms as tn

SMALL = "learning.steps=40", "grid.height=4", "grid.width=4", "evaluation.replicates=4"
NORM = {"hunter": {"forager": -2, "cleaner": 0.5}}
ENVIRONMENTS = [
    {"name": "<calm>", "waste_max": 0},
    {"name": "lean", "shocks": [{"step": 20, "game.hunt": 1}], "learning.rate": 0.3},
]


def test_explain_gives_each_environment_and_measures_in_the_one_that_is_named():
    result = tn.evaluate("settlement", *SMALL, norm=NORM, evolution={"environments": ENVIRONMENTS})
    found = tn.explain(result, environment="lean")
    assert found.periods[-1].payoff.mean == pytest.approx(result.best.environments[1].mean)
    assert found.without.payoff.mean == pytest.approx(result.baseline.environments[1].mean)
    said = " ".join(str(found).split())
    calm = result.best.environments[0].in_short(), result.baseline.environments[0].in_short()
    assert "<calm> {} {}".format(*calm) in said
    assert "measured in environment 'lean'" in said
    page = found._repr_html_()
    assert "learning.rate\u00a00.3" in page
    assert "after step 20, game.hunt\u00a01" in page
    assert "&amp;lt;calm&amp;gt;" in page
    with pytest.raises(tn.InputError, match="unknown environment 'lena'"):
        tn.explain(result, environment="lena")
