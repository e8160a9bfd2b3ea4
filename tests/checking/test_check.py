import itertools
import random
from dataclasses import dataclass

import numpy as np
import pytest
import torch

import torchnorms as tn


def game_that(earns=lambda field, day: day.plays("a") + field, settles=None, steps=12, **members):
    def earn(self, field, day):
        return earns(field, day), field

    def settle(self, payoff, field, day):
        return settles(payoff, field, day) if settles else (payoff, field + day.plays("b"))

    members = {"roles": ("a", "b"), "steps": steps, "earn": earn, "settle": settle} | members
    return type("Mine", (tn.Game,), members)()


def problems(game, **options):
    with pytest.raises(tn.InputError) as caught:
        tn.check_game(game, **options)
    return [str(problem) for problem in caught.value.problems]


def masked(field, day):
    payoff = torch.zeros_like(field)
    payoff[day.plays("a") > 0] = field[day.plays("a") > 0]
    return payoff


def test_the_built_in_games_pass():
    for game in tn.Settlement, tn.Pasture:
        tn.check_game(type("Short", (game,), {"steps": 20})())


@pytest.mark.parametrize(
    "earns",
    [
        lambda field, day: day.uniform("luck"),
        lambda field, day: field.mean(-2, keepdim=True) * day.plays("a"),
        lambda field, day: torch.ones(field.shape, device=field.device),
        lambda field, day: torch.tensor(2.0) * day.neighbour_mean(field),
        lambda field, day: torch.ones(1).to(field) * day.of_random_neighbour(field, "friend"),
        lambda field, day: torch.from_numpy(np.sqrt(field.cpu().numpy())).to(field.device),
        lambda field, day: day.take(field, day.plays("a"))[0] * (day.step > 3),
        lambda field, day: torch.exp(-field).mul_(2),
        masked,
    ],
)
def test_sound_games_raise_no_false_alarm(earns):
    tn.check_game(game_that(earns))


MISTAKES = {
    "a summed axis": (lambda f, d: f.sum(1), "must keep the shape"),
    "a number": (lambda f, d: 3.0, "must be a tensor"),
    "a fixed grid": (lambda f, d: f.view(10, 10), "assume no shape"),
    "an if on a tensor": (lambda f, d: f if d.plays("a") else 2 * f, "torch.where"),
    "a squeeze": (lambda f, d: f.squeeze().permute(0, 1, 2), "batch of one world"),
    "an absent role": (lambda f, d: d.plays("a") / d.nearby("a"), "NaN or infinity in the payoff"),
    "no neighbour": (lambda f, d: f / (d.neighbourhood_size - 1), "hub and a lone agent"),
    "a late overflow": (lambda f, d: torch.exp(f * 10), "infinity in the payoff at step 9"),
    "a cost": (lambda f, d: 2 - 3 * d.plays("b"), "negative payoff, -1, at step 0"),
    "torch's generator": (lambda f, d: torch.rand_like(f), "torch's global random"),
    "NumPy's generator": (lambda f, d: f + np.random.rand(), "NumPy's global random"),
    "Python's generator": (lambda f, d: f + random.random(), "Python's global random"),
    "a generator of its own": (lambda f, d: f + np.random.default_rng().random(), "keeps state"),
    "a mean of all": (lambda f, d: f + d.plays("a").mean(), "leaks between the worlds"),
    "a roll over norms": (lambda f, d: f.roll(1, -1), "leaks between the worlds"),
    "a roll over seeds": (lambda f, d: f.roll(1, 0), "leaks between the worlds"),
    "a new tensor": (lambda f, d: f + torch.ones(f.shape), "hard-coded device"),
    "a new result": (lambda f, d: torch.ones(f.shape), "hard-coded device"),
    "a move to the CPU": (lambda f, d: f.to("cpu"), "hard-coded device"),
    "a move to the GPU": (lambda f, d: f.cuda() + f, "hard-coded device"),
    "NumPy": (lambda f, d: torch.tensor(f.numpy()), "hands a tensor to NumPy"),
    "a changed field": (lambda f, d: f.add_(1), "changes its argument `field` in place"),
    "changed roles": (lambda f, d: d.plays("a").mul_(0), "changes the roles"),
    "changed counts": (lambda f, d: d.nearby("a").mul_(2), "changes day.nearby('a')"),
    "changed draws": (lambda f, d: d.uniform("x").mul_(2), "changes day.uniform('x')"),
    "a misspelt role": (lambda f, d: d.plays("aa"), "did you mean 'a'"),
    "an undeclared event": (lambda f, d: d.report("storm", f) or f, "events = ('storm',)"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_explained_and_nothing_else_is_blamed(mistake):
    earns, explanation = MISTAKES[mistake]
    (found,) = problems(game_that(earns))
    assert found.startswith("Mine.earn: ")
    assert explanation in found


def test_a_mistake_in_settle_is_laid_at_its_door():
    game = game_that(settles=lambda payoff, field, day: (payoff.sub_(1), field.log()))
    found = " ".join(problems(game))
    assert "Mine.settle: changes its argument `payoff`" in found
    assert "Mine.settle: returns a negative payoff" in found
    assert "Mine.settle: returns NaN or infinity in the field" in found
    assert "Mine.earn" not in found


def test_a_lone_tensor_is_not_a_pair():
    (found,) = problems(game_that(settles=lambda payoff, field, day: payoff))
    assert "must return two tensors" in found


def test_a_counter_that_matters_only_late_is_found():
    calls = itertools.count()
    (found,) = problems(game_that(lambda field, day: field + (next(calls) > 10)))
    assert "keeps state between calls" in found


def test_yesterday_kept_in_the_class_is_found():
    @dataclass(frozen=True)
    class Remembering(tn.Game):
        roles, steps = ("a", "b"), 6

        def earn(self, field, day):
            before = field if day.step == 0 else Remembering.yesterday
            Remembering.yesterday = day.plays("a")
            return before, field

    assert "keeps state between calls" in problems(Remembering())[0]


def test_the_line_at_fault_is_quoted():
    def earns(field, day):
        return field + torch.ones(field.shape)

    (found,) = problems(game_that(earns))
    assert "test_check.py:" in found
    assert "(return field + torch.ones(field.shape))" in found


def test_the_initial_field_is_checked():
    assert "global random" in problems(game_that(initial_field=lambda _: random.random()))[0]
    assert "must be a number" in problems(game_that(initial_field=lambda _: "full"))[0]


def test_global_generators_are_left_as_they_were():
    def seed():
        torch.manual_seed(1), np.random.seed(1), random.seed(1)

    def draw():
        return torch.rand(()).item() + np.random.rand() + random.random()

    seed()
    expected = draw()
    seed()
    problems(game_that(lambda field, day: field + draw()))
    assert draw() == expected


def test_a_game_is_checked_on_one_thread_and_the_setting_is_put_back():
    seen, before = set(), torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        tn.check_game(game_that(lambda field, day: seen.add(torch.get_num_threads()) or field))
        assert (seen, torch.get_num_threads()) == ({1}, 2)
    finally:
        torch.set_num_threads(before)


def test_a_game_for_one_grid_is_checked_on_that_grid():
    game = game_that(lambda field, day: field * torch.arange(12).to(field)[:, None])
    tn.check_game(game, tn.Torus(3, 4))
    assert "assume no shape" in problems(game)[0]


def test_a_class_in_place_of_a_game_is_refused():
    assert "add () to make one" in problems(tn.Settlement)[0]
