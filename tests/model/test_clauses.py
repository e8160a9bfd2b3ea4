import pickle

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.model.norm import stacked

ROLES = tn.Settlement.roles
TAX = {"per": "income", "split": True, "rules": {"hunter": {"cleaner": 0.15, "soldier": 0.15}}}
DIRTY = {"when": "waste", "above": 1, "rules": {"cleaner": {"hunter": -0.3}}}
WHOLE = {"hunter": {"forager": -2.28}, "tax": TAX, "dirty": DIRTY}


def test_a_norm_gives_back_its_clauses_and_keeps_its_matrix_plain():
    norm = tn.Norm(ROLES, WHOLE)
    assert norm.to_dict() == WHOLE
    assert norm.matrix.shape == (4, 4) and np.count_nonzero(norm.matrix) == 1
    assert norm.pattern == (
        "hunter-forager, dirty:cleaner-hunter, tax:hunter+cleaner, tax:hunter+soldier"
    )
    actor, target, amount = norm.rules[0]
    assert (actor, target, amount) == ("hunter", "forager", -2.28)
    assert [norm.to_array()[norm.entry(rule)] for rule in norm.rules] == [-2.28, -0.3, 0.15, 0.15]
    assert pickle.loads(pickle.dumps((norm, norm.rules))) == (norm, norm.rules)
    assert tn.Norm(ROLES, norm) == norm


def test_rules_and_norms_differ_by_their_clauses():
    rules = DIRTY["rules"]
    given = [rules, {"dirty": DIRTY}, {"dirty": DIRTY | {"above": 2}}, {"soiled": DIRTY}]
    norms = [tn.Norm(ROLES, one) for one in given]
    assert len(set(norms)) == len({norm.rules[0] for norm in norms}) == 4
    assert stacked(norms)[:, :, 0, 2].nonzero()[1].tolist() == [0, 1, 1, 2]


def test_a_clause_with_no_rule_is_dropped():
    plain = tn.Norm(ROLES, {"hunter": {"forager": -2.28}})
    empty = {name: TAX | {"rules": {"hunter": {"hunter": 0}}} for name in "abcde"}
    assert tn.Norm(ROLES, plain.to_dict() | empty).to_dict() == plain.to_dict()
    norm = tn.Norm(ROLES, plain.to_dict() | {"dirty": DIRTY})
    assert norm.without(norm.rules[1]) == plain


def test_a_mirror_stays_in_its_clause():
    taken = {"cleaner": {"hunter": -0.15}, "soldier": {"hunter": -0.15}}
    assert tn.Norm(ROLES, WHOLE).mirrored().to_dict() == WHOLE | {"tax": TAX | {"rules": taken}}


@pytest.mark.parametrize(
    ("keys", "amount", "sentence"),
    [
        (TAX, 0.15, "Hunters ought to share 15% of their income among the cleaners next to them"),
        ({"split": True}, 2, "Hunters ought to share 2.00 among the cleaners next to them"),
        ({"per": "waste"}, 0.2, "Hunters ought to encourage cleaners by 0.20 times their waste"),
        (
            TAX,
            -1,
            "Hunters ought to discourage cleaners by 100% of the target's income, split among "
            "the hunters next to the target",
        ),
        (
            {"when": "resource", "below": 60},
            -1,
            "Where the resource is below 60, hunters ought to discourage cleaners there by 1.00",
        ),
        (
            {"when": "income", "above": 0, "below": 5.5},
            1,
            "Where their income is above 0 and below 5.5, hunters ought to encourage cleaners by "
            "1.00",
        ),
    ],
)
def test_a_rule_is_a_sentence(keys, amount, sentence):
    assert str(tn.Norm(ROLES, {"c": keys | {"rules": {"hunter": {"cleaner": amount}}}})) == sentence


@pytest.mark.parametrize(
    ("norm", "message"),
    [
        ({"c": TAX | {"when": "waste"}}, "c: `when` needs `above`, `below` or both"),
        ({"c": TAX | {"below": 1}}, "c: a bound needs `when`"),
        ({"c": DIRTY | {"below": 1}}, "c: nothing is both above 1 and below 1"),
        ({"c": DIRTY | {"above": float("nan")}}, "c.above: must be a number"),
        ({"c": TAX | {"split": 1}}, "c.split: must be true or false"),
        ({"c": TAX | {"splt": True}}, "did you mean 'split'"),
        ({"Hunter": TAX}, "Hunter: is a role, and so cannot name a clause"),
        ({"a.b": TAX}, "a clause's name is up to 40 letters and digits"),
        (dict.fromkeys("abcde", TAX), "up to 4 clauses, not 5"),
        ({"tax": TAX, "Tax": DIRTY}, "must be alike"),
        ({"huntr": {"forager": 1}}, "huntr: unknown role 'huntr' .did you mean 'hunter'"),
        ({"tax": {"per": "income", "hunter": {"cleaner": 1}}}, "needs a mapping under `rules`"),
        ({"tax": {"rules": {"hunter": {"cleanr": 1}}}}, "tax.rules.hunter.cleanr: unknown role"),
    ],
)
def test_a_bad_clause_is_refused_with_its_cause(norm, message):
    with pytest.raises(tn.InputError, match=message):
        tn.Norm(ROLES, norm)
