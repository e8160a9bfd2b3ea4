import contextlib
import csv
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

from torchnorms import InputError, Learning, Norm, Pasture, Settlement, simulate
from torchnorms.config.resolve import load_config
from torchnorms.experiment.job_state import JobState
from torchnorms.paper.claims.catalogue import CLAIMS
from torchnorms.paper.claims.verdicts import Evidence
from torchnorms.paper.figures import catalogue
from torchnorms.paper.outputs import dependence
from torchnorms.paper.request import read_request
from torchnorms.paper.studies import cache, runner
from torchnorms.paper.studies.cache import stored_tables
from torchnorms.paper.studies.curves import frames, in_stages
from torchnorms.paper.studies.measures import measure, spread
from torchnorms.paper.table import Rows
from torchnorms.reproduce import main

TINY = "runs=2 evaluations=3 replicates=1 fresh=2 transfers=2 archive_runs=1 generations=0"
TINY += " solver_seconds=1 repeats=2 threads=1"
ALL_BUT_MUTATION = "comparison complexity learning-rate seeds environments=settlement_1,pasture_5"
SAVEFIG = Figure.savefig


def reproduce(folder, words):
    return main(["--output", str(folder), *TINY.split(), *words.split()])


@pytest.fixture(scope="module", autouse=True)
def few_figures():
    """Drawing is most of the time, and test_docs.py draws the others."""
    possible = catalogue.possible
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            catalogue, "possible", lambda t: {n: f for n, f in possible(t).items() if n == "seeds"}
        )
        yield


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduction")
    with pytest.MonkeyPatch.context() as patch:  # rendered, whichever test comes first
        patch.setattr(Figure, "savefig", SAVEFIG)
        assert reproduce(folder, ALL_BUT_MUTATION) == 0
    return folder


def test_it_writes_every_claim_as_json_and_as_a_table(done):
    claims = json.loads((done / "claims.json").read_text(encoding="utf-8"))
    table = (done / "claims.md").read_text(encoding="utf-8")
    assert len(claims) == len(CLAIMS)
    for claim in claims:
        assert claim["verdict"] == "undecided"
        row = "| {claim} |" + " {paper} |" * (not claim["ours"]) + " {measured} | {verdict} |"
        assert row.format(**claim) in table.partition("## Our own claims")[2 * claim["ours"]]
    assert {claim["measured"] for claim in claims if claim["study"] == "mutation"} == {"not run"}


def test_a_figure_comes_as_png_pdf_and_csv(done):
    assert (done / "figures/seeds.png").read_bytes().startswith(b"\x89PNG")
    assert (done / "figures/seeds.pdf").read_bytes().startswith(b"%PDF")
    with (done / "figures/seeds.csv").open(encoding="utf-8") as file:
        assert [row["mark"] for row in csv.DictReader(file)] == ["mean"] * 2 + ["run"] * 4


def test_approaches_meet_at_one_horizon(done):
    ends = {
        key: rows[-1]["step"]
        for key, rows in stored_tables(done)["curves"].groups("environment", "approach").items()
    }
    assert len(ends) == 12
    assert {(environment, step) for (environment, _), step in ends.items()} == {
        ("settlement_1", 1000),
        ("pasture_5", 5000),
    }


def test_selfish_learners_forage_and_graze_the_pasture_bare(done):
    selfish = stored_tables(done)["lifetimes"].where(approach="selfish")
    assert selfish.column("payoff") == pytest.approx([3, 3, 0, 0], abs=0.1)
    assert selfish.column("forager") == pytest.approx([1, 1], abs=0.05)


def test_the_tables_say_which_runs_are_independent(done):
    tables = stored_tables(done)
    for name in "runs", "complexity", "rates":
        assert (
            tables[name].where(independent=1) == tables[name].where(environment="pasture_5") != []
        )
    assert not tables["seeds"].where(independent=1)


@pytest.mark.parametrize(("shared", "payoffs"), [(True, 1), (False, 2)])
def test_independent_runs_are_measured_on_seeds_of_their_own(shared, payoffs):
    words = f"{TINY} comparison environments=settlement_4 shared_seeds={shared}"
    (part,), _ = read_request("quick", words.split())
    norm = Norm(Settlement.roles, {"hunter": {"forager": -2.28, "cleaner": 0.57}})
    run = SimpleNamespace(norm=norm, layout=None, rules=2, payoff=SimpleNamespace(mean=3))
    twins = [(part.settings[0], SimpleNamespace(runs=[run, run], best=run))]
    compared = measure("comparison", part.plan, part.environment, twins)["runs"]
    moved = measure("learning-rate", part.plan, part.environment, twins)["transfer"]
    assert len(compared.distinct("horizon_payoff")) == payoffs
    assert len(moved.where(rate=0.1).distinct("payoff")) == payoffs


def test_new_measurements_are_made_from_the_stored_searches(done, tmp_path, monkeypatch):
    folder, measured = shutil.copytree(done, tmp_path / "copy"), []
    monkeypatch.setitem(cache.REVISIONS, "complexity", 99)
    monkeypatch.setattr(runner, "measure", lambda *part: measured.append(part[0]) or measure(*part))
    monkeypatch.delattr(JobState, "stepping")
    assert reproduce(folder, ALL_BUT_MUTATION) == 0
    assert measured == ["complexity"] * 2 and stored_tables(folder) == stored_tables(done)


def test_arms_that_share_their_luck_give_paired_samples(done):
    data = Evidence(stored_tables(done))
    for table, arms in {
        "lifetimes": [{"approach": "norm"}, {"approach": "selfish"}],
        "complexity": [{"complexity_penalty": 0}, {"complexity_penalty": 0.2}],
        "rate_lifetimes": [{"rate": 0.01}, {"rate": 0.5}],
    }.items():
        first, second = (data.sample(table, "pasture_5", "payoff", **arm) for arm in arms)
        assert len(first) == 2 and first.is_paired_with(second)


def test_a_pasture_that_dies_has_paid_over_its_whole_curve(done):
    lives = stored_tables(done)["lifetimes"].where(environment="pasture_5", approach="selfish")
    assert lives.column("kept_payoff").tolist() == [0, 0]
    assert lives.column("life_payoff") * 5000 == pytest.approx([570] * 2, rel=0.2)  # 9.5 × 60 steps


def given(words, *norms):
    """A study's tables, had every search ended on these norms."""
    (part,), _ = read_request("quick", f"{TINY} {words}".split())
    payoff = SimpleNamespace(mean=0)
    runs = [SimpleNamespace(norm=norm, layout=None, rules=2, payoff=payoff) for norm in norms]
    searches = [(arm, SimpleNamespace(runs=runs, best=runs[0])) for arm in part.settings[:2]]
    return measure(part.study, part.plan, part.environment, searches)


def test_slow_learners_are_scored_once_they_have_learned():
    norms = Norm(Settlement.roles, {}), Norm(Settlement.roles, {"hunter": {"forager": -2}})
    tables = given("learning-rate environments=settlement_1", *norms)
    assert tables["rates"].where(rate=0.01).column("long_payoff") == pytest.approx([3, 6], abs=0.1)
    assert tables["rate_lifetimes"].column("payoff") == pytest.approx([6, 6], abs=0.1)


def test_workers_are_counted_only_in_living_pastures():
    paid = {"greedy": {"worker": 2.97}, "considerate": {"greedy": 1.82, "worker": 0.48}}
    norms = (Norm(Pasture.roles, rules) for rules in ({}, paid))
    runs = given("comparison environments=pasture_2", *norms)["runs"].where(approach="norm")
    assert runs[0]["worker"] == 0 and runs[1]["worker"] > 0.05


def test_a_finished_folder_is_not_computed_again(done, tmp_path, monkeypatch):
    folder = shutil.copytree(done, tmp_path / "copy")
    monkeypatch.delattr(runner, "measure")
    monkeypatch.delattr(JobState, "stepping")
    assert reproduce(folder, "complexity environments=pasture_5") == 0
    assert (folder / "claims.json").read_bytes() == (done / "claims.json").read_bytes()


def test_an_interrupted_study_resumes_to_the_same_data(done, tmp_path, monkeypatch, capsys):
    words, step, calls = "complexity environments=settlement_1", JobState.stepping, []

    def interrupting(work):
        calls.append(work)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return step(work)

    monkeypatch.setattr(JobState, "stepping", interrupting)
    assert reproduce(tmp_path, words) == 130
    assert "3 of 3 searches are left" in capsys.readouterr().err
    assert reproduce(tmp_path, words) == 0
    assert "3 of 3 searches are left" in capsys.readouterr().err
    whole = stored_tables(done)["complexity"].where(environment="settlement_1")
    assert stored_tables(tmp_path)["complexity"] == whole


def test_the_bar_is_weighted_by_agent_steps(tmp_path, monkeypatch, capsys):
    shares = []

    def run_jobs(jobs, folder, scheduler, progress):
        for done in range(len(jobs) + 1):
            progress(done / len(jobs), "")
        raise KeyboardInterrupt

    bar = contextlib.nullcontext(lambda share, words: shares.append(share))
    monkeypatch.setattr(runner, "progress_bar", lambda title: bar)
    monkeypatch.setattr(runner, "run_jobs", run_jobs)
    assert reproduce(tmp_path, "complexity environments=settlement_1,pasture_2") == 130
    # In each game 3 settings × 2 runs × 3 lifetimes × 100 agents, of 500 steps and then of 5,000.
    assert "6 of 6 searches are left, of up to 9.9e+06 agent-steps." in capsys.readouterr().err
    assert shares[::3] == pytest.approx([0, 1 / 11, 1])


def test_a_table_keeps_its_minus_signs_and_comes_back_from_csv():
    rows = Rows([{"norm": "-1 0", "payoff": -12345.6, "best": True}, {"payoff": 0.5}])
    assert rows.to_csv() == "norm,payoff,best\n-1 0,-1.235e+04,1\n,0.5,\n"
    assert Rows.from_csv(rows.to_csv().splitlines())[1] == rows[1]


def test_a_damaged_checkpoint_stops_no_other_search(done, tmp_path, capsys):
    folder, words = shutil.copytree(done, tmp_path / "copy"), "complexity environments=settlement_1"
    (part,), _ = read_request("quick", [*TINY.split(), *words.split()])
    (folder / "parts/complexity-settlement_1.json").unlink()
    results = [folder / "settings" / job.id / "result.json" for job in part.jobs]
    for file in results:
        file.unlink()
    results[0].with_name("checkpoint.json").write_text("{")
    assert reproduce(folder, words) == 2
    assert "checkpoint.json is damaged" in capsys.readouterr().err
    assert [file.exists() for file in results] == [False, True, True]


def test_a_folder_goes_on_with_its_plan_and_an_unmarked_one_with_the_first(done, tmp_path, capsys):
    def plan(folder, *words):
        return read_request("quick", ["seeds", *words], folder)[0][0].plan.number

    assert (plan(tmp_path), plan(tmp_path, "plan=1"), plan(done)) == (2, 1, 2)
    assert reproduce(done, "seeds plan=1") == 2
    assert "was begun with plan 2" in capsys.readouterr().err
    (tmp_path / "settings").mkdir()
    assert plan(tmp_path) == 1
    for text in '{"format": 1}', '{"format": 1, "plan": 3}', '{"format": 1, "plan": true}', "":
        (tmp_path / "plan.json").write_text(text)
        with pytest.raises(InputError, match=r"plan\.json is damaged"):
            plan(tmp_path)


def test_plan_1_has_the_searches_and_the_keys_of_the_release():
    (part,), _ = read_request("quick", ["seeds", "environments=pasture_5", "plan=1"])
    assert part._key == "a304acdf8c40ddc9"


def test_more_runs_keep_the_first_and_replace_the_part(done, tmp_path):
    folder = shutil.copytree(done, tmp_path / "copy")
    assert reproduce(folder, "complexity environments=settlement_1 runs=3") == 0
    before, after = (
        stored_tables(one)["complexity"].where(environment="settlement_1", complexity_penalty=0)
        for one in (done, folder)
    )
    assert (len(after), after[:2]) == (3, before)


def test_a_cluster_gives_the_same_data(done, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        words = f"complexity environments=settlement_1 scheduler={cluster.scheduler_address}"
        assert reproduce(tmp_path, words) == 0
        assert cluster.scheduler.n_tasks >= 1
    whole = stored_tables(done)["complexity"].where(environment="settlement_1")
    assert stored_tables(tmp_path)["complexity"] == whole


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', '{"format": 1, "tables": {"a": 1}}'])
def test_a_damaged_part_is_named(text, done, tmp_path, capsys):
    folder = shutil.copytree(done, tmp_path / "copy")
    (folder / "parts/complexity-pasture_5.json").write_text(text)
    assert reproduce(folder, "seeds environments=pasture_5") == 2
    assert "complexity-pasture_5.json" in capsys.readouterr().err


def test_a_part_with_a_changed_number_is_refused(done, tmp_path):
    file = shutil.copytree(done / "parts", tmp_path / "parts") / "complexity-pasture_5.json"
    file.write_text(file.read_text().replace("pasture_5,0.05,", "pasture_5,0.2,", 1))
    with pytest.raises(InputError, match=r"complexity-pasture_5\.json is damaged.*checksum"):
        stored_tables(tmp_path)


def test_a_part_without_a_checksum_opens(done, tmp_path):
    file = shutil.copytree(done / "parts", tmp_path / "parts") / "complexity-pasture_5.json"
    stored = json.loads(file.read_text())
    del stored["sha256"]
    file.write_text(json.dumps(stored))
    assert stored_tables(tmp_path) == stored_tables(done)


def test_watching_in_stages_changes_no_lifetime():
    config = load_config("settlement_4", approach="half_altruist")
    stages = in_stages(config, config.norm.matrix[None], [1, 2], 1000, ["payoff"])
    learning = Learning(steps=1000, epsilon=0.1, epsilon_decay=0.99, altruism=0.5)
    whole = simulate(config.game, [None], [1, 2], learning=learning, record=["payoff"])
    assert stages[1000].payoff.equal(whole.payoff)
    for step, frame in frames(stages):
        assert (frame["payoff"] == whole.history["payoff"][..., step - 1].numpy()).all()


def test_spread_is_coverage_beyond_chance():
    placed = np.zeros((3, 100), bool)
    placed[0, 0] = placed[1, [0, 1]] = placed[2, [0, 55]] = True
    chance = 1 - (91 * 90) / (100 * 99)
    assert spread(placed, load_config("settlement")) == pytest.approx(
        [0, 0.12 - chance, 0.18 - chance]
    )


def test_the_variance_ratio_is_that_of_an_analysis_of_variance():
    runs = Rows(
        {"environment": "pasture_5", "repeat": repeat, "payoff": payoff, "rules": 1}
        for repeat, payoffs in enumerate([(1, 2, 3), (3, 4, 5)])
        for payoff in payoffs
    )
    payoff, rules = dependence(runs)
    assert payoff["variance ratio"].startswith("6.00 ")  # means vary by 2, and should by 1/3
    assert rules["variance ratio"] == "no variance within a seed"
