import numpy as np
import pytest

import torchnorms as tn
from tests.compiler.odd_games import survey
from tests.compiler.random_games import random_setting
from tests.engines.cases import EVERYTHING, assert_same, random_norms

SETTINGS = 8


@pytest.mark.parametrize("seed", range(SETTINGS))
def test_a_random_game_gives_the_bits_of_plain_torch(seed):
    setting = random_setting(seed, of=SETTINGS)
    game = setting["game"]
    norms = random_norms(np.random.default_rng(seed), [3, 35, 9][seed % 3], len(game.roles))
    options = {"norms": norms, "seeds": [1, 2], "record": [*EVERYTHING, *game.events], "every": 2}
    fused = tn.simulate(engine="fused", **setting, **options)
    assert_same(fused, tn.simulate(engine="plain", threads=1, **setting, **options))
    assert fused.used.any() and len(fused.agent_payoff.unique()) > 10


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("first", [0, 100])
def test_odd_games_give_the_bits_of_plain_torch_or_its_error(first):
    ends, wrong = survey(range(first, first + 100))
    assert not wrong
    assert ends["plays", "fused"] > 60 and ends["raises", "fused"] and ends["raises", "tensor"] > 9
