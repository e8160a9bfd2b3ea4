"""`torch.set_default_device` changes nothing. It would show on `meta`, which holds no numbers."""

from dataclasses import dataclass

import pytest
import torch

import torchnorms as tn

NORM = {"hunter": {"forager": -2.0}}
GRID, BRIEF = tn.Torus(4, 4), tn.Learning(steps=4)
SMALL = "grid.height=4", "grid.width=4", "learning.steps=4", "evaluation.replicates=2"


@dataclass(frozen=True)
class Taxed(tn.Settlement):
    steps = 4

    def settle(self, payoff, waste, day):
        return super().settle(payoff * torch.tensor(0.5), waste, day)


def weighted(lives):
    return lives.payoff * torch.ones(1)


def environment():
    pytest.importorskip("pettingzoo")
    from torchnorms.pettingzoo import GameEnv

    env = GameEnv(Taxed(), NORM, topology=GRID)
    env.reset(seed=1)
    return env.step(dict.fromkeys(env.agents, 1))[1], env.state().tolist()


SEARCH = {"runs": 1, "budget": 60, "objective": weighted}
CALLS = {
    "evolve": lambda: tn.evolve(Taxed(), *SMALL, evolution=SEARCH).to_json(),
    "evaluate": lambda: tn.evaluate(Taxed(), *SMALL, norm=NORM, record="payoff").to_json(),
    "sweep": lambda: [
        result.to_json()
        for _, result in tn.sweep("evaluate", Taxed(), *SMALL, "game.hunt=5,6").results
    ],
    "prune": lambda: tn.prune(Taxed(), NORM, learning=BRIEF, topology=GRID),
    "check_game": lambda: tn.check_game(Taxed(), GRID),
    "traced_step": lambda: tn.traced_step(Taxed()),
    "environment": environment,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_the_same_under_another_default_device(name, capsys, caplog):
    with torch.device("meta"):
        found = CALLS[name](), capsys.readouterr()
    assert found == (CALLS[name](), capsys.readouterr())
    assert not caplog.text
