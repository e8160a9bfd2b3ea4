from types import SimpleNamespace

import pytest

import torchnorms as tn
from torchnorms.paper.request import read_request
from torchnorms.paper.studies import eta
from torchnorms.paper.studies.eta import TimeEstimator
from torchnorms.search import evaluator
from torchnorms.search.evaluator import Evaluator


def main_search(*words):
    parts, _ = read_request("paper", ["complexity", "threads=1", *words])
    return TimeEstimator(parts), parts[0].jobs[0]


def test_the_clock_times_a_pasture_that_stays_alive(monkeypatch):
    play, lives = Evaluator.play, []

    def noted(*arguments, **options):
        lives.append(play(*arguments, **options))
        return lives[-1]

    monkeypatch.setattr(Evaluator, "play", noted)
    clock, job = main_search("environments=pasture_1")
    clock.search_seconds([job])
    assert lives and all(one.payoff.min() > 1 for one in lives)


@pytest.fixture
def machine(monkeypatch):
    """Its clock moves only in lifetimes, and norms under one seed take as long as one norm."""
    play, machine = evaluator.play, SimpleNamespace(seconds=0.0)

    def timed(*arguments, **options):
        lives = play(*arguments, **options)
        machine.seconds += lives.agent_steps / len(lives.payoff) / 1e6
        return lives

    monkeypatch.setattr(evaluator, "play", timed)
    monkeypatch.setattr(eta, "time", SimpleNamespace(perf_counter=lambda: machine.seconds))
    return machine


@pytest.mark.parametrize("shared", ["true", "false"])
def test_a_search_takes_about_as_long_as_expected(machine, shared):
    sizes = "runs=3", "evaluations=12", "replicates=3", "fresh=4"
    clock, job = main_search("environments=settlement_1", f"shared_seeds={shared}", *sizes)
    expected, began = clock.search_seconds([job]), machine.seconds
    tn.evolve(job.config.to_dict())
    assert machine.seconds - began == pytest.approx(expected, rel=0.1)


def test_settings_that_share_their_seeds_are_expected_to_share_their_time(machine):
    (part,), _ = read_request("paper", ["complexity", "environments=pasture_2", "threads=1"])
    clock = TimeEstimator([part])
    assert clock.search_seconds(part.jobs) == pytest.approx(clock.search_seconds(part.jobs[:1]))


def test_a_pasture_that_dies_early_is_expected_to_take_less(machine):
    def seconds(environment):
        clock, job = main_search(f"environments={environment}")
        return clock.search_seconds([job])

    assert seconds("pasture_1") < seconds("pasture_2") / 5
