"""The settings that each study needs, as configs. Studies that need the same one share it."""

import dataclasses
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from torchnorms.config.resolve import load_config
from torchnorms.config.schema import Config
from torchnorms.files.tables import Row
from torchnorms.model.randomness.seeds import derive
from torchnorms.paper.sizes import ENVIRONMENTS, Size, Sizes, game_of

# In plan 1 each arm has a seed of its own. In plan 2 all arms and environments of a game have one.
PLANS = (1, 2)
ALIVE = 1.0  # a pasture that pays more than this at the end has survived
PAYING = {"settlement": (1, 2, 3, 4, 5), "pasture": (2, 3, 4, 5)}  # nothing grows in pasture 1
LEARNERS = ("altruist", "half_altruist", "selfish")
# The study `seeds` finds that runs with shared evaluation seeds are not independent in these games.
DEPENDENT = ("pasture",)
PENALTIES = (0.0, 0.05, 0.2)
RATES = (0.01, 0.1, 0.5)
MUTATIONS = {
    "perturb_probability": (0.1, 0.5, 0.9),
    "perturb_size": (0.1, 0.5, 1.0),
    "add_probability": (0.1, 0.5, 0.9),
    "delete_probability": (0.1, 0.5, 0.9),
}
MAIN = {
    "complexity_penalty": 0.2,
    "rate": 0.1,
    "perturb_probability": 0.5,
    "perturb_size": 1.0,
    "add_probability": 0.5,
    "delete_probability": 0.1,
}


def numbered(game: str, numbers: Iterable[int] = range(1, 6)) -> list[tuple[str, str]]:
    """A game's environments, as (number, name)."""
    return [(str(number), f"{game}_{number}") for number in numbers]


@dataclass(frozen=True)
class Arm:
    """One arm of a study in one environment."""

    environment: str
    labels: dict[str, Any]  # what tells it from the study's other arms
    sections: dict[str, Any]  # its changes to the environment's config
    size: Size
    shortened: bool  # its search is shorter than the paper's

    @property
    def independent(self) -> bool:
        """Whether each run has evaluation seeds of its own."""
        return not self.sections["evolution"]["shared_seeds"]

    @property
    def mark(self) -> dict[str, bool]:
        """What its rows carry, for the claims to weigh them by."""
        return {name: True for name in ("shortened", "independent") if getattr(self, name)}


@dataclass(frozen=True)
class StudyPlan:
    sizes: Sizes
    environments: tuple[str, ...] = ENVIRONMENTS
    seed: int = 0
    threads: int = 0
    shared_seeds: bool | None = None  # a user's choice; None leaves it to each setting
    number: int = PLANS[-1]

    def searches(self, study: str, environment: str) -> list[Arm]:
        if study == "comparison":
            return self._approaches(environment)
        arms = _arms(study, environment, self.sizes[study, game_of(environment)])
        own = [self._search(study, environment, labels) for labels in arms]
        if study == "learning-rate":  # it moves the comparison's norms to other rates
            return [self._search("comparison", environment, {}), *own]
        return own

    def config(self, setting: Arm) -> Config:
        return load_config(setting.environment, **setting.sections, threads=self.threads)

    def transfer(self, environment: str, rate: float) -> Arm:
        """Learners of another rate, for norms that evolved at 0.1."""
        size = self.sizes["learning-rate", game_of(environment)]
        size = dataclasses.replace(size, fresh=size.transfers)
        labels = {"rate": rate}
        return self._arm(environment, f"moved to {rate}", labels, size, learning=labels)

    def learners(self, environment: str, approach: str) -> Arm:
        """An approach that needs no search."""
        size = self.sizes["comparison", game_of(environment)]
        return self._arm(environment, approach, {"approach": approach}, size, approach=approach)

    def _approaches(self, environment: str) -> list[Arm]:
        norm = self._search("comparison", environment, {})
        size = norm.size
        layouts = {"strategy": "global", "runs": 1, "generations": size.generations}
        layouts["shared_seeds"] = self._shares(default=True)  # there is no other run
        archive = {"strategy": "archive", "runs": size.archive_runs, "budget": size.budget}
        arms = [("global", layouts, size.generations < Size.generations)]
        if size.archive_runs:
            arms.append(("archive", archive, size.shortened))
        return [dataclasses.replace(norm, labels={"approach": "norm"})] + [
            self._arm(environment, name, {"approach": name}, size, shortened, evolution=evolution)
            for name, evolution, shortened in arms
        ]

    def _search(self, study: str, environment: str, labels: dict[str, Any]) -> Arm:
        """The paper's strategy, in its main setting but for `labels`."""
        size, main = (self.sizes[name, game_of(environment)] for name in (study, "comparison"))
        changes = [f"{key}={value}" for key, value in labels.items() if value != MAIN.get(key)]
        as_long = (size.evaluations, size.replicates) == (main.evaluations, main.replicates)
        if not changes and as_long and size.runs <= main.runs:
            size = main  # so that it is computed once
        keys = {key: labels.get(key, value) for key, value in MAIN.items()}
        learning = {"rate": keys.pop("rate")}
        effort = {"runs": size.runs, "budget": size.budget, "replicates": size.replicates}
        evolution = {"strategy": "paper", **effort, **keys}
        if study == "seeds":
            evolution["shared_seeds"] = self._shares(default=True)  # it is what is measured
        name, sections = " ".join(changes) or "norm", {"learning": learning, "evolution": evolution}
        return self._arm(environment, name, labels, size, size.shortened, **sections)

    def _shares(self, default: bool) -> bool:
        return default if self.shared_seeds is None else self.shared_seeds

    def _seed(self, environment: str, arm: str) -> int:
        own = self.number == 1 or arm.startswith("repeat=")  # repeats differ in nothing else
        return derive(self.seed, *((environment, arm) if own else (game_of(environment),))) % 2**31

    def _arm(
        self, environment: str, name: str, labels: Row, size: Size, short: bool = False, **more: Any
    ) -> Arm:
        shared = self._shares(default=game_of(environment) not in DEPENDENT)
        sections = {
            "seed": self._seed(environment, name),
            "sanctioning": {"order": "rows"},
            "evaluation": {"replicates": size.fresh},
            **more,
            "evolution": {"shared_seeds": shared, **more.get("evolution", {})},
        }
        return Arm(environment, labels, sections, size, short)


def _arms(study: str, environment: str, size: Size) -> list[dict[str, Any]]:
    if study == "complexity":
        return [{"complexity_penalty": penalty} for penalty in PENALTIES]
    if study == "learning-rate":
        return [{"rate": rate} for rate in RATES]
    if study == "mutation" and environment == "settlement_5":
        grid = itertools.product(*MUTATIONS.values())
        return [dict(zip(MUTATIONS, values, strict=True)) for values in grid]
    if study == "seeds" and environment in ("settlement_5", "pasture_5"):
        return [{"repeat": repeat} for repeat in range(size.repeats)]
    return []
