"""`games/pasture.py`, lane by lane."""

from typing import NamedTuple

import numpy as np

from torchnorms.engines.fused.block import Block, Tour, look_ahead, plays, stretch
from torchnorms.engines.fused.lanes import Lanes, Pointer, anywhere, larger, smaller, spread, where
from torchnorms.games.pasture import Pasture
from torchnorms.model.compiling import inlined

GAME = Pasture
UNIFORM = None
TAKES = True  # `earn` is given the grazing order
CAN_DIE = True  # once every cell's field is 0, nobody is ever paid again
GREEDY, CONSIDERATE, WORKER = range(3)


class Constants(NamedTuple):
    natural_growth: np.float32
    worker_growth: np.float32
    capacity: np.float32
    greedy_need: np.float32
    considerate_need: np.float32
    worker_need: np.float32
    per_capacity: np.float32


def constants(game: Pasture) -> Constants:
    declared = [getattr(game, name) for name in Constants._fields[:-1]]
    return Constants(*map(np.float32, [*declared, 1 / game.capacity]))


@inlined
def earn(game: Constants, block: Block, links: Tour, grazing: Tour, degree: int) -> None:
    tended = game.natural_growth + game.worker_growth
    richest = spread(0.0, block.field)
    for cell in range(block.cells):
        resource = block.field[cell]
        rate = where(plays(block.flag[cell], WORKER), tended, game.natural_growth)
        room = (game.capacity - resource) * game.per_capacity
        block.field[cell] = larger(resource + rate * resource * room, 0.0)
        richest = larger(richest, resource)
    length = degree + 1 if degree else 0
    for turn in range(block.cells):
        look_ahead(grazing, block.cells, turn, length)
        agent = grazing.order[turn]
        flag = block.flag[agent]
        modest = where(plays(flag, CONSIDERATE), game.considerate_need, game.worker_need)
        need = unmet = where(plays(flag, GREEDY), game.greedy_need, modest)
        begin, count = stretch(grazing, agent, length)
        for place in range(count):
            if place == 1 and not anywhere(smaller(unmet, richest) > 0.0):
                break  # in a healthy pasture one cell is enough, and a dead one has nothing
            cell = grazing.targets[begin + place]
            there = block.field[cell]
            taken = smaller(unmet, there)
            unmet -= taken
            block.field[cell] = there - taken
        block.payoff[agent] = need - unmet


@inlined
def settle(game: Constants, block: Block, cell: int, uniform: Pointer) -> Lanes:
    return spread(0.0, block.field)
