"""Settings that are traced as one get the very traces that each gets alone."""

import functools
import math
from dataclasses import dataclass

import pytest

import torchnorms as tn
from torchnorms.compiler import program
from torchnorms.model.setting import Setting

STEPS, GRID = range(3), tn.Torus(3, 3)
# The ends are alike, so only a sound rule gets the middle right.
SIZES = [0.0, 1.5, 2.5, 7.0, -0.0, 2.5, 3.0, 4.0, 9.0, 0.0]


def game_that_pays(amount):
    @dataclass(frozen=True)
    class Paying(tn.Game):
        roles, traced_as_one = ("a", "b"), True
        size: float = 0.0
        count: int = 2

        @functools.cached_property
        def doubled(self):
            return 2 * self.size

        @functools.cached_property
        def listed(self):
            return [2.0 + n for n in range(self.count)]

        def earn(self, field, day):
            return day.plays("a") * amount(self, day), field

    return Paying


def careful(game, day):
    try:
        return 1 / game.size
    except Exception:
        return 5.0


def traces_made(settings, monkeypatch):
    together, alone = ([program.Program(setting) for setting in settings] for _ in range(2))
    made, trace_step = [], program.trace_step
    with monkeypatch.context() as patch:
        patch.setattr(program, "trace_step", lambda *given: made.append(1) or trace_step(*given))
        program.trace_together(together, STEPS)
        assert not any(one.obstacle(STEPS) for one in together)
    for one, other in zip(together, alone, strict=True):
        assert other.obstacle(STEPS) is None
        assert one._traces == other._traces
    return len(made)


@pytest.mark.parametrize(
    ("amount", "as_one"),
    [
        (lambda game, day: (1 - game.size) / 3 * game.count, True),
        (lambda game, day: -game.size * math.sin(day.step) + day.step, True),
        (lambda game, day: max(game.size, -1.0), True),
        (lambda game, day: 2.0 if 2 < game.size < 3 else 4.0, False),
        (lambda game, day: math.exp(game.size), False),
        (lambda game, day: 2.0 if isinstance(game.size, float) else 4.0, False),
        (lambda game, day: game.doubled, True),
        (lambda game, day: game.listed[-1], False),
        (lambda game, day: float(len(f"{game.size}")), False),
        (lambda game, day: 2.0 if game.size in {2.5} else 4.0, False),
        (lambda game, day: game.count - 3, False),  # 0 and 1 are logic, and no numbers
        (careful, False),
    ],
)
def test_a_users_game_has_its_own_rules_in_every_setting(amount, as_one, monkeypatch):
    kind, others = game_that_pays(amount), (GRID, tn.Learning(), tn.Sanctioning())
    games = [kind(size, 2 + number % 9) for number, size in enumerate(SIZES)]
    made = traces_made([Setting(game, *others) for game in games], monkeypatch)
    assert (made < 2 * len(games)) == as_one


def test_the_built_in_games_and_learner_are_traced_as_one(monkeypatch):
    for game in lambda x: tn.Settlement(x, x, hunting_party=2 + int(9 * x)), tn.Pasture:
        settings = [
            Setting(
                game(x),
                GRID,
                tn.Learning(rate=x, epsilon=x, epsilon_decay=x, altruism=x),
                tn.Sanctioning(punisher_share=x),
            )
            for x in (n / 20 for n in range(1, 11))
        ]
        assert traces_made(settings, monkeypatch) == 3  # each end, and then all


def test_a_subclass_is_traced_for_each_setting_and_told_how_to_opt_in(caplog):
    def amount(game, day):
        return 2.0 + day.step if isinstance(game.size, float) and game.size > 1 else 4.0 + day.step

    games = list(map(type("Heir", (game_that_pays(amount),), {}), SIZES))
    learning = tn.Learning(steps=1, initial_roles={"a": 1})
    lives = tn.simulate(games, [None] * len(games), topology=GRID, learning=learning)
    assert lives.payoff.flatten().tolist() == [4, 2, 2, 2, 4, 2, 2, 2, 2, 4]
    (line,) = caplog.messages
    assert line.startswith("Heir is traced") and "traced_as_one = True" in line
