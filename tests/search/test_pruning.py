import runpy

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.search.pruning import Pruning


def pruned(amounts, payoff):
    pruning = Pruning.of(np.reshape(amounts, (2, 2)).astype(float))
    while not pruning.finished:
        scores = [payoff(*norm.ravel()) + np.zeros(4) for norm in pruning.candidates()]
        pruning = pruning.after(np.array(scores))
    return pruning.pruned.ravel().tolist()


def test_of_two_rules_that_do_the_same_job_one_stays():
    assert pruned([1, 2, 3, 4], lambda a, b, c, d: 1 + bool(a or b) + bool(c)) == [0, 2, 3, 0]


def test_a_harmful_rule_goes():
    assert pruned([1, 2, 0, 0], lambda a, b, c, d: 5 + a - b) == [1, 0, 0, 0]


def test_a_small_loss_is_measurable_if_the_noise_is_smaller():
    assert pruned([1, 0, 0, 0], lambda a, *_: 5 + a / 1000) == [1, 0, 0, 0]


def test_a_large_loss_is_never_put_down_to_noise():
    assert pruned([1, 0, 0, 0], lambda a, *_: 5 - (1 - a) * np.array([0, 0, 0, 5])) == [1, 0, 0, 0]


def test_losses_too_small_to_see_alone_do_not_pile_up():
    def payoff(*amounts):
        return 1 + sum(amounts) * np.array([0.1, -0.1, 0.1, -0.076])  # 0.006 a rule

    assert sum(pruned([1, 1, 1, 1], payoff)) == 3


def test_prune_keeps_the_rules_that_work_with_two_decimals():
    game = tn.Settlement(waste_max=6, attack_probability=0)
    norm = {"hunter": {"forager": -1.3412, "cleaner": 0.6049}, "soldier": {"soldier": 0.01}}
    assert tn.prune(game, norm, replicates=32).to_dict() == {
        "hunter": {"cleaner": 0.6, "forager": -1.34}
    }
    assert not tn.prune(game, norm, replicates=2, objective=lambda lives: 0 * lives.payoff).rules


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"norm": {"king": {"hunter": 1}}}, "norm.king"),
        ({"replicates": 1}, "replicates"),
        ({"seed": -1}, "seed"),
        ({"objective": "median"}, "objective"),
        ({"topology": (10, 10)}, "topology"),
        ({"learning": 500}, "learning"),
        ({"game": tn.Settlement}, "game"),
    ],
)
def test_prune_names_a_bad_argument(arguments, named):
    with pytest.raises(tn.InputError, match=f"^{named}:"):
        tn.prune(**{"game": tn.Settlement(), "norm": np.eye(4)} | arguments)


def test_the_cma_es_example_finds_a_short_good_norm(root, capsys):
    pytest.importorskip("cma")
    found = runpy.run_path(root / "examples/cma_es.py")
    assert len(found["norm"].rules) <= 8
    assert found["fresh"][0] > 4 > 2 > found["fresh"][1]
    assert "ought to" in capsys.readouterr().out
