import dataclasses
import json

import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.running import cluster, cohorts
from torchnorms.experiment.running.batch import job_folder, run_jobs
from torchnorms.search import evaluator, merging

APART = "evolution.shared_seeds=false"
PAPER = "evolution.strategy=paper evolution.replicates=3 evolution.budget=12"
GROUPS = "evolution.strategy=groups evolution.groups=5 evolution.budget=20"


@pytest.fixture
def jobs(small):
    def made(*settings, command="train", config="settlement"):
        return [Job(command, load_config(config, *small, *words.split())) for words in settings]

    return made


@pytest.fixture
def calls(monkeypatch):
    """The first seed and the number of norms of each call of `simulate`."""
    found, simulate = [], evaluator.play

    def noted(programs, norms, seeds, steps, **given):
        lives = simulate(programs, norms, seeds, steps, **given)
        found.append((seeds[0], len(norms)))
        return lives

    monkeypatch.setattr(evaluator, "play", noted)
    return found


def by_itself(job):
    state = JobState(job)
    while not state.done:
        state.step()
    return state.result().to_json()


@pytest.mark.parametrize("sharing", ["", APART])
def test_jobs_give_together_what_they_give_apart(sharing, jobs):
    settings = [
        PAPER,
        f"{PAPER} learning.rate=0.5 evolution.replicates=2 evolution.runs=3",
        f'{PAPER} evolution.environments=[{{"waste_max":0}},{{"waste_max":6}}]',
        "game.waste_max=1 evolution.budget=30 evaluation.replicates=3",
        f"{PAPER} evolution.objective=worst_off",
        f"{PAPER} learning.window=5",
        f"{GROUPS} evolution.pick_share=0.5",
        f'{GROUPS} evolution.groups=2 evolution.environments=[{{"waste_max":0}},{{"waste_max":6}}]',
        "approach=global evolution.population=3 evolution.generations=1 evolution.steps=9",
    ]
    mixed = jobs(*(f"{words} {sharing}" for words in settings))
    found = dict(cohorts.run_in_memory(mixed))
    assert [found[job].to_json() for job in mixed] == list(map(by_itself, mixed))


def test_run_r_of_every_setting_shares_one_call(jobs, calls, tmp_path):
    three = jobs(*(f"{PAPER} {APART} game.waste_max={waste}" for waste in range(3)))
    list(run_jobs(three, tmp_path))
    generations, runs = 4, 2
    assert [norms for _, norms in calls] == [3] * (generations * runs + 2 * (1 + runs))
    assert len({seed for seed, _ in calls[: generations * runs]}) == generations * runs


def test_group_g_of_every_run_and_setting_has_one_seed_in_one_call(jobs, monkeypatch):
    played, simulate = [], evaluator.play

    def noted(programs, norms, seeds, steps, **given):
        played.append([seeds[slot] for slot in given["replicates"].nonzero()[1]])
        return simulate(programs, norms, seeds, steps, **given)

    monkeypatch.setattr(evaluator, "play", noted)
    states = list(map(JobState, jobs(*(f"{GROUPS} game.waste_max={w}" for w in range(3)))))
    for _ in range(4):
        cohorts.step_together(states)
    assert played == [seeds[:5] * (3 * 2) for seeds in played]
    assert len({seed for seeds in played for seed in seeds}) == 5 * len(played) == 20


def test_a_job_that_is_ahead_waits_for_the_others(jobs, calls):
    ahead, behind = map(JobState, jobs(PAPER, f"{PAPER} game.waste_max=1"))
    ahead.step()
    for _ in range(2):
        cohorts.step_together([ahead, behind])
    assert [norms for _, norms in calls] == [2, 2, 4]


def test_a_failing_game_takes_no_other_job_with_it(shop, tmp_path):
    three = [Job("evaluate", load_config(shop, f"game.bonus={bonus}")) for bonus in (1, 13, 2)]
    first, broken, last = map(dict(run_jobs(three, tmp_path)).get, three)
    assert (first.best.payoff.mean, last.best.payoff.mean) == (3, 4)
    assert "shop.py, line 17: ZeroDivisionError" in broken.message
    assert [job_folder(job, tmp_path).path.exists() for job in three] == [True, False, True]


def test_a_game_that_fails_inside_a_common_call_fails_alone(jobs, monkeypatch):
    simulate = evaluator.play

    def failing(programs, *others, **given):
        if any(one.setting.game.waste_max == 1 for one in programs):
            raise tn.InputError("paid NaN")
        return simulate(programs, *others, **given)

    monkeypatch.setattr(evaluator, "play", failing)
    three = jobs(*(f"game.waste_max={waste}" for waste in range(3)), command="evaluate")
    first, broken, last = (outcome for _, outcome in cohorts.run_in_memory(three))
    assert broken == Failure("paid NaN")
    assert [first.to_json(), last.to_json()] == [by_itself(three[0]), by_itself(three[2])]


def test_a_worker_returns_each_jobs_own_state_or_failure(shop):
    configs = [load_config(shop, f"game.bonus={bonus}") for bonus in (13, 1)]
    sent = [("evaluate", config.keys, config.files, None) for config in configs]
    broken, saved = cluster._run_slice(cluster._TaskArguments((tn.__version__, sent)), 5)
    assert isinstance(broken, Failure)
    assert json.loads(json.dumps(saved))["entries"][0]["payoff"]["mean"] == 3


def test_cohorts_are_of_one_seed_and_of_bounded_size(jobs, monkeypatch):
    (job,) = jobs("", command="evaluate")
    monkeypatch.setattr(cohorts, "MOST_WAITING", 20)
    taken = []

    def stream(seeds):
        for seed in seeds:
            taken.append(Job("evaluate", dataclasses.replace(job.config, seed=seed)))
            yield taken[-1]

    groups = list(cohorts.cohorts(stream([0, 1] * 7), most=5))
    assert [[one.config.seed for one in group] for group in groups] == [
        [0] * 5,
        [1] * 5,
        [0] * 2,
        [1] * 2,
    ]
    next(cohorts.cohorts(stream(range(10**9))))
    assert len(taken) == 14 + 21
    monkeypatch.setattr(cohorts, "MOST_BYTES", 1)
    assert list(map(len, cohorts.cohorts(stream([0, 0])))) == [1, 1]


def test_a_call_that_would_be_too_large_is_split(jobs, calls, monkeypatch):
    four = jobs(*(f"game.waste_max={waste} norm=null" for waste in range(4)), command="evaluate")
    monkeypatch.setattr(merging, "AGENTS_MERGED", 2 * 4 * 25)
    list(cohorts.run_in_memory(four))
    assert [norms for _, norms in calls] == [2, 2]
