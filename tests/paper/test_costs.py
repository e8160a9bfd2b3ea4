import pytest

from torchnorms.paper.costs import Clock
from torchnorms.paper.request import read_request
from torchnorms.search.arena import Arena


def main_search(*words):
    parts, _ = read_request("paper", ["complexity", "threads=1", *words])
    return Clock(parts), parts[0].jobs[0]


def test_the_clock_times_a_pasture_that_stays_alive(monkeypatch):
    play, lives = Arena.play, []

    def noted(*arguments, **options):
        lives.append(play(*arguments, **options))
        return lives[-1]

    monkeypatch.setattr(Arena, "play", noted)
    clock, job = main_search("environments=pasture_1")
    clock.search_seconds(job)
    assert lives and all(one.payoff.min() > 1 for one in lives)


def test_the_expected_time_allows_for_own_seeds_and_for_early_deaths(monkeypatch):
    monkeypatch.setattr(Clock, "_rate", lambda self, job, width: 1e7 * width)

    def seconds(*words):
        clock, job = main_search(*words)
        return clock.search_seconds(job)

    lifetimes = 30 * (500 * 15 + 64 + 32)  # searching, reporting and picking the best run
    alone = seconds("environments=settlement_1", "shared_seeds=false")
    assert alone == pytest.approx(lifetimes * 50_000 / 1e7)
    assert seconds("environments=settlement_1") == pytest.approx(alone / 30)
    assert (
        seconds("environments=pasture_1") < alone < seconds("environments=pasture_2") < 10 * alone
    )
