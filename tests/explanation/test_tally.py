import numpy as np
import pytest

import torchnorms as tn
from torchnorms.experiment import player
from torchnorms.model.randomness.seeds import replicate_seeds

OWN, RIVAL = {"hunter": {"cleaner": 0.5}}, {"hunter": {"cleaner": 0.25, "forager": -1}}
SMALL = "learning.steps=14", "learning.window=6", "evaluation.replicates=3", "engine=tensor"


@pytest.mark.parametrize("interval", [1, 4])
def test_a_sanction_is_booked_to_the_norm_that_its_actor_then_held(interval, monkeypatch):
    """The two norms' rewards differ in amount, which tells them apart in the transfers."""
    monkeypatch.setattr(player, "NUMBERS_AT_ONCE", 4 * 2 * 3 * 1400)  # four steps
    rivals = tn.Rivals([RIVAL], 0.5, interval=interval)
    result = tn.evaluate("settlement", *SMALL, norm=OWN, rivals=rivals)
    explanation, config, seeds = tn.explain(result), result.config, replicate_seeds(3, 0, "report")
    options = {"learning": config.learning, "rivals": rivals, "engine": "tensor"}
    lives = tn.simulate(config.game, [OWN], seeds, record=["transfers"], **options)
    moved = lives.history["transfers"][0].numpy()

    def rate(amount, steps):
        return (moved[:, steps.start - 1 : steps.stop - 1] == amount).sum(-1).mean() / 100

    for found in explanation.periods:
        own, other = (one.payments["hunter", "cleaner"].paid.mean for one in found.holders)
        assert own == pytest.approx(0.5 * rate(0.5, found.steps))
        assert other == pytest.approx(0.25 * rate(0.25, found.steps))
        assert found.payments == found.holders[0].payments
    (timing,) = explanation.timing.values()
    for steps, applied in timing.applied.items():
        assert 0 < applied.mean == pytest.approx(rate(0.5, steps))

    replay = explanation.replay
    rewards, held = replay.history["transfers"][0], replay.history["held"][0]
    actors = held[:, replay.links[:, 0]]
    assert (set(actors[rewards == 0.5]), set(actors[rewards == 0.25])) == ({0}, {1})
    assert not replay.history["transfers"][1].any()

    end = explanation.periods[-1]
    assert [one.start for one in end.holders] == [0.5, 0.5]
    assert [one.share.mean for one in end.holders] == pytest.approx(lives.norm_shares[0].mean(0))
    payoffs = np.nanmean(lives.holder_payoff[0], 0)
    assert [one.payoff.mean for one in end.holders] == pytest.approx(payoffs, abs=1e-5)
    assert end.payoff.mean == pytest.approx(result.best.payoff.mean)
    assert explanation.without.payoff.mean == pytest.approx(result.baseline.payoff.mean)
    dropped = tn.simulate(config.game, [None], seeds, **options).payoff.mean()
    (effect,) = explanation.variations.values()
    assert effect.loss.mean == pytest.approx(float(lives.payoff.mean() - dropped))


def test_a_rule_that_only_a_rival_holds_is_never_due():
    rivals = tn.Rivals([OWN], 1)
    end = tn.explain(tn.evaluate("settlement", *SMALL, norm=OWN, rivals=rivals)).periods[-1]
    ((due, afforded),) = end.uses.values()
    assert (due.mean, afforded, end.holders[0].payoff) == (0, None, None)
    assert end.holders[1].payments["hunter", "cleaner"].paid.mean > 0
