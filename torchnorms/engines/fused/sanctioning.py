"""The `transfer` of `model/ordered.py`, lane by lane."""

import numpy as np

from torchnorms.engines.fused.block import (
    NUMBER_BIT,
    Block,
    Tour,
    by_role,
    each_role,
    fetch_around,
    has,
    look_ahead,
    stretch,
)
from torchnorms.engines.fused.lanes import (
    Lanes,
    Pointer,
    Rows,
    anywhere,
    larger,
    pinned,
    signed,
    spread,
    where,
)
from torchnorms.model.compiling import inlined


@inlined
def has_rules(norms: Rows, roles: int) -> bool:
    found = False
    for rule in range(roles * roles):
        found |= anywhere(norms[rule] != 0.0)
    return found


@inlined
def with_a_rule(block: Block, roles: int, norms: Rows) -> Lanes:
    """The bytes of the roles that have a rule for a role that somebody plays today."""
    richest = spread(0.0, block.payoff)
    present = ruling = spread(0, block.flag)
    for cell in range(block.cells):
        present |= block.flag[cell]
        richest = larger(richest, block.payoff[cell])
    for actor in range(roles):
        for target in range(roles):
            due = has(present, target) & (norms[actor * roles + target] != 0.0)
            ruling |= where(due, 1 << 8 * actor, 0)
    return where(richest > 0.0, ruling, 0)  # where nobody holds anything, nothing can move


@inlined
def sanction(
    block: Block,
    roles: int,
    norms: Rows,
    tour: Tour,
    enforces: Pointer,
    degree: int,
    kept: np.float32,
    watch: bool,
    moved: Rows,
) -> Lanes:
    """Returns the entries of the norm that could be afforded."""
    used, ruling = spread(0, block.flag), with_a_rule(block, roles, norms)
    if not (watch or anywhere(ruling != 0)):
        return used
    for turn in range(block.cells):
        agent = tour.order[turn]
        look_ahead(tour, block.cells, turn, degree)
        fetch_around(tour, block.cells, turn, degree, block.flag)
        fetch_around(tour, block.cells, turn, degree, block.payoff)
        flag, mine = block.flag[agent], block.payoff[agent]
        if not enforces[agent] or not (watch or anywhere((flag & ruling) != 0)):
            continue
        owed = (
            by_role(flag, roles, each_role(norms, roles, 0, roles)),
            by_role(flag, roles, each_role(norms, roles, 1, roles)),
            by_role(flag, roles, each_role(norms, roles, 2, roles)),
            by_role(flag, roles, each_role(norms, roles, roles - 1, roles)),
        )
        reached = spread(0, block.flag)
        begin, count = stretch(tour, agent, degree)
        for place in range(count):
            target = tour.targets[begin + place]
            other, theirs = block.flag[target], block.payoff[target]
            amount = by_role(other, roles, owed)
            cost = amount if kept == 1 else larger(amount, amount * kept)
            paid, received = mine - cost, theirs + amount
            refused = signed(paid | received)  # one of the two would fall below 0
            mine = where(refused, mine, paid)
            block.payoff[target] = where(refused, theirs, received)
            reached = where(refused, reached, pinned(reached | other))
            if watch:
                moved[begin + place] = where(refused, 0.0, amount)
        block.payoff[agent] = mine
        used |= reached << (flag >> NUMBER_BIT)
    return used
