"""A part: one study in one environment. Its tables are kept once they have been measured."""

import functools
import itertools
import json
import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from torchnorms.base.errors import shown
from torchnorms.experiment.jobs import Job
from torchnorms.files.records import FORMAT, digest, parsing, read_json, write_json
from torchnorms.files.stored_types import typed
from torchnorms.paper.sizes import ENVIRONMENTS, STUDIES, Size, game_of, sizes_of
from torchnorms.paper.studies.plan import PLANS, Arm, StudyPlan
from torchnorms.paper.table import Row, Rows, Tables
from torchnorms.search.strategy import Run

_ADVICE = "Move it away, and the same command measures it again"
# Raise a study's number when its tables change: it is then measured again from its stored searches.
REVISIONS = {"comparison": 1, "complexity": 1, "learning-rate": 1, "mutation": 1}


@dataclass(frozen=True, eq=False)
class StudyPart:
    plan: StudyPlan
    study: str
    environment: str

    def __str__(self) -> str:
        return f"{self.study}, {self.environment}"

    @property
    def size(self) -> Size:
        return self.plan.sizes[self.study, game_of(self.environment)]

    @functools.cached_property
    def settings(self) -> list[Arm]:
        return self.plan.searches(self.study, self.environment)

    @functools.cached_property
    def jobs(self) -> list[Job]:
        return [Job("train", self.plan.config(setting)) for setting in self.settings]

    @property
    def _key(self) -> str:
        """Of all that its tables depend on."""
        searches = [(job.id, job.runs) for job in self.jobs]
        revision = [["revision", REVISIONS[self.study]]] if self.study in REVISIONS else []
        return digest(json.dumps([searches, astuple(self.size), *revision]))[:16]

    @property
    def size_row(self) -> Row:
        """How large it is, in words and beside the paper's."""
        size, runs = self.size, "independent runs" if self.settings[0].independent else "runs"
        words = f"{size.runs} {runs} × {size.evaluations} evaluations × {size.replicates} lifetimes"
        if self.study == "comparison":
            words += f"; {size.archive_runs} archive runs; {size.generations} GA generations"
        if self.study == "seeds":
            words = f"{size.repeats} × {words}"
        whole = replace(self, plan=replace(self.plan, sizes=sizes_of("paper")))
        borrowed = self.study == "learning-rate"  # its first search is the comparison's
        ours, papers = (sum(map(agent_steps, one.jobs[borrowed:])) for one in (self, whole))
        return {
            "study": self.study,
            "environment": self.environment,
            "size": f"{words}; {size.fresh} fresh lifetimes",
            "seed": self.plan.seed,
            "agent_steps": ours,
            "at_paper_scale": papers,
        }

    def is_stored_in(self, folder: Path) -> bool:
        file = _file(folder, self.study, self.environment)
        return file.exists() and read_json(file, _ADVICE).get("key") == self._key

    def keep(self, folder: Path, tables: Tables) -> None:
        texts = {name: table.to_csv() for name, table in tables.items() if table}
        stored = {"format": FORMAT, "key": self._key, "sha256": _checksum(texts), "tables": texts}
        write_json(_file(folder, self.study, self.environment), stored)


def agent_steps(job: Job) -> int:
    """Of its search, before early exits."""
    config, space = job.config, job.config.space()
    trial = config.evolution.ask(Run(space, 10**12, np.random.default_rng(0)))
    steps = (trial and trial.steps) or config.game.steps
    return job.runs * config.evolution.lifetimes(space) * steps * space.cells


def distinct_jobs(parts: Iterable[StudyPart]) -> list[Job]:
    """What is computed: of jobs that are the same but for their runs, the largest."""
    found: dict[str, Job] = {}
    for job in (job for part in parts for job in part.jobs):
        if job.id not in found or job.runs > found[job.id].runs:
            found[job.id] = job
    return list(found.values())


def stored_plan(folder: Path) -> int | None:
    """The plan that the folder's work began with. Work that has no mark is of plan 1."""
    file = folder / "plan.json"
    if not any(os.path.exists(folder / name) for name in ("settings", "parts")):
        return None
    if not os.path.exists(file):
        return 1
    advice = 'Restore it: it holds {"format": 1, "plan": 2}, or the number of another plan'
    with parsing(file, advice):
        number = typed(read_json(file, advice)["plan"], int, "plan")
        if number not in PLANS:
            raise ValueError(f"this release has no plan {shown(number)}")
        return number


def keep_plan(folder: Path, plan: StudyPlan) -> None:
    write_json(folder / "plan.json", {"format": FORMAT, "plan": plan.number})


def stored_tables(folder: Path) -> Tables:
    """Of all parts in the folder, each as it was last measured, whichever command did that."""
    tables: Tables = {}
    for study, environment in itertools.product(STUDIES, ENVIRONMENTS):
        if (file := _file(folder, study, environment)).exists():
            with parsing(file, _ADVICE):
                stored = read_json(file, _ADVICE)
                if stored.get("sha256") not in (None, _checksum(stored["tables"])):
                    raise ValueError("its tables do not match their checksum")
                for name, text in stored["tables"].items():
                    tables.setdefault(name, Rows()).extend(Rows.from_csv(text.splitlines()))
    return tables


def _checksum(texts: dict[str, str]) -> str:
    return digest(json.dumps(texts, sort_keys=True))


def _file(folder: Path, study: str, environment: str) -> Path:
    return folder / "parts" / f"{study}-{environment}.json"
