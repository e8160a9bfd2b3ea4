import pytest

import torchnorms as tn
from torchnorms.paper.figures import drawing
from torchnorms.paper.request import read_request
from torchnorms.paper.sizes import sizes_of
from torchnorms.paper.studies.cache import agent_steps, distinct_jobs
from torchnorms.paper.studies.plan import LEARNERS, RATES


@pytest.fixture(scope="module")
def parts():
    return read_request("paper", ["comparison", "complexity", "learning-rate", "mutation"])[0]


def test_the_papers_scale_has_its_sizes_and_its_order_of_sanctions(parts):
    for part in parts:
        for setting, job in zip(part.settings, part.jobs, strict=True):
            evolution = job.config.keys["evolution"]
            assert job.config.sanctioning.order == "rows"
            assert not setting.shortened
            if setting.labels.get("approach") == "global":
                assert (job.runs, evolution["population"], evolution["generations"]) == (
                    1,
                    112,
                    175,
                )
            elif setting.labels.get("approach") != "archive":
                assert (evolution["strategy"], evolution["replicates"]) == ("paper", 15)
                assert (job.runs, evolution["budget"]) == (30, 500 * 15)


def test_work_that_studies_share_is_one_job(parts):
    jobs = distinct_jobs(parts)
    assert len(jobs) == 10 * 3 + 10 * 2 + 10 * 2 + 80
    norms = 30 * 7500 * 100 * (5 * 6 * (500 + 5000) + 80 * 500)
    layouts = 5 * 112 * 176 * 100 * (2 * 150 + 7 * 10_000)
    assert sum(map(agent_steps, jobs)) == norms + layouts


def test_no_two_arms_of_plan_1_share_a_seed():
    parts, _ = read_request("paper", ["comparison", "complexity", "learning-rate", "plan=1"])
    plan = parts[0].plan
    seeds = [job.config.seed for job in distinct_jobs(parts)]
    for environment in plan.environments:
        others = [plan.learners(environment, approach) for approach in LEARNERS]
        others += [plan.transfer(environment, rate) for rate in RATES]
        seeds += [setting.sections["seed"] for setting in others]
    assert len(set(seeds)) == len(seeds)


def test_all_arms_of_a_game_share_a_seed_but_no_two_repeats(parts):
    seeds = {(job.config.game.roles, job.config.seed) for part in parts for job in part.jobs}
    assert len(seeds) == len(dict(seeds)) == 2
    repeats = [job.config.seed for part in read_request("quick", ["seeds"])[0] for job in part.jobs]
    assert len({*repeats, *dict(seeds).values()}) == 2 * 4 + 2


def test_panels_are_titled_with_their_environments_constants(parts):
    for part in parts[:10]:
        first, second, *_ = vars(part.jobs[0].config.game).values()
        assert f"= {first:g}, " in drawing.title(part.environment)
        assert drawing.title(part.environment).endswith(f"= {second:g}")


def test_a_later_and_narrower_size_wins():
    sizes = sizes_of("paper", ["runs=9", "complexity.pasture.runs=4"])
    assert sizes["complexity", "pasture"].runs == 4
    assert sizes["complexity", "settlement"].runs == sizes["comparison", "pasture"].runs == 9


def test_the_seed_reaches_every_search():
    words = ["complexity", "environments=pasture_2"]
    (usual,), _ = read_request("quick", words)
    (other,), _ = read_request("quick", [*words, "seed=1"])
    assert not {job.config.seed for job in usual.jobs} & {job.config.seed for job in other.jobs}


def test_runs_share_their_seeds_in_settlement_but_not_in_pasture(parts):
    for part in parts:
        sharing = {job.config.evolution.shared_seeds for job in part.jobs if job.runs > 1}
        assert sharing == {part.environment.startswith("settlement")}, part


def test_the_study_of_shared_seeds_shares_them_in_both_games():
    parts, _ = read_request("quick", ["seeds"])
    assert [{j.config.evolution.shared_seeds for j in part.jobs} for part in parts] == [{True}] * 2


@pytest.mark.parametrize("shared", [True, False])
def test_a_users_shared_seeds_reaches_every_search(shared):
    words = ["comparison", "seeds", "environments=settlement_5,pasture_5", f"shared_seeds={shared}"]
    jobs = [job for part in read_request("quick", words)[0] for job in part.jobs]
    assert {job.config.evolution.shared_seeds for job in jobs} == {shared}


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("comparision", "did you mean 'comparison'"),
        ("sheduler=x", "did you mean 'scheduler'"),
        ("runs=1", "from 2 to"),
        ("runs=many", "whole N"),
        ("runs=", "whole N"),
        ("meadow.runs=4", "unknown study or game 'meadow'"),
        ("pasture.settlement.runs=4", "one game at most"),
        ("plan=3", "plan: must be"),
        ("seed=-1", "seed: must be"),
        ("threads=nan", "threads: must be finite"),
        ("environments=", "environments: must be"),
        ("environments=pasture_6", "unknown environment 'pasture_6'"),
        ("environments=pasture", "mutation needs settlement_5"),
    ],
)
def test_bad_words_are_named(word, message):
    with pytest.raises(tn.InputError, match=message):
        read_request("quick", ["mutation", word])
