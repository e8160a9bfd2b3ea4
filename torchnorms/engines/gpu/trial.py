"""A GPU's kernels are used only after they have matched the CPU on a small batch."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.base.errors import first_line
from torchnorms.compiler.tracing.step import NOTES
from torchnorms.engines.arguments.beginning import trial_worlds
from torchnorms.engines.fused import FusedEngine, variant_of
from torchnorms.engines.gpu.engine import GpuEngine, GpuPasses
from torchnorms.engines.interface import Setup
from torchnorms.engines.notices import notice
from torchnorms.model.ordered import Passes, Sight, Weights
from torchnorms.model.randomness.draws import DeviceDraws, Draws
from torchnorms.model.topology import Torus

TRIAL_CELLS = 1600  # agent-steps of each world
_VERDICTS: dict[tuple[Any, ...], str | None] = {}  # by GPU and kernel


def fused_fault(setup: Setup) -> str | None:
    """Why the GPU of this setup cannot be trusted with its kernels, if so."""
    for stretch in setup.programs[0].stretches(setup.steps):
        key = setup.device, variant_of(setup, stretch)
        if key not in _VERDICTS:
            steps = stretch.steps[: max(1, TRIAL_CELLS // setup.topology.cells)]
            _VERDICTS[key] = _fault(functools.partial(_fused_matches, replace(setup, steps=steps)))
        if _VERDICTS[key]:
            return _VERDICTS[key]
    return None


@functools.cache
def gpu_passes(device: torch.device) -> Passes:
    """The emitted passes if they load and are right, else the torch loop."""
    if fault := _fault(lambda: matches_cpu(GpuPasses(device), device)):
        notice(f"On {device}, sanctions take a launch for each visit, which is very slow: {fault}.")
        return Passes()
    return GpuPasses(device)


def _fault(matches: Callable[[], bool]) -> str | None:
    try:
        return None if matches() else "a kernel gave other results there than on the CPU"
    except Exception as error:  # no bindings, or a driver that cannot load the kernel
        return first_line(error)


def _fused_matches(setup: Setup) -> bool:
    """Warps that span seeds, and one that is not full."""
    piece, rules, seeds, start = trial_worlds(setup, 13, [0, 1, 2**64 - 1])
    names = [*setup.rows] * (not setup.payoff_only) + [*NOTES, "moved"] * setup.watched
    found = []
    for engine in (kind(piece, rules, seeds, start) for kind in (GpuEngine, FusedEngine)):
        engine.advance(engine.draws(seeds, setup.steps, setup.topology), watch=True)
        found.append([*engine.finish(), *map(engine.frame, names)])
    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*found, strict=True))


def matches_cpu(passes: Passes, device: torch.device) -> bool:
    pairs = zip(_results(passes, device), _results(Passes(), torch.device("cpu")), strict=True)
    return all(torch.equal(theirs.cpu(), ours) for theirs, ours in pairs)


def _results(passes: Passes, device: torch.device) -> list[Tensor]:
    """Uneven degrees, tight budgets, and warps that span seeds or are not full."""
    grid, seeds, norms, roles = Torus(3, 4, wrap=False), 3, 15, 5
    random, shape = np.random.default_rng(0), (seeds, grid.cells, norms)

    def sent(array: np.ndarray, dtype: torch.dtype = torch.float32) -> Tensor:
        return torch.tensor(array, dtype=dtype, device=device)

    draws = DeviceDraws(Draws(range(seeds), range(1), grid), device)
    stock, need = (sent(random.uniform(-1, 4, shape).clip(0)) for _ in range(2))
    rules = random.normal(size=(roles, roles, norms)) * (random.random((roles, roles, norms)) < 0.6)
    sanctions = (
        sent(random.integers(roles, size=shape), torch.int32),
        sent(rules),
        draws.visits(0, "sanction", grid.neighbours),
        sent(random.random(shape[:2]) < 0.8, torch.bool),
    )
    both, held = torch.cat([sanctions[1], -sanctions[1]]), sent(random.integers(2, size=shape))
    weights = Weights(need, sent(random.integers(1, 4, size=(roles, *shape))))
    draw, guess = draws.sightings(0, "uniform", roles)
    sight = Sight(draw, guess, 0.8, 0.3)
    found = [
        *passes.transfer(stock, *sanctions, 1.0, weights=weights, sight=sight),
        *passes.transfer(stock, sanctions[0], both, *sanctions[2:], -0.5, holds=held),
        *passes.transfer(stock, *sanctions, 1.0),
        *passes.transfer(stock, *sanctions, 0.3, watch=True),
        *passes.take(stock, need, draws.visits(0, "take", grid.neighbourhoods)),
    ]
    return [tensor for tensor in found if tensor is not None]
