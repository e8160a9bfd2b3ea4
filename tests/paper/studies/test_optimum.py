import itertools

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.paper.studies.optimum import best_layout


@pytest.mark.parametrize(
    ("game", "role"),
    [
        (tn.Settlement(waste_max=6, attack_probability=0), "cleaner"),
        (tn.Settlement(waste_max=0, attack_probability=1), "soldier"),
    ],
)
def test_14_cells_cover_the_torus_which_pays_5_16(game, role):
    found = best_layout(game, 10, 10, seconds=120)
    assert (found.payoff, found.bound) == pytest.approx((5.16, 5.16))
    assert np.count_nonzero(found.layout == game.roles.index(role)) == 14
    played = tn.evaluate(game, layout=found.layout.tolist(), evaluation={"replicates": 2})
    assert played.best.payoff.mean == pytest.approx(5.16)


def test_no_layout_of_a_small_grid_beats_it():
    """On a 3×3 torus everyone is near everyone, so the roles' counts are all that matters."""
    game = tn.Settlement(waste_max=2, attack_probability=1, hunting_party=8)
    layouts = list(itertools.combinations_with_replacement(range(4), 9))
    lives = tn.simulate(
        game,
        [None] * len(layouts),
        learning=tn.Learning(steps=20, window=5, rate=0),
        topology=tn.Torus(3, 3),
        start=tn.State.from_layouts(layouts, game.roles),
    )
    assert best_layout(game, 3, 3, seconds=60).payoff == pytest.approx(lives.payoff.max().item())


def test_out_of_time_it_reports_the_gap_that_remains():
    found = best_layout(tn.Settlement(waste_max=3.2, attack_probability=0.5), 10, 10, seconds=0.01)
    assert found.payoff < found.bound <= 6
