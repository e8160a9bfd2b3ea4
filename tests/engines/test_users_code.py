"""A user's code gives torch's number or an error, on every engine."""

import os

import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import assert_same
from torchnorms.engines import comparing

GRID, WAGES = tn.Torus(3, 3), torch.tensor([1.0, 2.0, 3.0])
ENGINES = ["fused", "tensor", "plain"]


def played(game, norms=1, **options):
    return tn.simulate(game, [None] * norms, [0, 1], topology=GRID, threads=1, **options)


def game_that(earns, steps=40):
    def earn(self, age, day):
        return earns(age, day), age + 1

    return type("Mine", (tn.Game,), {"roles": ("a", "b"), "steps": steps, "earn": earn})()


class Ageing(tn.Game):
    roles, steps = ("a", "b"), 80

    def earn(self, age, day):
        return (WAGES[(age // 20).long()] > 0).float(), age + 1


class Fading(tn.Learning):
    def choose(self, values, day):
        return day.best(values + 0 / (day.field - 50))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_late_index_out_of_range_raises_torchs_error(engine):
    assert played(Ageing(), learning=tn.Learning(steps=60), engine=engine).payoff.eq(1).all()
    with pytest.raises(IndexError, match="index 3 is out of bounds"):
        played(Ageing(), learning=tn.Learning(steps=61), engine=engine)


def test_one_world_of_many_is_enough():
    start = tn.State(
        field=torch.zeros(3, 2, 9).index_put(tuple(torch.tensor([[2], [1], [4]])), WAGES[2])
    )
    with pytest.raises(IndexError):
        played(Ageing(), 3, learning=tn.Learning(steps=58), start=start, payoff_only=True)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_nan_score_raises(engine):
    with pytest.raises(tn.InputError, match=r"Fading gives day\.best a NaN score at step 50"):
        played(Ageing(), learning=Fading(steps=55), engine=engine)


def hidden(name):
    """A counter where no look for side effects finds it."""
    os.environ[name] = str(int(os.environ[name]) + 1)
    return int(os.environ[name])


@pytest.mark.parametrize("amount", [torch.ones_like, lambda age: (age * 0).exp()])
def test_hidden_state_is_refused_and_plays_on_the_tensor_engine(amount, monkeypatch):
    game = game_that(lambda age, day: amount(age) * (1.0 if hidden("DAYS") > 20 else 0.0))
    for _ in range(2):
        monkeypatch.setenv("DAYS", "0")
        with pytest.raises(tn.InputError, match=r"at step 18 .* keep state .* engine=tensor"):
            played(game)
    monkeypatch.setenv("DAYS", "0")
    assert played(game, engine="tensor").payoff.eq(0.5).all()


def test_pure_code_that_the_tracer_misreads_gets_the_tensor_engine(caplog):
    game = game_that(lambda age, day: age * 0 + (2 if type(age) is torch.Tensor else 3), steps=2)
    lives = played(game)
    assert lives.engine == "tensor" and lives.payoff.eq(2).all()
    assert "gives other numbers at step 0" in caplog.text


def test_a_kernel_is_compared_once_and_by_check_game_for_longer(monkeypatch):
    steps, play = [], comparing.Worlds.played
    monkeypatch.setattr(comparing.Worlds, "played", lambda *a: steps.append(a[2][0]) or play(*a))
    game = game_that(lambda age, day: day.plays("a") * 7.5, steps=50)
    played(game), played(type(game)())
    assert steps[::2] == list(range(comparing.STEPS))
    tn.check_game(game, GRID)
    assert steps[-1] == 49


def test_rounding_that_tips_a_few_choices_is_no_difference():
    def earns(age, day):
        luck = day.uniform("luck") * 20
        return (luck.sigmoid() == (1 / (1 + (-luck).exp()))) | (day.uniform("most") < 0.8)

    assert played(game_that(earns, steps=8)).engine == "fused"


def spoiled(*handed):
    for tensor in handed:
        tensor += handed[0] * 3 + 1


def offered(day):
    drawn = day.uniform("attack"), day.gumbel("softmax 0"), day.neighbourhood_size
    return day.field, *drawn, day.plays("hunter"), day.nearby("hunter"), day.roles


class Careless(tn.Settlement):
    def earn(self, waste, day):
        spoiled(*offered(day))
        payoff, kept = super().earn(waste.clone(), day)
        spoiled(waste)
        return payoff, kept

    def settle(self, payoff, waste, day):
        found = super().settle(payoff.clone(), waste.clone(), day)
        spoiled(payoff, waste, *offered(day))
        return found


class CarelessLearner(tn.Softmax):
    def choose(self, values, day):
        spoiled(day.field, day.gumbel("softmax 0"))
        roles = super().choose(values, day)
        spoiled(values)
        return roles

    def learn(self, values, payoff, day):
        spoiled(*offered(day))
        learned = super().learn(values, payoff, day)
        spoiled(payoff, values)
        return learned


@pytest.mark.parametrize("engine", ENGINES)
def test_whatever_a_method_is_handed_may_be_changed_in_place(engine):
    options = {"norms": [None, {"hunter": {"forager": -2}}], "seeds": [0, 1], "topology": GRID}
    options |= {"record": ["agent_earned", "agent_sanctioned", "agent_payoff", "roles"]}
    right = tn.simulate(tn.Settlement(), learning=tn.Softmax(steps=6), engine="tensor", **options)
    ours = tn.simulate(Careless(), learning=CarelessLearner(steps=6), engine=engine, **options)
    assert_same(ours, right)


class Tenth(tn.Game):
    roles = ("a", "b")

    def earn(self, field, day):
        return field + 0.1, field


def tenths(steps, window=101, **options):
    return played(Tenth(), learning=tn.Learning(steps=steps, window=window), **options)


def test_sums_stay_right_over_a_long_lifetime():
    lives = tenths(300_000, window=300_000)
    for mean in lives.life_payoff, lives.payoff, lives.agent_payoff:
        np.testing.assert_allclose(mean, 0.1, rtol=2e-5)
    short = np.full(2**14, 0.1, np.float32).cumsum()[-1]
    assert tenths(2**14).state.life_sum.eq(short).all()


@pytest.mark.parametrize("engine", ["fused", "tensor"])
def test_a_long_lifetime_goes_on_exactly(engine):
    second = tenths(40, 10, start=tenths(2**14 - 20).state, engine=engine)
    assert_same(tenths(30, 10, start=second.state, engine=engine), tenths(2**14 + 50, 10))
