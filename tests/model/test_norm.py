import numpy as np

from torchnorms.model.norm import Norm, stacked

NORM = Norm(["a", "b"], {"a": {"a": 3, "b": 1}, "b": {"a": -0.5}})


def test_a_norm_comes_back_from_its_array_in_which_each_rule_has_its_entry():
    assert Norm.from_array(NORM.roles, NORM.to_array()) == NORM
    batch = stacked([Norm(NORM.roles), NORM])
    assert [batch[:, *NORM.entry(rule)].tolist() for rule in NORM.rules] == [
        [0, 3],
        [0, 1],
        [0, -0.5],
    ]


def test_a_rule_is_resized_with_its_sign_or_dropped_and_the_others_stay():
    punishment = NORM.rules[-1]
    assert punishment.parties == NORM.rules[1].parties == ("a", "b")
    assert NORM.resized(punishment, 2).to_dict() == {"a": {"a": 3, "b": 1}, "b": {"a": -2}}
    assert NORM.without(punishment).to_dict() == {"a": {"a": 3, "b": 1}}
    assert not np.signbit(NORM.without(punishment).to_array()).any()


def test_a_mirror_adds_to_what_was_taken_before():
    assert NORM.mirrored().to_dict() == {"a": {"a": -3}, "b": {"a": -1.5}}


def test_a_norm_in_short():
    assert NORM.in_short() == "a>a=+3.00, a>b=+1.00, b>a=-0.50"
    assert NORM.in_short(typeset=True) == "a→a\xa0+3, a→b\xa0+1, b→a\xa0−0.5"
    assert Norm(NORM.roles).in_short() == "no rules"
