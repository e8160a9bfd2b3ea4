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
def test_a_game_with_rules_of_its_own_is_compiled_from_them(game):
    lives = tn.simulate(game(), [None], **SHORT)
    assert lives.engine == "fused"
    assert lives.payoff.any() == (game in (Reordered, Enlarged))
    assert_same(lives, tn.simulate(game(), [None], engine="plain", **SHORT))


def test_a_learner_of_its_own_is_compiled_from_its_rules():
    lives = tn.simulate(tn.Settlement(), [None], learning=Stubborn(steps=3))
    assert lives.engine == "fused" and (lives.state.values == 10).all()


class Alms(tn.Pasture):
    def settle(self, payoff, resource, day):
        return payoff + 1, resource


class Lean(tn.Pasture):
    steps = 300


def test_a_subclass_that_pays_on_bare_land_is_not_left_for_dead(monkeypatch):
    def played(game):
        options = {"learning": tn.Learning(steps=300), "payoff_only": True}
        lives = tn.simulate(game(0, 0), [None], **options)
        return lives.payoff.item(), lives.agent_steps // 100

    assert played(Lean) == (0, 64)
    assert played(Alms) == (1, 300)
    monkeypatch.setattr(tn.Pasture, "settle", Alms.settle)
    assert played(tn.Pasture) == played(Lean) == (1, 300)


class Mine(tn.Game):
    roles, steps = ("miner", "idler"), 500

    def initial_field(self):
        return 5.0

    def earn(self, ore, day):
        return day.plays("miner") * (ore > 0), ore - day.plays("miner")

    def dead_for_good(self, ore):
        return ore <= 0


def test_a_users_game_that_declares_its_death_is_left_early():
    brief, whole = (tn.simulate(Mine(), [None], range(3), payoff_only=b) for b in (True, False))
    assert_same(brief, whole)
    assert brief.agent_steps < whole.agent_steps / 3


def test_check_game_finds_a_death_that_is_declared_too_soon():
    class Hasty(Mine):
        steps = 20

        def dead_for_good(self, ore):
            return ore <= 3

    with pytest.raises(tn.InputError, match=r"Hasty\.dead_for_good: .* still pays at step 2"):
        tn.check_game(Hasty())


def test_a_subclass_that_changes_only_constants_is_fused_with_its_own():
    lives = tn.simulate(Filthy(), [None], **SHORT)
    assert lives.engine == "fused"
    assert_same(lives, tn.simulate(Filthy(), [None], engine="tensor", **SHORT))
    assert lives.payoff != tn.simulate(tn.Settlement(waste_max=5), [None], **SHORT).payoff
