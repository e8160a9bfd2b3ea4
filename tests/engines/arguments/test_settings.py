"""Lists of games, learners and sanctioning in one call."""

import numpy as np
import pytest

import torchnorms as tn
from tests.engines.cases import EVERYTHING, assert_same, random_game, random_norms
from torchnorms.engines import driver
from torchnorms.engines.arguments.settings import checked_settings
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.scores import ScoreRequest

GRID = tn.Torus(3, 4)


class Untraceable(tn.Settlement):
    def earn(self, waste, day):
        return super().earn(waste + 0 * waste.sin(), day)


@pytest.mark.parametrize(("name", "brief"), [("settlement", False), ("pasture", True)])
def test_a_list_of_settings_gives_the_bits_of_separate_calls(name, brief):
    rng = np.random.default_rng(0)
    games = [random_game(rng, name) for _ in range(4)]
    games[2] = games[2] if brief else Untraceable()
    lists = {
        "game": games,
        "learning": [
            tn.Learning(70, 9 + n // 3, rng.random(), n, 0.2 + n / 9, 0.9) for n in range(4)
        ],
        "sanctioning": [tn.Sanctioning(punisher_share=share) for share in (0.2, 0.5, 0.5, 0)],
        "norms": random_norms(rng, 4, len(games[0].roles), 0.6),
    }
    options = {"topology": GRID, "payoff_only": brief, "record": [] if brief else EVERYTHING}
    together = tn.simulate(**lists, seeds=[1, 2], every=35, **options)
    assert together.engine == ("fused" if brief else "fused, tensor")
    for number in range(4):
        own = {name: some[number] for name, some in lists.items()}
        assert_same(tn.simulate(**own, seeds=[1, 2], every=35, **options), together, [number])


def test_settings_that_differ_in_their_numbers_share_a_vector(monkeypatch):
    pieces, play = [], driver.Driver._play
    monkeypatch.setattr(driver.Driver, "_play", lambda *a: pieces.append(a[1]) or play(*a))
    games = [tn.Settlement(waste_max=w) for w in (0, 2, 4, 6)]
    lives = tn.simulate(games, [None] * 4, learning=tn.Learning(steps=30), threads=1)
    assert len(pieces) == 1 and len(lives.payoff.unique()) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"game": [tn.Settlement()] * 3}, "game: lists 3 for 2 norms"),
        ({"game": []}, "game: is an empty list"),
        ({"game": [tn.Settlement(), "pasture"]}, r"game\[1\]: must be a Game"),
        ({"game": [tn.Settlement(), tn.Pasture()]}, r"game\[1\]: .* agree in roles"),
        ({"learning": [None, tn.Learning(steps=3)]}, r"learning\[1\]: .* agree in steps"),
        ({"sanctioning": [None, tn.Sanctioning(non_enforcers=0.1)]}, "agree in non_enforcers"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(arguments, message):
    with pytest.raises(tn.InputError, match=message):
        tn.simulate(**{"game": tn.Settlement(), "norms": [None, None]} | arguments)


def test_norms_with_more_replicates_play_more_seeds_in_the_same_call():
    norms, replicates = random_norms(np.random.default_rng(0), 4, 4), np.array([1, 3, 1, 2])
    evaluator = Evaluator(checked_settings(tn.Settlement(), GRID, tn.Learning(steps=9)))
    whole = ScoreRequest(evaluator, norms, [4, 5, 6]).played().objective
    whole[np.arange(3) >= replicates[:, None]] = np.nan
    np.testing.assert_array_equal(
        ScoreRequest(evaluator, norms, [4, 5, 6], replicates=replicates).played()[0], whole
    )
