"""A changed game or learner never gets the kernel of its parent."""

from dataclasses import dataclass

import pytest

import torchnorms as tn
from tests.engines.cases import assert_same

SHORT = {"learning": tn.Learning(steps=12), "topology": tn.Torus(4, 4)}


class Taxed(tn.Settlement):
    def settle(self, payoff, waste, day):
        payoff, waste = super().settle(payoff, waste, day)
        return payoff * 0, waste


class Barren:
    def earn(self, field, day):
        return field * 0, field


class MixedIn(Barren, tn.Pasture):
    pass


class Grandchild(Taxed):
    pass


class Reordered(tn.Settlement):
    roles = ("soldier", "hunter", "forager", "cleaner")


class Enlarged(tn.Pasture):
    roles = (*tn.Pasture.roles, "idler", "poet")


class Stubborn(tn.Learning):
    def learn(self, values, payoff, day):
        return values


@dataclass(frozen=True)
class Filthy(tn.Settlement):
    waste_max: float = 5.0

    @property
    def waste_growth(self):
        return 2.0

    def initial_field(self):
        return 1.5


@pytest.mark.parametrize("game", [Taxed, MixedIn, Grandchild, Reordered, Enlarged])
def test_a_game_with_rules_of_its_own_gets_the_tensor_engine(game):
    lives = tn.simulate(game(), [None], **SHORT)
    assert lives.engine == "tensor"
    assert lives.payoff.any() == (game in (Reordered, Enlarged))
    with pytest.raises(tn.InputError, match=f"engine: .*{game.__name__} has rules of its own"):
        tn.simulate(game(), [None], engine="fused", **SHORT)


def test_a_learner_of_its_own_gets_the_tensor_engine():
    lives = tn.simulate(tn.Settlement(), [None], learning=Stubborn(steps=3))
    assert lives.engine == "tensor" and (lives.state.values == 10).all()


def test_a_subclass_that_changes_only_constants_is_fused_with_its_own():
    lives = tn.simulate(Filthy(), [None], **SHORT)
    assert lives.engine == "fused"
    assert_same(lives, tn.simulate(Filthy(), [None], engine="tensor", **SHORT))
    assert lives.payoff != tn.simulate(tn.Settlement(waste_max=5), [None], **SHORT).payoff
