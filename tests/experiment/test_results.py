import json

import numpy as np
import pytest
import torch
from scipy import stats

import torchnorms as tn
from torchnorms.files.packing import packed, unpacked
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.search import evaluator

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57}}


def test_a_reported_payoff_is_simulates_with_students_interval():
    best = tn.evaluate("settlement", norm=NORM, evaluation={"replicates": 5}, seed=3).best
    lives = tn.simulate(tn.Settlement(), [NORM], replicate_seeds(5, 3, "report"))
    samples = lives.payoff[0].numpy()
    assert best.samples == samples.tolist()
    assert best.payoff.ci95 == pytest.approx(
        stats.t.interval(0.95, 4, samples.mean(), stats.sem(samples))
    )
    assert list(best.role_shares.values()) == pytest.approx(lives.role_shares[0].mean(0).tolist())


def test_searching_picking_and_reporting_share_no_seed(small, monkeypatch):
    calls, simulate = [], evaluator.play

    def watched(programs, norms, seeds, steps, **options):
        calls.append((options.get("payoff_only", False), tuple(seeds)))
        return simulate(programs, norms, seeds, steps, **options)

    monkeypatch.setattr(evaluator, "play", watched)
    tn.evolve("settlement", *small)
    *searched, (brief, reported), (_, picked) = calls
    used = [seed for _, seeds in searched for seed in seeds] + [*reported, *picked]
    assert (brief, len(reported)) == (False, 4)
    assert len(set(used)) == len(used)
    assert min(used) > 2**32


@pytest.mark.parametrize(
    "more", ["seed=0", "evolution.strategy=paper", "evolution.shared_seeds=no"]
)
def test_a_run_does_not_depend_on_how_many_there_are(more, small):
    few, many = (tn.evolve("settlement", *small, more, f"evolution.runs={n}") for n in (2, 3))
    assert few.runs == many.runs[:2]
    assert many.runs[0] != many.runs[1]


def test_the_reported_norm_is_the_scored_norm_and_the_front_has_each_count_once(small):
    result = tn.evolve("settlement", *small)
    for entry in result.front:
        assert tn.evaluate("settlement", *small, norm=entry.norm).best.payoff == entry.payoff
    counts = [entry.rules for entry in result.front]
    assert counts == sorted(set(counts))
    assert result.front[0].payoff == result.baseline.payoff
    assert result.best_under(1000).rules == 0
    assert result.best_under(0).pick_score == max(entry.pick_score for entry in result.front)


def test_several_environments_are_reported_each_and_as_their_mean(small):
    both = tn.evaluate("settlement", *small, "evolution.environments=[{hunt: 1}, {hunt: 9}]").best
    each = [tn.evaluate("settlement", *small, f"game.hunt={hunt}").best.payoff for hunt in (1, 9)]
    assert both.environments == each
    assert both.payoff.mean == pytest.approx((each[0].mean + each[1].mean) / 2)


def test_both_kinds_of_agent_add_up_to_the_payoff(small):
    best = tn.evaluate("settlement", *small, "sanctioning.non_enforcers=0.2", norm=NORM).best
    assert 0.8 * best.enforcers.mean + 0.2 * best.non_enforcers.mean == pytest.approx(
        best.payoff.mean
    )
    assert best.non_enforcer_gain.mean == pytest.approx(
        best.non_enforcers.mean - best.enforcers.mean
    )


def test_a_layout_is_scored_as_it_stands():
    layout = [["hunter"] * 10] * 10
    assert (
        tn.evaluate("settlement_1", "evaluation.replicates=1", layout=layout).best.payoff.mean == 6
    )


def test_evolving_leaves_global_generators_and_the_disk_alone(small, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before = torch.get_rng_state(), np.random.get_state()[1].copy()
    tn.evolve("settlement", *small)
    assert torch.equal(before[0], torch.get_rng_state())
    assert (before[1] == np.random.get_state()[1]).all()
    assert (list(tmp_path.iterdir()), capsys.readouterr().out) == ([], "")


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: tn.evolve(3), "config: must be"),
        (lambda: tn.evolve("settlement", 3), "key=value"),
        (lambda: tn.evolve("settlement", scheduler="x"), "scheduler: needs an `output`"),
        (lambda: tn.evolve("settlement", runs=3), "did you mean 'evolution.runs'"),
        (lambda: tn.evolve("settlement", learning=tn.Torus()), "subclass of tn.Learning"),
        (lambda: tn.evolve("settlement", sanctioning=tn.Torus()), "unknown key"),
        (lambda: tn.evaluate("settlement", seed=float("nan")), "seed: must be"),
        (lambda: tn.load("nowhere"), "does not exist"),
        (lambda: tn.load(__file__), "is no result"),
        (lambda: tn.evolve("settlement", topology=3), "topology: must be a Topology"),
        (lambda: tn.load(None), "must be a path"),
    ],
)
def test_the_python_interface_checks_its_arguments(call, says):
    with pytest.raises(tn.InputError, match=says):
        call()


def test_a_strategys_memory_comes_back_from_json_as_it_was():
    memory = {1: (np.float32(0.1), None), "a": [np.eye(2, dtype=bool), -np.inf, 2**70], "dict": {}}
    assert repr(unpacked(json.loads(json.dumps(packed(memory))))) == repr(memory)
    with pytest.raises(tn.InputError, match="cannot be saved with a set"):
        packed({"seen": {1}})
