import numpy as np
import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment import player
from torchnorms.experiment.player import LifetimePlayer

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57}}


@pytest.mark.parametrize(("at_once", "numbers"), [(1, 1), (4, 1200), (99, 10**6)])
def test_stretches_add_up_to_whole_lifetimes_however_they_are_cut(at_once, numbers, monkeypatch):
    monkeypatch.setattr(player, "NUMBERS_AT_ONCE", numbers)
    config = load_config("settlement", "learning.steps=12", norm=NORM, rivals=tn.Rivals([NORM]))
    stretches, shares = [range(3, 8), range(8, 9), range(11, 13)], []
    found = LifetimePlayer(config.evaluator(), config.setting).measure(
        [config.norm, None],
        [5, 6, 7],
        lambda segment: {"paid": segment.history["agent_payoff"].sum(2, dtype=float)},
        stretches,
        watch=["agent_payoff"],
        at_once=at_once,
        reached=shares.append,
    )
    assert shares == sorted(shares) and shares[-1] == 1
    for row, (norm, rivals) in enumerate([(NORM, config.rivals), (None, None)]):
        options = {"learning": config.learning, "rivals": rivals, "record": ["agent_payoff"]}
        whole = tn.simulate(config.game, [norm], [5, 6, 7], **options).history["agent_payoff"]
        for part, steps in zip(found, stretches, strict=True):
            expected = whole.numpy()[0][:, np.array(steps) - 1].sum(1, dtype=float)
            assert part.arrays["paid"][row] == pytest.approx(expected)


def test_any_of_a_configs_environments_can_be_played():
    environments = [{"forage": 1}, {"forage": 5}]
    config = load_config("settlement_1", evolution={"environments": environments})
    for setting, forage in zip(config.environments, (1, 5), strict=True):
        own = LifetimePlayer(config.evaluator(), setting, [1] * 100)  # all forage
        assert own.measure([None], [0, 1])[0].payoff(0).mean == forage
