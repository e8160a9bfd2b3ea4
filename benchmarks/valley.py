"""The gallery's valley against the settlement, on one thread: `python -m benchmarks.valley`.

Each call of `simulate` plays 1,024 norms for 500 steps, and traces its game anew. The games take
turns, so all meet the same noise.
"""

import statistics
import time
from typing import Any

import numpy as np
from torch import Tensor

import torchnorms as tn
from benchmarks.compare import ROOT, THREE
from examples.valley import Field, Valley

NORMS, ROUNDS = 1024, 7
EVOLVED = {
    "farmer": {"composter": 0.89},
    "herder": {"irrigator": 0.29},
    "irrigator": {"farmer": -0.8},
}


class DatedValley(Valley):
    """The same valley, but its date comes from `day.step`, so that each step is traced."""

    def settle(self, payoff: Tensor, field: Field, day: tn.Day) -> tuple[Tensor, Field]:
        date = field["date"].new_full(field["date"].shape, day.step % self.year)
        return super().settle(payoff, field | {"date": date}, day)


def rate(game: tn.Game, norm: Any) -> float:
    """Agent-steps a second of this process's CPU time, for norms within 10% of this one."""
    matrix = tn.Norm(game.roles, norm).matrix
    norms = matrix * np.random.default_rng(0).uniform(0.9, 1.1, (NORMS, *matrix.shape))
    began = time.process_time()
    steps = tn.simulate(game, norms, engine="fused", device="cpu", threads=1).agent_steps
    return steps / (time.process_time() - began)


def main() -> None:
    fertility = np.loadtxt(ROOT / "examples/valley_fertility.csv", delimiter=",")
    works = {
        "settlement": (tn.Settlement(), THREE),
        "valley": (Valley(fertility), EVOLVED),
        "valley, dated by day.step": (DatedValley(fertility), EVOLVED),
    }
    _compiling, *rounds = ([rate(*work) for work in works.values()] for _ in range(1 + ROUNDS))
    print("| game | M agent-steps a second | share of settlement's |\n|---|---|---|")
    for number, name in enumerate(works):
        middle = statistics.median(rates[number] for rates in rounds) / 1e6
        shares = sorted(rates[number] / rates[0] for rates in rounds)
        share = f"{statistics.median(shares):.2f} ({shares[0]:.2f}–{shares[-1]:.2f})"
        print(f"| {name} | {middle:.3g} | {share} |")


if __name__ == "__main__":
    main()
