"""What clauses and imperfect monitoring cost, against the rate of a plain norm. From the root:

    python -m benchmarks.clauses [--rounds N]

Each round plays every case once, with 1,024 norms on one thread, and is timed in CPU seconds.
"""

import argparse
import statistics
import time

import numpy as np

import torchnorms as tn
from torchnorms.benchmark.cases import NORMS

GAME, PLAIN = tn.Settlement(), NORMS["settlement"]
RULES = {"hunter": {"cleaner": 0.15, "soldier": 0.15}}
TAX = tn.Norm(
    GAME.roles,
    {"hunter": {"forager": -2.28}, "tax": {"per": "income", "split": True, "rules": RULES}},
)
CASES = {
    "plain": (PLAIN, {}),
    "a tax that is given, split": (TAX, {}),
    "a tax that is taken, split": (TAX.mirrored(), {}),
    "detection 0.9": (PLAIN, {"detection": 0.9}),
    "detection 0.7, confusion 0.2": (PLAIN, {"detection": 0.7, "confusion": 0.2}),
}


def varied(given: object) -> list[tn.Norm]:
    """With each amount moved by up to a tenth."""
    norm = tn.Norm(GAME.roles, given)
    factors = np.random.default_rng(0).uniform(0.9, 1.1, (1024, *norm.to_array().shape))
    return [tn.Norm.from_array(GAME.roles, one, norm.clauses) for one in norm.to_array() * factors]


def rate(norms: list[tn.Norm], monitoring: dict[str, float]) -> float:
    began, rules = time.process_time(), tn.Sanctioning(**monitoring)
    lives = tn.simulate(GAME, norms, range(4), sanctioning=rules, threads=1, device="cpu")
    return lives.agent_steps / (time.process_time() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    work = [(varied(norm), monitoring) for norm, monitoring in CASES.values()]
    # The first round compiles.
    _, *rounds = ([rate(*one) for one in work] for _ in range(1 + parser.parse_args().rounds))
    for name, rates in zip(CASES, np.transpose(rounds), strict=True):
        ratios = rates / np.transpose(rounds)[0]
        print(
            f"{name:30} {statistics.median(rates) / 1e6:5.0f} M agent-steps a second, "
            f"{statistics.median(ratios):.2f} of plain ({ratios.min():.2f} to {ratios.max():.2f})"
        )


if __name__ == "__main__":
    main()
