"""The work that is timed."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch

from torchnorms.engines.lifetimes import Lifetimes
from torchnorms.engines.resources import checked_device, usable_threads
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
GPU_BATCHES = (8192, 65536)
SIDES = (10, 32, 100)


@dataclass(frozen=True)
class Case:
    varied: str  # the series that it belongs to: norms, seeds, grid or threads
    game: str
    engine: str = "fused"
    device: str = "cpu"
    norms: int = 1024
    seeds: int = 1
    side: int = 10
    threads: int = 1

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
        )


def devices(asked: str) -> list[torch.device]:
    """The CPU, and a GPU if one is asked for or, with `auto`, is there."""
    if asked.strip().lower() == "auto":
        asked = "cuda" if torch.cuda.is_available() else "cpu"
    return list(dict.fromkeys([torch.device("cpu"), checked_device(asked)]))


def plan(all_devices: list[torch.device]) -> list[Case]:
    """Each series varies one thing. All threads are used, but in the series over threads."""
    most, gpus = usable_threads(), [str(device) for device in all_devices if device.type == "cuda"]
    batches = BATCHES + GPU_BATCHES if gpus else BATCHES
    engines = [("fused", "cpu"), ("tensor", "cpu"), ("plain", "cpu")]
    engines += [(engine, gpu) for gpu in gpus for engine in ("tensor", "plain")]
    planned = []
    for game in GAMES:
        for engine, device in engines:
            base = Case("norms", game, engine, device, threads=most if device == "cpu" else 1)
            sizes = BATCHES if engine != "fused" and device == "cpu" else batches
            changes: list[dict[str, Any]] = [{"norms": norms} for norms in sizes]
            if engine != "plain":
                changes += [{"varied": "seeds", "norms": 1, "seeds": 128}]
                changes += [{"varied": "grid", "norms": 64, "side": side} for side in SIDES]
            if engine != "plain" and device == "cpu":
                threads = sorted({1, min(2, most), max(1, most // 2), most})
                changes += [{"varied": "threads", "seeds": most, "threads": n} for n in threads]
            planned += [dataclasses.replace(base, **change) for change in changes]
    return planned
