import dataclasses

import pytest

import torchnorms as tn


@pytest.mark.parametrize("shared", ["true", "false"])
def test_a_run_is_explained_on_the_seeds_of_its_payoff(shared, small, caplog):
    result = tn.evolve("settlement", *small, f"evolution.shared_seeds={shared}")
    payoff = tn.explain(result, run=1).periods[-1].payoff
    assert payoff.mean == pytest.approx(result.runs[1].payoff.mean, abs=1e-4)
    assert "warning" not in caplog.text


def test_lifetimes_that_pay_otherwise_than_in_the_run_are_told_of(small, caplog):
    result = tn.evaluate("settlement", *small, "evolution.shared_seeds=false")
    tn.explain(result)
    assert "warning" not in caplog.text
    other = dataclasses.replace(result.best, samples=[9.0] * 4)
    tn.explain(dataclasses.replace(result, runs=[other]))
    assert "4 lifetimes that paid 9.000 in the run" in caplog.text
