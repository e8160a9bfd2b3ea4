"""`games/settlement.py`, lane by lane."""

from typing import NamedTuple

import numpy as np

from torchnorms.engines.fused.block import Block, Tour, census, has, plays
from torchnorms.engines.fused.lanes import Lanes, Pointer, larger, smaller, where
from torchnorms.games.settlement import Settlement
from torchnorms.model.compiling import inlined

GAME = Settlement
UNIFORM = "attack"  # the stream that `settle` is given
TAKES = False
CAN_DIE = False
CLEANER, FORAGER, HUNTER, SOLDIER = range(4)


class Constants(NamedTuple):
    forage: np.float32
    hunt: np.float32
    hunting_party: np.float32
    waste_growth: np.float32
    waste_max: np.float32
    attack_probability: np.float32


def constants(game: Settlement) -> Constants:
    return Constants(*(np.float32(getattr(game, name)) for name in Constants._fields))


@inlined
def earn(game: Constants, block: Block, links: Tour, grazing: Tour, degree: int) -> None:
    for cell in range(block.cells):
        flag = block.flag[cell]
        present, hunters = census(block, links, cell, degree, HUNTER)
        hunting = plays(flag, HUNTER) & (hunters >= game.hunting_party)
        food = where(hunting, game.hunt, where(plays(flag, FORAGER), game.forage, 0.0))
        block.payoff[cell] = larger(food - block.field[cell], 0.0)
        block.memo[cell] = present


@inlined
def settle(game: Constants, block: Block, cell: int, uniform: Pointer) -> Lanes:
    """Returns where the game's event happened."""
    present = block.memo[cell]
    waste = smaller(block.field[cell] + game.waste_growth, game.waste_max)
    block.field[cell] = where(has(present, CLEANER), 0.0, waste)
    attacked = np.float32(uniform[cell] < game.attack_probability)
    raided = where(has(present, SOLDIER), 0.0, attacked)
    block.payoff[cell] = where(raided > 0.0, 0.0, block.payoff[cell])
    return raided
