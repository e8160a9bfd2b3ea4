"""What studies cost: in agent-steps, as a share of the paper's, and in time on this machine."""

import dataclasses
import math
import time
from collections.abc import Iterable, Sequence

import numpy as np

from torchnorms.experiment.jobs import Job
from torchnorms.experiment.running.cohorts import lanes_of
from torchnorms.games.pasture import Pasture
from torchnorms.paper.sizes import game_of, sizes_of
from torchnorms.paper.studies.cache import Part
from torchnorms.paper.studies.curves import HORIZONS
from torchnorms.paper.studies.measures import TRANSFER_STEPS
from torchnorms.paper.studies.plan import LEARNERS, RATES
from torchnorms.paper.table import Row
from torchnorms.search.strategy import Run

_PROBE_STEPS = 500
# Dead pastures are left early. These are the shares of its steps that a search pays for.
_PAID_FOR = {
    "pasture_1": 0.05,
    "pasture_2": 0.9,
    "pasture_3": 0.1,
    "pasture_4": 0.3,
    "pasture_5": 0.9,
}


def agent_steps(job: Job) -> int:
    """Of its search, before early exits."""
    config, space = job.config, job.config.space()
    trial = config.evolution.ask(Run(space, 10**12, np.random.default_rng(0)))
    steps = (trial and trial.steps) or config.game.steps
    return job.runs * config.evolution.lifetimes(space) * steps * space.cells


def distinct(jobs: Iterable[Job]) -> list[Job]:
    """What is computed: of jobs that are the same but for their runs, the largest."""
    found: dict[str, Job] = {}
    for job in jobs:
        if job.id not in found or job.runs > found[job.id].runs:
            found[job.id] = job
    return list(found.values())


def size_row(part: Part) -> Row:
    """How large a part is, in words and beside the paper's."""
    size, full = part.size, sizes_of("paper")
    runs = "independent runs" if part.settings[0].independent else "runs"
    words = f"{size.runs} {runs} × {size.evaluations} evaluations × {size.replicates} lifetimes"
    if part.study == "comparison":
        words += f"; {size.archive_runs} archive runs; {size.generations} GA generations"
    if part.study == "seeds":
        words = f"{size.repeats} × {words}"
    whole = Part(dataclasses.replace(part.plan, sizes=full), part.study, part.environment)
    ours, papers = (sum(map(agent_steps, _own_jobs(one))) for one in (part, whole))
    return {
        "study": part.study,
        "environment": part.environment,
        "size": f"{words}; {size.fresh} fresh lifetimes",
        "seed": part.plan.seed,
        "agent_steps": ours,
        "at_paper_scale": papers,
    }


def _own_jobs(part: Part) -> list[Job]:
    return part.jobs[1:] if part.study == "learning-rate" else part.jobs


class TimeEstimator:
    """Times a few short lifetimes, in batches as wide as the work's own."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._environments = {job.id: part.environment for part in parts for job in part.jobs}
        self._rates: dict[tuple[type, int], float] = {}

    def measuring_seconds(self) -> float:
        return sum(map(self._measuring_seconds, self._parts))

    def search_seconds(self, cohort: Sequence[Job]) -> float:
        paid_for = [_PAID_FOR.get(self._environments[job.id], 1) for job in cohort]
        lanes = sum(share * lanes_of(job) for share, job in zip(paid_for, cohort, strict=True))
        seconds = 0.0
        for share, job in zip(paid_for, cohort, strict=True):
            config, strategy = job.config, job.config.evolution
            width = getattr(strategy, "population", getattr(strategy, "offspring", 1))
            fresh = 1.5 * job.runs * config.evaluation.replicates * config.game.steps * 100
            searching = agent_steps(job) / self._rate(job, math.ceil(width * lanes))
            seconds += share * (searching + fresh / self._rate(job, math.ceil(lanes)))
        return seconds

    def _measuring_seconds(self, part: Part) -> float:
        job, size, game = part.jobs[0], part.size, game_of(part.environment)
        if part.study == "comparison":
            steps = (len(part.jobs) + len(LEARNERS)) * size.fresh * HORIZONS[game] * 100
            return steps / self._rate(job, 1) + size.solver_seconds * (game == "settlement")
        if part.study == "learning-rate":
            steps = len(RATES) * job.runs * size.transfers * TRANSFER_STEPS * 100
            steps *= 2 if game == "settlement" else 1  # its own runs get long lifetimes too
            best = len(RATES) * size.fresh * TRANSFER_STEPS * 100
            return steps / self._rate(job, lanes_of(job)) + best / self._rate(job, 1)
        return 0.0

    def _rate(self, job: Job, width: int) -> float:
        """Agent-steps a second."""
        game, width, evaluator = job.config.game, min(width, 32), job.config.evaluator()
        if (type(game), width) not in self._rates:
            if isinstance(game, Pasture):  # one that no norm can kill
                game = Pasture(natural_growth=0.5, greedy_need=5, considerate_need=2)
            roles, rates = len(game.roles), []
            norms = np.random.default_rng(0).uniform(-1, 1, (width, roles, roles))
            for _ in range(3):  # the first may compile
                began = time.perf_counter()
                lives = evaluator.play(
                    norms,
                    range(16),
                    settings=[job.config.setting._replace(game=game)],
                    steps=_PROBE_STEPS,
                    payoff_only=True,
                )
                rates.append(lives.agent_steps / (time.perf_counter() - began))
            self._rates[type(game), width] = max(rates)
        return self._rates[type(game), width]
