import numpy as np
import pytest

import torchnorms as tn
from torchnorms.explanation import measuring
from torchnorms.explanation.rule_effects import SIZES_PER_RULE, working_range
from torchnorms.model.statistics import Estimate


def range_above_zero(own, curve):
    return working_range(own, curve, np.zeros(3), {n: Estimate.of(v) for n, v in curve.items()})


def test_the_one_rule_of_settlement_1_works_over_the_range_that_the_paper_gives():
    """Its runs found amounts from 0.03 to 2.8. A forager earns 3, so more cannot be taken."""
    norm = {"hunter": {"forager": -1.0}, "soldier": {"cleaner": 5.0}}
    explanation = tn.explain(tn.evaluate("settlement_1", "evaluation.replicates=4", norm=norm))
    (needed, found), (_, idle) = explanation.variations.items()
    assert needed == ("hunter", "forager", -1.0)
    assert found.loss == explanation.gain
    assert found.loss.mean > 2
    assert 0 < found.works.low < 0.3
    assert 2.5 < found.works.high <= 3
    assert idle.loss.mean == 0
    assert (idle.works.low, idle.works.high) == (0, max(idle.payoffs))


def test_a_range_stops_at_the_first_failure_and_its_ends_carry_the_doubt():
    sure, never = np.array([1.0, 1.1, 0.9]), np.array([-1.0, -1.1, -0.9])
    likely, unlikely = np.array([2.0, -1, 0.5]), np.array([-2.0, 1, -0.5])
    curve = dict(enumerate([sure, never, unlikely, sure, sure, likely, never, sure]))
    assert range_above_zero(4, curve) == (3, 5, (1, 3), (4, 6))


def test_one_doubtful_size_does_not_end_a_range_but_two_do_and_so_does_a_clear_failure():
    sure, never = np.array([1.0, 1.1, 0.9]), np.array([-1.0, -1.1, -0.9])
    noisy = np.array([1.0, 1, -5])
    curve = dict(enumerate([sure, noisy, noisy, sure, noisy, sure, noisy, sure, never, sure]))
    assert range_above_zero(5, curve)[:2] == (3, 7)


def test_a_harmful_norm_has_no_working_range():
    settings = "evaluation.replicates=4", "learning.steps=150"
    result = tn.evaluate(
        "settlement_1",
        *settings,
        "sanctioning.punisher_share=0",
        norm={"forager": {"forager": -1}, "hunter": {"hunter": -1}},
    )
    explanation = tn.explain(result)
    assert explanation.gain.mean == pytest.approx(
        result.best.payoff.mean - result.baseline.payoff.mean
    )
    assert [found.works for found in explanation.variations.values()] == [None, None]
    assert "The norm lowers the payoff" in str(explanation)


def test_costly_variations_get_fewer_lifetimes_and_the_report_says_so(monkeypatch):
    monkeypatch.setitem(measuring.AGENT_STEPS, "fused", 16 * SIZES_PER_RULE * 20 * 100)
    norm = {"hunter": {"forager": -1.0, "cleaner": 0.5}}
    result = tn.evaluate("settlement", "evaluation.replicates=12", "learning.steps=20", norm=norm)
    explanation = tn.explain(result)
    assert [found.loss.n for found in explanation.variations.values()] == [8, 8]
    assert explanation.periods[-1].payoff.mean == pytest.approx(result.best.payoff.mean)
    assert "12 fresh lifetimes (losses and ranges: 8)" in str(explanation)
    assert "the first 8 of the 12 lifetimes" in explanation._repr_html_()


def test_groups_that_collapse_are_counted():
    result = tn.evaluate("pasture_1", "evaluation.replicates=2", "learning.steps=200")
    assert "In 2 of 2 lifetimes the group ends with no payoff" in str(tn.explain(result))
