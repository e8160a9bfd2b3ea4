"""Which engine serves, and how a batch is cut so that its pieces fit memory and fill the cores."""

import math
from typing import Any, NamedTuple

import torch

from torchnorms.base.errors import refusal
from torchnorms.base.parameters import checked
from torchnorms.engines.fused import engine as fused
from torchnorms.engines.interface import Engine, Setup
from torchnorms.engines.resources import checked_device, free_gpu_memory, require_memory
from torchnorms.engines.tensor import PlainEngine, TensorEngine
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning

ENGINES: dict[str, type[Engine]] = {
    "fused": fused.FusedEngine,
    "tensor": TensorEngine,
    "plain": PlainEngine,
}
FUSED_CELLS = 2**20  # cells of all worlds in a piece; about 40 MB
TENSOR_CELLS = 2**17  # tensors of this size stay in the cache, and outweigh the cost of a call
SMALL_CELLS = 2**16  # a piece below this size is mostly overhead
CPU_DRAW_BYTES = 2**21
GPU_DRAW_BYTES = 2**28


class Piece(NamedTuple):
    norms: slice
    seeds: slice


def choose_engine(
    game: Game, learning: Learning, engine: Any, device: Any
) -> tuple[str, torch.device]:
    """Resolve `auto`: the fused engine where it serves, else tensors on a GPU if there is one."""
    engine = checked("engine", engine, str, choices=("auto", *ENGINES))
    automatic = isinstance(device, str) and device.strip().lower() == "auto"
    chosen_device = torch.device("cpu") if automatic else checked_device(device)
    obstacle = (
        fused.obstacle(game, learning) if chosen_device.type == "cpu" else "it runs on the CPU only"
    )
    if engine == "fused" and obstacle:
        raise refusal(
            "engine", f"fused cannot serve, since {obstacle}; allowed: auto, tensor, plain"
        )
    if engine in ("auto", "fused") and not obstacle:
        return "fused", chosen_device
    if automatic and torch.cuda.is_available():
        chosen_device = torch.device("cuda")
    return "tensor" if engine == "auto" else engine, chosen_device


def draw_bytes(setup: Setup) -> int:
    """About what one step of one seed draws."""
    return 8 * len(setup.topology.neighbours.targets) + 24 * setup.topology.cells


def chunk_steps(setup: Setup, seeds: int) -> int:
    budget = CPU_DRAW_BYTES
    if setup.device.type == "cuda":
        budget = min(GPU_DRAW_BYTES, free_gpu_memory(setup.device) // 8)
    return max(1, budget // (seeds * draw_bytes(setup)))


def world_bytes(setup: Setup, engine: str) -> int:
    """About what one world takes while it is being simulated, temporaries included."""
    cells, roles = setup.topology.cells, len(setup.game.roles)
    if engine == "fused":
        return 4 * cells * (roles + 6)
    return 4 * cells * (8 * roles + 24) + 48 * len(setup.topology.neighbours.targets)


def cut(setup: Setup, engine: str, norms: int, seeds: int, threads: int) -> list[Piece]:
    cells, each = setup.topology.cells, world_bytes(setup, engine)
    unit = 1  # a piece's norms are a multiple of this
    if setup.device.type == "cuda":
        worlds = free_gpu_memory(setup.device) // 2 // (each + draw_bytes(setup))
    elif engine == "fused":
        worlds = FUSED_CELLS // cells
        unit = fused.widest() if worlds >= fused.NARROW else fused.NARROW
    else:
        shared_out = max(SMALL_CELLS // cells, math.ceil(norms * seeds / threads))
        worlds = min(TENSOR_CELLS // cells, shared_out, 2**28 // each)
    worlds = max(worlds, unit)

    # A piece of norms draws its seed's numbers again, so norms are cut no finer than needed.
    units = math.ceil(norms / unit)
    parts = math.ceil(units / (worlds // unit))
    if engine == "fused" and seeds < 4 * threads:
        share = threads // math.gcd(seeds, threads)
        parts = min(units, math.ceil(parts / share) * share)
    some_norms = math.ceil(units / parts) * unit
    lanes = min(some_norms, norms)
    if engine == "fused":
        lanes = max(lanes, fused.width_for(lanes))
        # Seeds share a piece to spare calls, unless each one's survivors can be packed by itself.
        rounds = math.ceil(seeds / threads / max(1, SMALL_CELLS // cells // lanes))
        together = 1 if fused.leaves_dead(setup) else math.ceil(seeds / threads / rounds)
    else:
        together = math.ceil(seeds / math.ceil(seeds / max(1, worlds // lanes)))
    some_seeds = max(1, together)

    pieces = [
        Piece(slice(n, min(n + some_norms, norms)), slice(s, min(s + some_seeds, seeds)))
        for s in range(0, seeds, some_seeds)
        for n in range(0, norms, some_norms)
    ]
    at_once = min(threads, len(pieces)) * some_seeds
    require_memory(
        at_once * (lanes * each + 2 * draw_bytes(setup)),
        f"simulating worlds of {cells:,} cells",
        "use fewer cells or threads",
        setup.device,
    )
    return pieces
