import pytest

import torchnorms as tn
from torchnorms.files.packing import packed
from torchnorms.search.archive.strategy import ArchiveStrategy
from torchnorms.search.genetic import GeneticStrategy
from torchnorms.search.groups import GroupsStrategy
from torchnorms.search.one_plus_one import OnePlusOneStrategy

STRATEGIES = [
    lambda **keys: ArchiveStrategy(budget=400, **keys),
    lambda **keys: OnePlusOneStrategy(budget=300, offspring=2, **keys),
    lambda **keys: GeneticStrategy(population=6, generations=4, **keys),
    lambda **keys: GroupsStrategy(groups=6, budget=60, **keys),
]


def noisy(candidate, luck):
    return float(candidate.ravel()[6]) + luck.uniform()


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("shared", [True, False])
def test_a_run_does_not_depend_on_the_other_runs(search, strategy, shared):
    few, many = (search(strategy(runs=n, shared_seeds=shared), noisy).saved() for n in (2, 5))
    assert packed(few) == packed(many[:2])
    assert packed(many[0]) != packed(many[1])


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_runs_that_are_added_midway_end_as_if_they_had_been_there(begin, search, strategy):
    early, late = begin(strategy(runs=1), noisy), begin(strategy(runs=3), noisy)
    early.advance()
    early.advance()
    late.restore(early.saved())
    while late.active:
        late.advance()
    assert packed(late.saved()) == packed(search(strategy(runs=3), noisy).saved())


def test_real_lifetimes_give_the_same_run_among_more_runs_and_threads():
    keys = "learning.steps=60", "evolution.budget=300", "evaluation.replicates=4"
    one = tn.evolve("settlement", *keys, "evolution.runs=1", "threads=1")
    three = tn.evolve("settlement", *keys, "evolution.runs=3", "threads=2")
    assert one.runs == three.runs[:1]


def test_all_runs_are_scored_in_one_batch_unless_each_has_its_own_seeds(search):
    shared = search(OnePlusOneStrategy(runs=5, budget=30), noisy).evaluator.calls
    assert [len(norms) for norms, *_ in shared] == [5, 5]
    apart = search(OnePlusOneStrategy(runs=5, budget=30, shared_seeds=False), noisy).evaluator.calls
    assert len({seed for _, seeds, *_ in apart for seed in seeds}) == 5 * 30
