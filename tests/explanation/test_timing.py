import numpy as np
import pytest

import torchnorms as tn
from torchnorms.experiment import player
from torchnorms.experiment.measures.survival import Survival
from torchnorms.explanation import timing
from torchnorms.explanation.report.findings import when


@pytest.mark.parametrize("steps", [1, 9, 101, 102, 116, 500, 5000])
def test_stretches_hold_each_step_once_and_end_with_the_window(steps):
    parts = timing.stretches(steps, 101)
    assert [step for part in parts for step in part] == list(range(1, steps + 1))
    assert parts[-1] == range(1, steps + 1)[-101:]


def test_rates_are_those_of_lifetimes_played_whole(monkeypatch):
    monkeypatch.setattr(player, "NUMBERS_AT_ONCE", 7 * 2 * 16)
    rules = {"hunter": {"forager": -2.0}}
    settings = "evaluation.replicates=1", "learning.steps=60", "learning.window=10"
    config = tn.evaluate("settlement", *settings, norm=rules).config
    own = player.LifetimePlayer(config.evaluator(), config.setting)
    (found,) = timing.time_rules(own, config.norm, [3, 4]).values()
    lives = tn.simulate(
        config.game, [rules], [3, 4], learning=config.learning, record=["sanctions"]
    )
    counts = lives.history["sanctions"].numpy()[0, :, :, 2, 1]
    expected = [counts[:, a:b].mean() / 100 for a, b in [(0, 10), (10, 30), (30, 50), (50, 60)]]
    assert [rate.mean for rate in found.applied.values()] == pytest.approx(expected)
    assert min(expected) > 0


@pytest.mark.parametrize(
    ("rates", "said"),
    [
        ([[0, 0], [0, 0], [0, 0]], "It is never applied."),
        (
            [[9, 9], [4, 4], [1, 1]],
            "It acts mostly early, in steps 1 to 30, and seldom at the end.",
        ),
        ([[0, 0], [4, 4], [0, 0]], "It acts mostly in steps 11 to 30, and never at the end."),
        ([[0, 0], [4, 4], [5, 5]], "It acts mostly from step 11 on."),
        ([[3, 3], [4, 4], [5, 5]], "It acts from start to end."),
        ([[9, 0], [1, 0], [0, 1]], "It acts from start to end."),  # the burst may be luck
    ],
)
def test_when_a_rule_acts_in_words(rates, said):
    alive = Survival(tn.Settlement(), np.ones(2, bool), np.ones(2))
    survivals = dict.fromkeys(timing.stretches(40, 10), alive)
    assert when(timing.timing_of(survivals, np.array(rates, float))) == said
