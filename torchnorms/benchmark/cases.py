"""The work that is timed."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch

from torchnorms.engines.resources import usable_threads
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.engines.simulate import simulate
from torchnorms.games.pasture import Pasture
from torchnorms.games.settlement import Settlement
from torchnorms.learners.values import Learning
from torchnorms.model.norm import Norm
from torchnorms.model.topology import Torus

GAMES = {"settlement": Settlement(), "pasture": Pasture(0.5, 0.5)}
NORMS = {
    "settlement": {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}},
    "pasture": {  # it keeps the pasture alive, so that every step has all of its work
        "greedy": {"greedy": -2, "considerate": 1},
        "considerate": {"greedy": -2, "considerate": 0.7},
        "worker": {"greedy": -2},
    },
}
STEPS = 500
BATCHES = (1, 16, 128, 1024)
GPU_BATCHES = (2048, 4096, 8192, 16384, 32768, 65536)
SIDES = (10, 32, 100)


@dataclass(frozen=True)
class Case:
    varied: str  # the series that it belongs to: norms, seeds, grid, threads or batch
    game: str
    engine: str = "fused"
    device: str = "cpu"
    norms: int = 1024
    seeds: int = 1
    side: int = 10
    threads: int = 1
    payoff_only: bool = False

    @cached_property
    def matrices(self) -> np.ndarray:
        """The game's norm, with each amount moved by up to a tenth."""
        matrix = Norm(GAMES[self.game].roles, NORMS[self.game]).matrix
        return matrix * np.random.default_rng(0).uniform(0.9, 1.1, (self.norms, *matrix.shape))

    @cached_property
    def topology(self) -> Torus:
        return Torus(self.side, self.side)

    def play(self, steps: int = STEPS, norms: Any = None) -> Lifetimes:
        return simulate(
            GAMES[self.game],
            self.matrices if norms is None else norms,
            range(self.seeds),
            learning=Learning(steps=steps, window=max(1, 101 * steps // STEPS)),
            topology=self.topology,
            engine=self.engine,
            device=self.device,
            threads=self.threads,
            payoff_only=self.payoff_only,
        )


def plan(all_devices: list[torch.device]) -> list[Case]:
    """Each series varies one thing. All threads are used, but in the series over threads."""
    most, gpus = usable_threads(), [str(device) for device in all_devices if device.type == "cuda"]
    engines = [(engine, device) for engine in ("fused", "tensor") for device in ("cpu", *gpus)]
    planned = []
    for game in GAMES:
        for engine, device in [*engines, ("plain", "cpu")]:
            on_cpu = device == "cpu"
            base = Case("norms", game, engine, device, threads=most if on_cpu else 1)
            changes: list[dict[str, Any]] = [{"norms": norms} for norms in BATCHES]
            if engine == "fused" and gpus:
                changes += [{"norms": norms} for norms in GPU_BATCHES]
                changes += [{"varied": "seeds", "norms": 1, "seeds": 8192}]
                changes += [{"varied": "batch", "seeds": 64}]
                changes += [{"varied": "batch", "seeds": 64, "payoff_only": True}]
            elif not on_cpu:
                changes += [{"norms": 8192}, {"norms": 65536}]
            if engine != "plain" and on_cpu:
                changes += [{"varied": "seeds", "norms": 1, "seeds": 128}]
                changes += [{"varied": "grid", "norms": 64, "side": side} for side in SIDES]
                threads = sorted({1, min(2, most), max(1, most // 2), most})
                changes += [{"varied": "threads", "seeds": most, "threads": n} for n in threads]
            planned += [dataclasses.replace(base, **change) for change in changes]
    return planned
