import itertools

import pytest

from torchnorms.checking import settings
from torchnorms.cli.job_command import warn_of_mistakes
from torchnorms.config.resolve import load_config

SOURCE = """
from dataclasses import dataclass
import torch
import torchnorms as tn

ONES = {}

@dataclass(frozen=True)
class Shop(tn.Game):
    roles, steps = ("seller", "buyer"), 2
    cost: float = 0.0
    luck: float = 0.0
    tax: str = "none"

    def earn(self, field, day):
        owed = day.plays("seller").mean() if self.tax == "shared" else 0
        return 9 - self.cost * day.plays("seller") - owed, field

class Wide(Shop):
    def earn(self, field, day):
        ONES.setdefault("worlds", field.shape)
        return field + torch.ones(900, 1, device=field.device), field

class Undecided(tn.Learning):
    def choose(self, values, day):
        return values.softmax(0)
"""


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.py").write_text(SOURCE)
    return lambda *changes: load_config({"game": "shop.py:Shop"}, *changes)


def test_a_mistake_in_a_later_setting_is_found_and_the_setting_named(shop):
    (found,) = settings.mistakes_in([shop(f"game.cost={cost}").setting for cost in (1, 10, 11)])
    assert found.startswith("Shop.earn: returns a negative payoff, -1,")
    assert found.endswith("(With game.cost=10.0.)")


def test_the_environments_of_a_search_are_checked(shop):
    (found,) = settings.mistakes_in(
        shop("evolution.environments=[{cost: 1}, {tax: shared}]").environments
    )
    assert "leaks" in found


def test_a_few_settings_stand_for_thousands():
    grid = itertools.product(range(-20, 20), range(50), ["none", "flat", "shared"])
    values = [{(0, "cost"): cost, (0, "luck"): luck, (0, "tax"): tax} for cost, luck, tax in grid]
    chosen = [values[number] for number in settings._representatives(values)]
    assert len(chosen) == 3
    assert {one[0, "cost"] for one in chosen} == {-20, 0, 19}
    assert {one[0, "luck"] for one in chosen} >= {0, 49}
    assert {one[0, "tax"] for one in chosen} == {"none", "flat", "shared"}


def test_every_class_is_checked_however_many():
    values = [{(n, "game.name"): "Game", (n, "cost"): cost} for n in range(20) for cost in range(9)]
    assert [number // 9 for number in settings._representatives(values)] == list(range(20))


def test_a_game_for_a_large_grid_passes_and_keeps_nothing_of_the_check(shop):
    config = shop("game.name=shop.py:Wide", "grid.height=30", "grid.width=30")
    assert settings.mistakes_in([config.setting]) == []
    assert type(config.game).earn.__globals__["ONES"] == {}


def test_the_commands_check_a_users_learner(shop, caplog):
    config = load_config("settlement", "learning.name=shop.py:Undecided", "learning.steps=2")
    warn_of_mistakes(load_config("settlement"), config)
    assert "Undecided.choose: returns roles that are not one-hot" in caplog.text
