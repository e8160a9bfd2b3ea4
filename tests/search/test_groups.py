import json

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.search.groups import GroupsStrategy, census_of, signs_of
from torchnorms.search.one_plus_one import OnePlusOneStrategy

SPACE = OnePlusOneStrategy().space(tn.Settlement(), 100)


def noisy(norm, luck):
    return norm[1, 2] + luck.uniform()


def told(strategy, norms, payoff, generation=0):
    """A run after one generation, in which no rule was used."""
    run = tn.Run(SPACE, strategy.budget, np.random.default_rng(0), generation)
    scores = tn.Scores(np.reshape(payoff, (len(norms), -1)), None, np.zeros(norms.shape, bool))
    strategy.tell(run, tn.Trial(norms), scores)
    return run


@pytest.mark.parametrize("lead", [-0.3, 0, 0.1])
def test_a_group_copies_one_other_by_fermis_rule(lead):
    strategy, rng, fitness = GroupsStrategy(groups=3), np.random.default_rng(0), [0, lead, 0]
    sources = [strategy.copied(np.array(fitness), rng)[0] for _ in range(1200)]
    copies = 1 / (1 + np.exp(-lead / 0.1))
    expected = [1 - copies / 2 - 1 / 4, copies / 2, 1 / 4]
    assert np.bincount(sources) / 1200 == pytest.approx(expected, abs=0.04)


def test_at_temperature_0_only_a_better_group_is_copied():
    strategy, rng = GroupsStrategy(groups=2, temperature=0), np.random.default_rng(0)
    for _ in range(20):
        assert list(strategy.copied(np.array([0, 1e-9]), rng)) == [1, 1]
        assert list(strategy.copied(np.array([1.0, 1.0]), rng)) == [0, 1]


@pytest.mark.parametrize(("payoff", "winner"), [([1, 1.79], 0), ([1, 1.81], 1)])
def test_every_rule_costs_the_penalty_even_if_it_was_not_used(payoff, winner):
    norms = np.array([np.zeros((4, 4)), np.eye(4)])
    run = told(GroupsStrategy(groups=2, temperature=0, mutation_probability=0), norms, payoff)
    assert (run.memory["norms"] == norms[winner]).all()


def test_all_copy_at_once_and_half_are_then_mutated():
    norms = np.eye(4) * np.linspace(1, 2, 2000)[:, None, None]
    strategy = GroupsStrategy(groups=2000, budget=10**5, temperature=0)
    after = told(strategy, norms, norms[:, 0, 0]).memory["norms"]
    known = {norm.tobytes() for norm in norms}
    kept = np.array([norm for norm in after if norm.tobytes() in known])
    assert len(kept) == pytest.approx(1000, abs=70)
    assert kept[:, 0, 0].mean() == pytest.approx(1 + 2 / 3, abs=0.02)  # the better of two


def test_groups_start_as_the_one_plus_one_does_and_keep_to_the_bans(search):
    strategy = GroupsStrategy(runs=1, groups=100, budget=400, forbid="hunter punishes")
    norms = search(strategy, noisy).evaluator.norms
    assert (norms[:100] != 0).mean() == pytest.approx(0.5, abs=0.04)
    assert norms[:100].min() < -5.8 and norms.max() <= 6 and norms[:, 2].min() == 0


@pytest.mark.parametrize(
    ("budget", "share", "generations", "picking"),
    [(8, 0.1, 1, 1), (11, 0.9, 1, 1), (83, 0.1, 18, 2), (40, 0.5, 5, 5), (40, 0, 9, 1)],
)
def test_no_seed_comes_twice_and_the_pick_is_within_the_budget(
    search, budget, share, generations, picking
):
    strategy = GroupsStrategy(runs=1, groups=4, budget=budget, pick_share=share)
    seeds = [seeds for _, seeds, *_ in search(strategy, noisy).evaluator.calls]
    assert list(map(len, seeds)) == [1] * 4 * generations + [picking] * 4
    assert len(set(np.concatenate(seeds))) == 4 * (generations + picking) <= budget


def test_the_answer_is_the_last_group_that_is_fittest_on_the_further_lifetimes():
    norms = np.array([np.eye(4), np.eye(4, k=3), np.eye(4, k=-3)])
    strategy = GroupsStrategy(groups=3, budget=12, pick_share=0.5)
    best = told(strategy, norms, [[3, 3], [4, 0], [2, 3]], generation=2).best
    assert (best.norm == norms[2]).all() and best.score == 2.5


def test_the_census_keeps_every_sign():
    for roles in 2, 3, 5:
        norms = np.random.default_rng(roles).integers(-1, 2, (7, roles, roles))
        assert (signs_of(census_of(norms / 100), (roles, roles)) == norms).all()


def test_a_search_among_rivals_that_is_restored_after_every_step_ends_the_same(small):
    keys = "evolution.strategy=groups", "evolution.groups=4", "evolution.budget=16"
    job = Job("train", load_config("free_riders", *small, *keys, "rivals.interval=10"))
    whole, broken = JobState(job), JobState(job)
    while not whole.done:
        whole.step()
        broken.step()
        broken = JobState(job, json.loads(json.dumps(broken.saved())))
    assert broken.saved() | {"seconds": 0} == whole.saved() | {"seconds": 0}
    assert whole.result().best.lifetimes == 16


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("groups=1", "evolution.groups"),
        ("budget=127", "evolution.budget: must be at least 128"),
        ("pick_share=1", "evolution.pick_share"),
        ("temperature=-1", "evolution.temperature"),
        ("offspring=2", "offspring"),
    ],
)
def test_a_bad_key_is_named(key, message):
    with pytest.raises(tn.InputError, match=message):
        tn.evolve("settlement", "evolution.strategy=groups", f"evolution.{key}")
