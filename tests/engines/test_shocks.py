"""A lifetime with shocks is one that was stopped, and went on with other numbers."""

import dataclasses
import functools
from dataclasses import replace

import numpy as np
import pytest
import torch

import torchnorms as tn

NORM = {"hunter": {"cleaner": 0.57, "forager": -2.28, "soldier": 0.6}}
GRID, GAME, SEEDS = tn.Torus(4, 5), tn.Settlement(), range(3)
HISTORIES = ["payoff", "roles", "transfers", "agent_payoff"]
SHOCKS = [
    {"step": 20, "learning.rate": 0.4, "sanctioning.punisher_share": -0.5},
    {"step": 7, "game.hunt": 3, "game": {"waste_max": 6}},
]


@dataclasses.dataclass(frozen=True)
class Spring(tn.Game):
    """Dry for good, unless it is given a flow."""

    roles = ("drinker", "idler")
    flow: float = 0.0

    @functools.cached_property
    def half(self):
        return self.flow / 2

    def earn(self, field, day):
        return day.plays("drinker") * self.half, field

    def dead_for_good(self, field):
        return field + self.flow <= 0


def by_hand(learning, **options):
    play = functools.partial(tn.simulate, norms=[NORM], seeds=SEEDS, topology=GRID, **options)
    first = play(GAME, learning=replace(learning, steps=7))
    game = replace(GAME, hunt=3, waste_max=6)
    second = play(game, learning=replace(learning, steps=13), start=first.state)
    third = play(
        game,
        learning=replace(learning, steps=10, rate=0.4),
        sanctioning=tn.Sanctioning(punisher_share=-0.5),
        start=second.state,
    )
    return first, second, third


@pytest.mark.parametrize("engine", ["fused", "tensor", "plain"])
@pytest.mark.parametrize("rivals", [None, tn.Rivals(norms=[None], interval=7)])
def test_shocks_give_the_bits_of_a_lifetime_continued_by_hand(engine, rivals):
    learning = tn.Learning(steps=30, window=15, epsilon=0.3, epsilon_decay=0.9)
    options = {"record": HISTORIES, "engine": engine, "rivals": rivals}
    parts = by_hand(learning, **options)
    whole = tn.simulate(
        GAME, [NORM], SEEDS, topology=GRID, learning=learning, shocks=SHOCKS, **options
    )
    for name in HISTORIES:
        assert torch.equal(whole.history[name], torch.cat([p.history[name] for p in parts], 2))
    for name in "values", "field", "life_sum", "used":
        assert torch.equal(getattr(whole.state, name), getattr(parts[-1].state, name))
    assert np.allclose(whole.payoff, whole.history["payoff"][..., -15:].mean(-1), atol=1e-5)
    assert whole.shock_steps == (7, 20)


def test_a_call_applies_earlier_shocks_and_ignores_later_ones():
    learning = tn.Learning(steps=10)
    play = functools.partial(tn.simulate, GAME, [NORM], SEEDS, topology=GRID, learning=learning)
    state = None
    for _ in range(3):
        state = play(shocks=SHOCKS, start=state).state
    assert torch.equal(state.values, by_hand(learning)[-1].state.values)
    assert torch.equal(play(shocks=SHOCKS[:1]).payoff, play().payoff)


def test_each_norm_may_have_shocks_of_its_own():
    lists = [[{"step": 10 + n // 9, "game.hunt": 1 + n / 2}] for n in range(11)] + [[]]
    play = functools.partial(tn.simulate, GAME, topology=GRID, learning=tn.Learning(steps=30))
    together = play([NORM] * len(lists), shocks=lists).life_payoff
    assert torch.equal(together, torch.cat([play([NORM], shocks=s).life_payoff for s in lists]))
    assert len(together.unique()) > 6
    with pytest.raises(tn.InputError, match="shocks: lists 12 for 1 norms"):
        play([NORM], shocks=lists)


def test_a_shock_at_an_exchange_is_not_lost_beside_a_setting_without_one():
    lists = [[], [{"step": 4, "game.hunt": 1}, {"step": 5, "game.forage": 9}]]
    rivals = tn.Rivals(norms=[None], interval=5)
    play = functools.partial(
        tn.simulate, GAME, topology=GRID, learning=tn.Learning(steps=30), rivals=rivals
    )
    together = play([NORM] * 2, shocks=lists).life_payoff
    assert torch.equal(together[1:], play([NORM], shocks=lists[1]).life_payoff)


def test_a_shock_can_revive_a_dead_world_and_nothing_cached_carries_over():
    play = functools.partial(
        tn.simulate, Spring(), [None], learning=tn.Learning(steps=300), topology=GRID
    )
    shocks = [{"step": 150, "game.flow": 4}]
    lives = play(shocks=shocks, payoff_only=True, engine="fused")
    assert 1 < lives.payoff.item() <= 2
    assert torch.equal(lives.payoff, play(shocks=shocks, engine="plain").payoff)


@pytest.mark.parametrize(
    ("shock", "cause"),
    [
        ({"step": 1, "game.name": "pasture"}, "holds for a whole lifetime"),
        ({"step": 1, "sanctioning.order": "rows"}, "holds for a whole lifetime"),
        ({"step": 1, "learning.steps": 9}, "holds for a whole lifetime"),
        ({"step": 1, "learning.window": 9}, "holds for a whole lifetime"),
        ({"step": 1, "sanctioning.non_enforcers": 0.5}, "holds for a whole lifetime"),
        ({"step": 1, "grid.width": 9}, "begin with game"),
        ({"step": 1, "game.hunts": 9}, "did you mean"),
        ({"step": 1, "game.attack_probability": 2}, "shocks.0"),
        ({"step": -1, "game.hunt": 2}, "step"),
        ({"game.hunt": 2}, "needs a `step`"),
    ],
)
def test_a_shock_changes_only_the_numbers_of_a_step(shock, cause):
    with pytest.raises(tn.InputError, match=f"(?i){cause}"):
        tn.simulate(GAME, [None], shocks=[shock])


def test_a_config_has_shocks_within_its_lifetime_and_a_sweep_reaches_into_them():
    small = ["learning.steps=30", "evaluation.replicates=4"]
    given = {"norm": NORM, "shocks": [{"step": 10, "game.hunt": 3}]}
    swept = ["shocks.0.step=5,20", "shocks.0.game.hunt=1,9"]
    rows = tn.sweep("evaluate", "settlement", *small, *swept, **given).to_pandas()
    assert rows["payoff"].nunique() == 4
    for step, hunt, payoff in rows[["shocks.0.step", "shocks.0.game.hunt", "payoff"]].values:
        shocks = [{"step": int(step), "game.hunt": hunt}]
        result = tn.evaluate("settlement", *small, norm=NORM, shocks=shocks)
        config = result.config
        lives = tn.simulate(
            config.game, [NORM], result.seeds(), learning=config.learning, shocks=shocks
        )
        assert payoff == result.best.payoff.mean == pytest.approx(lives.payoff.mean().item())
    with pytest.raises(tn.InputError, match=r"shocks\.0\.step"):
        tn.evaluate("settlement", *small, "shocks.0.step=30", **given)


def test_a_setting_drifts_as_it_does_alone_whatever_the_shocks_of_the_others():
    small = "learning.steps=40", "learning.window=2", "evaluation.replicates=16"
    shocks = [{"step": 0, "game.waste_steps": 60}]
    swept = tn.sweep("evaluate", "settlement", *small, "shocks.0.step=0,12,38", shocks=shocks)
    alone = [
        tn.evaluate("settlement", *small, f"shocks.0.step={step}", shocks=shocks).best
        for step in (0, 12, 38)
    ]
    assert [result.best for _, result in swept.results] == alone
    assert any(entry.drift for entry in alone)


def test_curves_mark_a_shock():
    small = "learning.steps=30", "evaluation.replicates=2", "rivals.interval=5", "engine=tensor"
    given = {"norm": NORM, "shocks": [{"step": 12, "game.hunt": 3}]}
    result = tn.evaluate("settlement", *small, record="payoff", **given)
    for found in result, result.replay(record=["payoff"]), tn.invade("settlement", *small, **given):
        lines = found.plot("payoff").axes[0].lines
        assert [line.get_xdata()[0] for line in lines if line.get_linestyle() == ":"] == [12]
