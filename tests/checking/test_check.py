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


def test_a_payoff_may_fall_below_zero_in_settle():
    tn.check_game(game_that(settles=lambda payoff, field, day: (payoff - 5, field), steps=2))


def valley(earns=lambda field, day: field["soil"] * field["skill"], soil=1.0):
    def settles(payoff, field, day):
        field["soil"] = field["soil"] + day.plays("b")
        return payoff, field

    start = {"soil": soil, "skill": tn.Uniform(1, 2)}
    return game_that(earns, settles, steps=3, initial_field=lambda _: start)


@pytest.mark.parametrize("soil", [1.0, np.ones((10, 10)), [[1, 2, 3, 4]] * 3, [1] * 7])
def test_a_named_field_passes_whatever_the_size_of_its_map(soil):
    tn.check_game(valley(soil=soil))


@pytest.mark.parametrize(
    ("earns", "explanation"),
    [
        (lambda f, d: f["soil"] + f["skill"].mean(), "leaks between the worlds"),
        (lambda f, d: f.update(skill=f["skill"].neg().log()) or f["soil"], "in the field['skill']"),
        (lambda f, d: f["soil"] / (d.neighbourhood_size - 1), "hub and a lone agent"),
    ],
)
def test_a_mistake_with_a_named_field_is_explained(earns, explanation):
    (found,) = problems(valley(earns, soil=[[1, 2, 3, 4]] * 3))
    assert explanation in found


def test_a_table_by_cell_is_not_taken_for_a_device():
    def game(cells):
        return game_that(lambda f, d: f * torch.ones(cells, 1, device=f.device), steps=2)

    tn.check_game(game(100))
    (found,) = problems(game(64))
    assert "here of 100 cells" in found
    assert "hard-coded" not in found


def learner_that(**members):
    return type("Pupil", (tn.Learning,), members)(steps=5)


class Counting(tn.Learning):
    def initial_memory(self, roles):
        return {"tries": [1] * roles, "mood": 0}

    def choose(self, memory, day):
        return day.best(day.field + memory["mood"] - memory["tries"].log())

    def learn(self, memory, payoff, day):
        memory["tries"] += day.roles
        return memory | {"mood": payoff}


@pytest.mark.parametrize("kind", [tn.Softmax, tn.BestNeighbour, tn.Fermi, Counting])
def test_sound_learners_raise_no_false_alarm(kind, capsys):
    tn.check_game(game_that(), learning=kind(steps=3, epsilon=0.1, initial_roles=["a", "b"] * 8))
    assert f"Mine with {kind.__name__} " in capsys.readouterr().err


def test_a_learner_that_keeps_counts_in_a_global_fails():
    counts = {}

    def choose(self, values, day):
        tries = counts.setdefault(values.shape, torch.zeros_like(values))
        roles = day.best(values + 1 / (1 + tries))
        tries += roles
        return roles

    (found,) = problems(game_that(), learning=learner_that(choose=choose))
    assert found.startswith("Pupil.choose: gives another result")
    assert "Keep state in the memory" in found


LEARNERS_MISTAKES = {
    "a tie": ("choose", lambda _, v, d: (v == v.amax(0)).float(), "not one-hot at step 0"),
    "chances": ("choose", lambda _, v, d: v.softmax(0), "not one-hot"),
    "role numbers": ("choose", lambda _, v, d: v.argmax(0), "must keep the shape"),
    "0 / 0": ("choose", lambda _, v, d: d.best((v - 10) / (v - 10)), "gives day.best a NaN"),
    "today's roles": ("choose", lambda _, v, d: d.best(v + d.nearby("a")), "has yet to pick"),
    "noise": ("choose", lambda _, v, d: d.best(v + torch.rand_like(v)), "global random"),
    "others' worlds": ("choose", lambda _, v, d: d.best(v.roll(1, -1)), "leaks between"),
    "a mean of all": ("learn", lambda _, v, p, d: v + p.mean(), "leaks between"),
    "a new tensor": ("learn", lambda _, v, p, d: v + torch.ones(v.shape), "hard-coded device"),
    "a changed memory": ("choose", lambda _, v, d: d.best(v.add_(1)), "memory in place"),
}


@pytest.mark.parametrize("mistake", LEARNERS_MISTAKES)
def test_a_learners_mistake_is_laid_at_its_door(mistake):
    name, method, explanation = LEARNERS_MISTAKES[mistake]
    (found,) = problems(game_that(), topology=tn.Torus(), learning=learner_that(**{name: method}))
    assert found.startswith(f"Pupil.{name}: ")
    assert explanation in found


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
        lambda field, day: field.add_(day.nearby("a").mul_(2)),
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
    assert "negative" not in found.replace("of a negative number", "")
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


def test_global_generators_are_left_as_they_were(only_thread):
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
