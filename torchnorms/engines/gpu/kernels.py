# mypy: disable-error-code="no-untyped-def"
# ruff: noqa: ANN001, ANN201
"""The ordered passes of `model/ordered.py` as Triton kernels, with one world in each thread.

A thread reads and writes its own world only, so threads never race. The norms of a seed lie side
by side and share an order, so a warp's loads are contiguous. Triton reads annotations as its own
types, which is why the arguments have none.
"""

import triton
import triton.language as tl

WORLDS = 32  # of a program, which is one warp
OPTIONS = {"num_warps": 1, "num_stages": 1, "enable_fp_fusion": False}
_SIZES = ["worlds", "batch", "cells", "edges"]  # compiled once, whatever they are


@triton.jit
def place_of(worlds, batch, size: tl.constexpr):
    """Each thread's world, seed and norm, and whether it has any."""
    world = tl.program_id(0).to(tl.int64) * size + tl.arange(0, size)
    return world, world // batch, world % batch, world < worlds


@triton.jit
def whose_turn(order, offsets, turn, there):
    """Each thread's agent, where its targets begin, and how many it has."""
    agent = tl.load(order + turn, there, other=0).to(tl.int64)
    begin = tl.load(offsets + agent)
    return agent, begin.to(tl.int64), tl.load(offsets + agent + 1) - begin


@triton.jit(do_not_specialize=[*_SIZES, "roles"])
def transfer(
    held,  # [seeds, cells, norms], changed in place
    role,  # [seeds, cells, norms]
    norms,  # [roles, roles, norms]
    order,  # [seeds, cells]
    targets,  # [seeds, edges]
    offsets,  # [cells + 1]
    enforces,  # [seeds, cells]
    used,  # [roles, roles, seeds, norms], zeros
    moved,  # [seeds, edges, norms], zeros; written only with `watch`
    kept,
    roles,
    worlds,
    batch,
    cells,
    edges,
    watch: tl.constexpr,
    size: tl.constexpr,
):
    world, seed, norm, there = place_of(worlds, batch, size)
    first_cell = seed * cells * batch + norm
    for turn in range(cells):
        agent, begin, count = whose_turn(order + seed * cells, offsets, turn, there)
        count = tl.where(tl.load(enforces + seed * cells + agent, there, other=0) != 0, count, 0)
        me = first_cell + agent * batch
        mine, my_role = tl.load(held + me, there, other=0.0), tl.load(role + me, there, other=0)
        for place in range(tl.max(count)):
            acts, edge = place < count, seed * edges + begin + place
            them = first_cell + tl.load(targets + edge, acts, other=0).to(tl.int64) * batch
            rule = (my_role * roles + tl.load(role + them, acts, other=0)).to(tl.int64)
            amount = tl.load(norms + rule * batch + norm, acts, other=0.0)
            paid = mine - tl.maximum(amount, amount * kept)
            received = tl.load(held + them, acts, other=0.0) + amount
            applies = (amount != 0) & (paid >= 0) & (received >= 0)
            mine = tl.where(applies, paid, mine)
            tl.store(held + them, received, applies)
            tl.store(used + rule * worlds + world, 1, applies)
            if watch:
                tl.store(moved + edge * batch + norm, amount, applies)
        tl.store(held + me, mine, there)


@triton.jit(do_not_specialize=_SIZES)
def take(
    left,  # [seeds, cells, norms], changed in place
    unmet,  # likewise
    order,
    targets,
    offsets,
    worlds,
    batch,
    cells,
    edges,
    size: tl.constexpr,
):
    _, seed, norm, there = place_of(worlds, batch, size)
    first_cell = seed * cells * batch + norm
    for turn in range(cells):
        agent, begin, count = whose_turn(order + seed * cells, offsets, turn, there)
        me = first_cell + agent * batch
        wanted = tl.load(unmet + me, there, other=0.0)
        for place in range(tl.max(count)):
            acts, edge = there & (place < count), seed * edges + begin + place
            cell = first_cell + tl.load(targets + edge, acts, other=0).to(tl.int64) * batch
            stock = tl.load(left + cell, acts, other=0.0)
            taken = tl.where(acts, tl.minimum(wanted, stock), 0.0)
            wanted -= taken
            tl.store(left + cell, stock - taken, acts)
        tl.store(unmet + me, wanted, there)
