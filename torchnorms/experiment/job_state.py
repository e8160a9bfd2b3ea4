"""A job in progress, done a step at a time: the search, then the fresh scores. No files."""

import dataclasses
import math
import time
from typing import Any

import numpy as np

from torchnorms.config.dependencies import Dependencies
from torchnorms.config.plugins import user_code_errors
from torchnorms.engines.notices import notice
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.scoring import FreshRequest
from torchnorms.files.packing import packed, unpacked
from torchnorms.model.clauses import names_of
from torchnorms.model.norm import Norm
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.search.evaluator import Evaluator
from torchnorms.search.merging import Work, asking, completed
from torchnorms.search.run_batch import RunBatch
from torchnorms.search.scores import ScoreRequest
from torchnorms.search.strategy import AcceptedNorm

REPORTED_AT_ONCE = 64  # norms, about
SEARCH_SHARE = 0.95  # of the progress bar


def searched(result: Result, job: Job) -> dict[str, Any]:
    """A saved state in which a result's searches are over, and its norms are not scored yet."""
    space = job.config.space()
    budget, runs = job.config.evolution.lifetimes(space), []
    for entry in result.runs:
        last = entry.path[-1].generation
        front = [[last, space.array(one.norm), 0.0, None] for one in entry.front]
        own = {"active": False, "generation": last + 1, "memory": {}}
        own |= {"lifetimes_left": budget - entry.lifetimes, "front": front}
        runs.append(own | {"path": [list(accepted) for accepted in entry.path]})
    saved = {"engine": result.engine, "device": result.device, "seconds": 0.0}
    return saved | {"runs": packed(runs), "entries": [], "baseline": None}


class JobState:
    def __init__(self, job: Job, saved: dict[str, Any] | None = None) -> None:
        """`saved` may have fewer runs than the job, or more."""
        self.job, self.config, evolution = job, job.config, job.config.evolution
        space = self.config.space() if job.searches else None
        clauses = space.definitions if space else self.config.norm.clauses
        self.evaluator = self.config.evaluator().under(clauses)
        self.run_batch = space and RunBatch(evolution, space, self.evaluator, self.config.seed)
        self.engine = ""
        self.device: str | None = None  # all that have played a part of it
        self.entries: list[Entry] = []
        self.baseline: Entry | None = None
        self.seconds = 0.0  # of all steps, in every process
        self._needed_elsewhere: Dependencies = {}
        if saved:
            self._needed_elsewhere = saved.get("dependencies", {})
            roles = self.config.game.roles
            self.engine, self.seconds = saved["engine"], saved["seconds"]
            self.device = saved.get("device")
            if saved.get("measures", []) == self._measures:  # else the norms are scored again
                self.entries = [Entry.from_json(one, roles) for one in saved["entries"][: job.runs]]
                self.baseline = saved["baseline"] and Entry.from_json(saved["baseline"], roles)
            if self.run_batch:
                self.run_batch.restore(unpacked(saved["runs"]))
        self.checked = False

    def saved(self) -> dict[str, Any]:
        """All that is needed to go on, as plain JSON."""
        runs = self.run_batch.saved() if self.run_batch else []
        return {
            "engine": self.engine,
            "device": self.device,
            "seconds": self.seconds,
            "runs": packed([run if run["active"] else run | {"memory": {}} for run in runs]),
            "entries": [entry.to_json() for entry in self.entries],
            "baseline": self.baseline and self.baseline.to_json(),
            "measures": self._measures,
            "dependencies": self.dependencies(),
        }

    @property
    def _measures(self) -> list[str]:
        return self.config.keys["evaluation"]["measures"]

    def dependencies(self) -> Dependencies:
        return self.job.dependencies() | self._needed_elsewhere

    @property
    def done(self) -> bool:
        return len(self.entries) == self.job.runs

    @property
    def progress(self) -> float:
        searched = self.run_batch.progress if self.run_batch else self.done
        return SEARCH_SHARE * searched + (1 - SEARCH_SHARE) * len(self.entries) / self.job.runs

    @property
    def status(self) -> str:
        if not (self.run_batch and self.run_batch.active):
            return "done" if self.done else "scoring on fresh seeds"
        leader = self.leader()
        found = f", best score {leader.score:.2f}" if leader else ""
        return f"generation {self.run_batch.generation}{found}"

    def leader(self) -> AcceptedNorm | None:
        """The fittest answer so far, as the search sees it."""
        if not self.run_batch:
            return None
        fitness = self.run_batch.space.fitness
        answers = [run.best for run in self.run_batch.runs if run.path]
        return max(answers, key=lambda one: float(fitness(one.norm, one.score)), default=None)

    @property
    def position(self) -> tuple[int, int]:
        """Jobs of one seed that are at the same position ask for the same seeds next."""
        if self.run_batch and self.run_batch.active:
            return 0, self.run_batch.generation
        return 1, 0 if self.config.evolution.shared_seeds else len(self.entries)

    def step(self) -> None:
        began = time.perf_counter()
        completed(self.stepping())
        self.seconds += time.perf_counter() - began

    def stepping(self) -> Work[None]:
        if not self.checked:
            self.job.check_memory()
            self._settle_engine()
            self.checked = True
        with user_code_errors():
            if self.run_batch and self.run_batch.active:
                yield from self.run_batch.advancing()
            elif self.baseline is None and any(one.rivals for one in self.config.environments):
                yield from self._score_baseline_alone()
            elif not self.run_batch:
                yield from self._evaluate()
            else:
                yield from self._report(self.run_batch)
        self._note_served()

    def _note_served(self) -> None:
        """`auto` picks a device for each batch, and a GPU that fails its trial changes engine."""
        if served := self.evaluator.served:
            engines, devices = map(set, zip(*served, strict=True))
            devices.update(self.device.split(", ") if self.device else ())
            self.device = ", ".join(sorted(devices))
            if "fused" in self.engine and devices != {"cpu"}:
                self.engine = ", ".join(sorted(engines))

    def _settle_engine(self) -> None:
        """Where engines round differently, a job goes on with the one that it began on."""
        began, (self.engine, exact) = self.engine, self.evaluator.chosen_engine()
        if not began or (began == "fused") == (self.engine == "fused"):
            return
        earlier = dataclasses.replace(self.evaluator, engine="auto" if "fused" in began else began)
        if not (exact and earlier.chosen_engine()[1]):
            notice(f"This job goes on with the {began} engine: the other would round differently.")
            self.engine, self.evaluator = began, earlier
            if self.run_batch:
                self.run_batch.evaluator = earlier

    def result(self) -> Result:
        assert self.baseline is not None
        command, config = self.job.identity["command"], self.config
        entries, clauses = self.entries, self.evaluator.clauses
        if self.run_batch:
            runs = zip(entries, self.run_batch.runs, strict=True)
            entries = [dataclasses.replace(e, path=run.path, clauses=clauses) for e, run in runs]
        found = command, self.engine, entries, self.baseline, config.keys
        return Result(*found, lambda: config, device=self.device)

    def _seeds(self, *purpose: int | str) -> list[int]:
        return replicate_seeds(self.config.evaluation.replicates, self.config.seed, *purpose)

    def _score_baseline_alone(self) -> Work[None]:
        """It is of learners with no norm and no rivals."""
        names = names_of(self.evaluator.clauses)
        nothing = AcceptedNorm(0, Norm(self.config.game.roles).to_array(names), 0)
        without = self.evaluator.without_rivals()
        (self.baseline,) = yield from self._scored([nothing], self._seeds("report"), without)

    def _evaluate(self) -> Work[None]:
        norm, layout, seeds = self.config.norm.to_array(), self.config.layout, self._seeds("report")
        candidates = [AcceptedNorm(0, norm, 0, layout), AcceptedNorm(0, 0 * norm, 0)]
        entry, *rest = yield from self._scored(candidates[: 1 if self.baseline else 2], seeds)
        self.baseline = self.baseline or rest[0]
        spent = len(seeds) * len(self.evaluator.environments)
        self.entries = [dataclasses.replace(entry, run=0, lifetimes=spent)]

    def _report(self, run_batch: RunBatch) -> Work[None]:
        """Score the answers and fronts of the next few runs."""
        shared = self.config.evolution.shared_seeds
        nothing = AcceptedNorm(0, run_batch.space.empty, 0)
        if self.baseline is None and not shared:
            (self.baseline,) = yield from self._scored([nothing], self._seeds("report"))
        numbers, candidates = [], [nothing] if self.baseline is None else []
        for number in range(len(self.entries), self.job.runs):
            numbers.append(number)
            candidates += [run_batch.runs[number].best, *run_batch.runs[number].front]
            if len(candidates) >= REPORTED_AT_ONCE or not shared:
                break
        seeds = self._seeds("report") if shared else self._seeds("report", "run", numbers[0])
        scored = iter((yield from self._scored(candidates, seeds)))
        self.baseline = self.baseline or next(scored)
        for number in numbers:
            run = run_batch.runs[number]
            spent = run_batch.budget - run.lifetimes_left
            answer, *front = (
                dataclasses.replace(next(scored), run=number, lifetimes=spent)
                for _ in range(1 + len(run.front))
            )
            self.entries.append(dataclasses.replace(answer, front=front))

    def _scored(
        self, candidates: list[AcceptedNorm], seeds: list[int], evaluator: Evaluator | None = None
    ) -> Work[list[Entry]]:
        """Candidates that are the same are scored once."""
        evaluator = evaluator or self.evaluator
        names = [(c.layout is None, _bytes(c.norm), _bytes(c.layout)) for c in candidates]
        distinct, entries = dict(zip(names, candidates, strict=True)), dict[Any, Entry]()
        for learners in True, False:
            if group := {name: one for name, one in distinct.items() if name[0] == learners}:
                norms = np.array([one.norm for one in group.values()])
                layouts = None if learners else np.array([one.layout for one in group.values()])
                fresh = yield from asking(FreshRequest(evaluator, norms, seeds, layouts))
                ranked = yield from self._ranked(evaluator, fresh, norms, layouts)
                entries |= zip(group, ranked, strict=True)
        return [entries[name] for name in names]

    def _ranked(
        self,
        evaluator: Evaluator,
        entries: list[Entry],
        norms: np.ndarray,
        layouts: np.ndarray | None,
    ) -> Work[list[Entry]]:
        """With what a search's entries are compared by."""
        if not self.run_batch:
            return entries
        space, seeds = self.run_batch.space, self._seeds("pick")
        request = ScoreRequest(evaluator, norms, seeds[: math.ceil(len(seeds) / 2)], layouts)
        picks = (yield from asking(request)).objective
        return [
            dataclasses.replace(
                entry,
                complexity=float(space.complexity(norm)),
                fitness=float(space.fitness(norm, (entry.objective or entry.payoff).mean)),
                pick_score=math.fsum(scores) / len(scores),
            )
            for entry, norm, scores in zip(entries, norms, picks, strict=True)
        ]


def _bytes(array: np.ndarray | None) -> bytes:
    return b"" if array is None else (array + 0).tobytes()
