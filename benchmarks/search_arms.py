"""One arm of benchmarks/search.py: a search, whole or with a part left out, scored afresh."""

import contextlib
import dataclasses
import re
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torchnorms.config.resolve import load_config
from torchnorms.experiment.jobs import Job
from torchnorms.files.records import FORMAT, read_json, write_json
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.search.archive.mutation import Mutation
from torchnorms.search.archive.strategy import ArchiveStrategy
from torchnorms.search.merging import asking, together
from torchnorms.search.run_batch import RunBatch
from torchnorms.search.scores import ScoreRequest
from torchnorms.search.space import Space
from torchnorms.search.strategy import Run, Scores, Strategy, Trial


class UniformAmounts(Mutation):
    def amounts(self, space: Space, rng: np.random.Generator, entries: np.ndarray) -> np.ndarray:
        return rng.uniform(0, space.high.max(), len(entries))


def _tell_blindly(self: ArchiveStrategy, run: Run, trial: Trial, scores: Scores) -> None:
    ArchiveStrategy.tell(self, run, trial, scores._replace(life_payoff=0 * scores.life_payoff))


def _paced(**changes: Any) -> dict[str, Any]:
    paces = {"_quiet": ArchiveStrategy._quiet, "_noisy": ArchiveStrategy._noisy}
    return {name: allocation._replace(**changes) for name, allocation in paces.items()}


def _varied(**changes: Any) -> dict[str, Any]:
    return {"_mutation": Mutation(**changes)}


# What a subclass of ArchiveStrategy overrides to do without each part.
PARTS: dict[str, dict[str, Any]] = {
    "log-uniform amounts": {"_mutation": UniformAmounts()},
    "parents at each rule count": {"_front_share": 0.0},
    "climbing before collapse": {"tell": _tell_blindly},
    "retries": _paced(retried=(0, 0)),
    "race": _paced(heats=()),
    "more replicates in noise": {"_noisy": ArchiveStrategy._quiet},
    "shift to fine changes": _varied(late_scaling=1, last_steps=Mutation().first_steps),
    "mirror": _varied(mirror=0),
    "borrow": _varied(borrow=0),
    "second mutation": _varied(twice=0),
    "mirror, borrow and second mutation": _varied(twice=0, mirror=0, borrow=0),
    "pruning": {"_pruning_trial": lambda *_: None},
}


def reduced(strategy: Strategy, part: str) -> Strategy:
    return type("Reduced", (ArchiveStrategy,), PARTS[part])(**dataclasses.asdict(strategy))


class Arm(NamedTuple):
    """For each run, the answer's mean fresh payoff and its number of rules."""

    payoff: np.ndarray
    rules: np.ndarray
    fitness: np.ndarray
    search_share: float  # of the wall time: all that was spent outside `simulate`


def measured(folder: Path, environment: str, keys: list[str], without: str | None = None) -> Arm:
    """An arm is kept in the folder, and is not run again."""
    config = load_config(environment, *keys)
    part = "-without-" + re.sub(r"\W+", "-", without) if without else ""
    strategy = config.evolution
    path = folder / f"{Path(environment).stem}-{Job('train', config).id}-{strategy.runs}{part}.json"
    if not path.exists():
        strategy = reduced(strategy, without) if without else strategy
        run_batch = RunBatch(strategy, config.space(), config.evaluator(), config.seed)
        began, playing = time.perf_counter(), 0.0
        while run_batch.active:
            requests, asked = next(generation := run_batch.advancing()), time.perf_counter()
            answers = together([asking(request) for request in requests])
            playing += time.perf_counter() - asked
            with contextlib.suppress(StopIteration):
                generation.send(answers)
        share = 1 - playing / (time.perf_counter() - began)
        norms = np.array([run.best.norm for run in run_batch.runs])
        seeds = replicate_seeds(config.evaluation.replicates, config.seed, "report")
        payoff = ScoreRequest(run_batch.evaluator, norms, seeds).played().mean
        found = {"norms": norms.tolist(), "payoff": payoff.tolist(), "search_share": share}
        write_json(path, {"format": FORMAT, "config": config.keys, **found})
    stored = read_json(path)
    norms, payoff = np.array(stored["norms"]), np.array(stored["payoff"])
    rules = np.count_nonzero(norms, axis=(1, 2))
    return Arm(payoff, rules, config.space().fitness(norms, payoff), stored["search_share"])
