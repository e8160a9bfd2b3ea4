"""Cutting a batch into pieces that fit memory and fill the cores."""

import itertools
import math

import numpy as np
import torch

from torchnorms.compiler.cuda import WARP
from torchnorms.engines import fused
from torchnorms.engines.interface import Piece, Setup
from torchnorms.engines.resources import free_gpu_memory, require_memory

FUSED_CELLS = 2**20  # cells of all worlds in a piece; about 40 MB
TENSOR_CELLS = 2**17  # tensors of this size stay in the cache, and outweigh the cost of a call
SMALL_CELLS = 2**16  # a piece below this size is mostly overhead
ONE_WORLD_CELLS = 2**14  # of all worlds in a piece, where they are played one at a time
LEAST_CHUNK = 32  # steps for which a block of worlds stays in the cache
GPU_THREADS = 512  # for each of a GPU's processors: about what runs at once


def world_bytes(setup: Setup, engine: str) -> int:
    """About what one world takes while it is being simulated, temporaries included."""
    cells, roles = setup.topology.cells, len(setup.game.roles)
    rows = sum(math.prod(setup.shape(entry)[1:]) for entry in setup.rows)
    if engine == "fused":
        return 4 * cells * (rows + (5 if setup.device.type == "cpu" else 2 * rows + 16))
    return 4 * cells * (4 * roles + 4 * rows + 20) + 48 * len(setup.topology.neighbours.targets)


def gpu_worlds(setup: Setup, engine: str) -> int:
    """The most in a piece. A launch of more threads than run at once would only last longer."""
    fit = free_gpu_memory(setup.device) // 2 // (world_bytes(setup, engine) + setup.draw_bytes)
    processors = torch.cuda.get_device_properties(setup.device).multi_processor_count
    return min(fit, processors * GPU_THREADS) if engine == "fused" else fit


def alike_together(whole: Piece, norms: np.ndarray) -> Piece:
    """With norms of the same rules side by side, where they can skip the same agents."""
    rules = norms[whole.norms].reshape(len(whole.norms), -1, norms.shape[-1]) != 0
    order = np.lexsort(np.concatenate([rules.reshape(len(rules), -1), rules.any(axis=2)], axis=1).T)
    return whole._replace(norms=whole.norms[order], settings=whole.settings[order])


def by_replicates(whole: Piece, played: np.ndarray) -> list[Piece]:
    """Each norm under those seeds alone that `played[norms, seeds]` marks."""
    own = played[whole.norms]
    changes = np.flatnonzero((own[:, 1:] != own[:, :-1]).any(axis=0)) + 1
    return [
        whole._replace(norms=whole.norms[some], settings=whole.settings[some], seeds=slice(a, b))
        for a, b in itertools.pairwise([0, *changes.tolist(), own.shape[1]])
        if (some := own[:, a]).any()
    ]


def cut(whole: Piece, threads: int) -> list[Piece]:
    setup, engine, norms = whole.setup, whole.engine, len(whole.norms)
    seeds = whole.seeds.stop - whole.seeds.start
    cells, each = setup.topology.cells, world_bytes(setup, engine)
    unit = 1  # a piece's norms are a multiple of this
    in_blocks = engine == "fused" and setup.device.type == "cpu" and not setup.one_world
    if setup.device.type == "cuda":
        worlds = gpu_worlds(setup, engine)
    elif in_blocks:
        worlds = FUSED_CELLS // cells
        unit = max(width for width in fused.widths() if width <= max(4, 4 * worlds))
    elif engine == "fused":
        # Where lifetimes differ in length, small pieces let threads end together.
        shares = threads * (4 if fused.leaves_dead(setup) else 1)
        worlds = min(ONE_WORLD_CELLS // cells, math.ceil(norms * seeds / shares))
    else:
        shared_out = max(SMALL_CELLS // cells, math.ceil(norms * seeds / threads))
        worlds = min(TENSOR_CELLS // cells, shared_out, 2**28 // each)
    worlds = max(worlds, unit)

    # A piece of norms draws its seed's numbers again, so norms are cut no finer than needed.
    units = math.ceil(norms / unit)
    parts = math.ceil(units / (worlds // unit))
    if in_blocks and seeds < 4 * threads:
        share = threads // math.gcd(seeds, threads)
        parts = min(units, math.ceil(parts / share) * share)
    some_norms = math.ceil(units / parts) * unit
    lanes = min(some_norms, norms)
    if in_blocks:
        lanes = max(lanes, fused.width_for(lanes))
        most = SMALL_CELLS // cells // lanes  # seeds share a piece to spare calls
        if fused.shares_draws(lanes, cells):
            most = min(most, setup.drawn_steps(1) // LEAST_CHUNK)
        if fused.leaves_dead(setup):  # lifetimes differ in length, and threads should end together
            most = 1 if fused.shares_draws(lanes, cells) else min(most, seeds // (4 * threads))
        together = math.ceil(seeds / threads / math.ceil(seeds / threads / max(1, most)))
    else:
        together = math.ceil(seeds / math.ceil(seeds / max(1, worlds // lanes)))
    some_seeds = max(1, together)

    pieces = [
        whole._replace(
            norms=whole.norms[n : n + some_norms],
            settings=whole.settings[n : n + some_norms],
            seeds=slice(s, min(s + some_seeds, whole.seeds.stop)),
        )
        for s in range(whole.seeds.start, whole.seeds.stop, some_seeds)
        for n in range(0, norms, some_norms)
    ]
    at_once = min(threads, len(pieces)) * some_seeds
    needed = at_once * (lanes * each + 2 * setup.draw_bytes)
    if setup.device.type == "cuda" and engine == "fused":  # one piece at a time, in whole warps
        needed = max(some_seeds * lanes, WARP) * each
    require_memory(
        needed,
        f"simulating worlds of {cells:,} cells",
        "use fewer cells or threads",
        setup.device,
    )
    return pieces
