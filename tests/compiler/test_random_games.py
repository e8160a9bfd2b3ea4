import numpy as np
import pytest

import torchnorms as tn
from tests.compiler.odd_games import survey
from tests.compiler.random_games import random_setting
from tests.engines.cases import EVERYTHING, assert_same, in_both_layouts, random_norms

SETTINGS = 8


@pytest.mark.parametrize("seed", range(SETTINGS))
def test_a_random_game_gives_the_bits_of_plain_torch(seed):
    setting = random_setting(seed, of=SETTINGS)
    game = setting["game"]
    norms = random_norms(np.random.default_rng(seed), [3, 35, 9][seed % 3], len(game.roles))
    options = {"norms": norms, "seeds": [1, 2], "record": [*EVERYTHING, *game.events], "every": 2}
    plain = tn.simulate(engine="plain", threads=1, **setting, **options)
    for fused in in_both_layouts(**setting, **options):
        assert_same(fused, plain)
    assert plain.used.any() and len(plain.agent_payoff.unique()) > 10


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("first", [0, 100])
def test_odd_games_give_the_bits_of_plain_torch_or_its_error(first):
    ends, wrong = survey(range(first, first + 100))
    assert not wrong
    assert ends["plays", "fused"] > 60 and ends["raises", "fused"] and ends["raises", "tensor"] > 9
