import numpy as np
import pytest

import torchnorms as tn
from torchnorms.search.archive.mutation import Mutation
from torchnorms.search.one_plus_one import OnePlusOneStrategy
from torchnorms.search.space import rounded

SPACE = OnePlusOneStrategy().space(tn.Settlement(), 100)
NONE = dict.fromkeys(["scale_one", "scale_some", "add", "drop", "mirror", "borrow", "twice"], 0)


@pytest.mark.parametrize("seed", range(12))
def test_mutation_stays_within_bounds(seed):
    rng = np.random.default_rng(seed)
    game = (tn.Settlement(), tn.Pasture())[seed % 2]
    largest, banned = rng.choice([0.01, 0.555, 6, 1000]), rng.integers(len(game.roles), size=2)
    strategy = OnePlusOneStrategy(
        max_amount=largest,
        forbid=[f"{game.roles[banned[0]]} punishes", f"rewards {game.roles[banned[1]]}"],
        perturb_size=rng.choice([0.1, 50]),
        add_size=rng.choice([0.1, 50]),
    )
    space, variation = strategy.space(game, 100), Mutation()
    paper, archive = [strategy.first(space, rng)], [variation.random_norms(space, rng, 20)]
    for progress in np.linspace(0, 1, 100):
        paper.append(strategy.mutate(paper[-1], space, rng))
        archive.append(variation.children(space, rng, archive[-1], progress))
    for norms in np.array(paper), np.concatenate(archive):
        assert 0 < np.abs(norms).max() <= largest
        assert (norms[:, banned[0]] >= 0).all()
        assert (norms[:, :, banned[1]] <= 0).all()
    assert (np.round(archive, 2) == archive).all()


def children(parents, progress=0.5, **odds):
    return Mutation(**NONE | odds).children(SPACE, np.random.default_rng(0), parents, progress)


def test_new_amounts_are_log_uniform_so_most_are_below_1():
    sizes = np.abs(children(np.zeros((4000, 4, 4)), add=1)).sum(axis=(1, 2))
    assert sizes.min() == 0.03
    assert (sizes < 1).mean() == pytest.approx(np.log(1 / 0.03) / np.log(200), abs=0.03)


def test_mirror_turns_taking_from_into_being_given():
    taking = tn.Norm(SPACE.game.roles, {"hunter": {"forager": -2}}).matrix
    (child,) = children(taking[None], mirror=1)
    assert tn.Norm(SPACE.game.roles, child).to_dict() == {"forager": {"hunter": 2}}


def test_even_the_finest_scaling_changes_an_amount_and_no_sign():
    parents = np.tile(np.diag([0.2, -0.3, 0, 0]), (200, 1, 1))
    scaled = children(parents, 1, scale_some=1)
    assert (np.sign(scaled) == np.sign(parents)).all()
    assert (scaled != parents).any(axis=(1, 2)).all()


def test_rounding_keeps_two_decimals_and_every_rule():
    assert rounded(np.array([1.234, -0.001, 0, 0.996])).tolist() == [1.23, -0.01, 0, 1]
