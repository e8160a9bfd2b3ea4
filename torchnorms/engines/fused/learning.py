"""`model/learning.py`, lane by lane."""

import numpy as np

from torchnorms.engines.fused.arguments import Laws
from torchnorms.engines.fused.block import (
    FLAGS,
    MOST_ROLES,
    Block,
    Tour,
    by_role,
    each_role,
    fetch_values,
    plays,
    stretch,
)
from torchnorms.engines.fused.lanes import (
    Lanes,
    Pointer,
    larger,
    spread,
    where,
)
from torchnorms.model.compiling import inlined


@inlined
def choose(block: Block, roles: int, preferences: Pointer) -> None:
    """The first role of highest value, in the agent's random order of the roles."""
    for cell in range(block.cells):
        fetch_values(block, roles, cell)
        role = preferences[MOST_ROLES * cell]
        best, flag = block.values[cell * roles + role], spread(FLAGS[role], block.flag)
        for place in range(1, MOST_ROLES):
            if place < roles:
                role = preferences[MOST_ROLES * cell + place]
                value = block.values[cell * roles + role]
                flag = where(value > best, FLAGS[role], flag)
                best = larger(value, best)
        block.flag[cell] = flag


@inlined
def explore(block: Block, roles: int, detours: Pointer) -> None:
    for cell in range(block.cells):
        if detours[cell]:
            chosen = flag = block.flag[cell]
            for role in range(roles):
                flag = where(plays(chosen, role), FLAGS[(role + detours[cell]) % roles], flag)
            block.flag[cell] = flag


@inlined
def altruistic(block: Block, laws: Laws, links: Tour, cell: int) -> Lanes:
    own = mean = block.payoff[cell]
    begin, count = stretch(links, cell, 0)
    if count:
        total = spread(0.0, block.payoff)
        for place in range(count):
            total += block.payoff[links.targets[begin + place]]
        mean = total * laws.neighbour_weight[cell]
    return laws.altruism * mean + laws.egoism * own


@inlined
def learn(block: Block, roles: int, rate: np.float32, cell: int, target: Lanes) -> None:
    fetch_values(block, roles, cell)
    flag = block.flag[cell]
    value = by_role(flag, roles, each_role(block.values, roles, cell * roles, 1))
    learned = value + rate * (target - value)
    for role in range(roles):
        row = cell * roles + role
        block.values[row] = where(plays(flag, role), learned, block.values[row])
