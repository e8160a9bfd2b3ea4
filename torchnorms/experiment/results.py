"""What `train` and `evaluate` find, and its form in result.json."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from torchnorms.base.errors import InputError
from torchnorms.base.parameters import checked, instance
from torchnorms.config.overrides import Layers
from torchnorms.config.plugins import user_code_errors
from torchnorms.config.resolve import resolved
from torchnorms.config.schema import Config
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.experiment.folders.job_record import check_unchanged
from torchnorms.experiment.views import result_figure, result_frame
from torchnorms.files.records import FORMAT, parsing, read_json
from torchnorms.files.stored_types import typed
from torchnorms.files.yaml_reader import Document
from torchnorms.model.norm import Norm
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.model.statistics import Estimate
from torchnorms.search.strategy import AcceptedNorm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torchnorms.experiment.histories import Recording

_ESTIMATES = ("payoff", "objective", "enforcers", "non_enforcers", "non_enforcer_gain")
_ESTIMATE_LISTS = ("environments", "norm_shares", "holder_payoff")


@dataclass(frozen=True, repr=False)
class Entry:
    """A norm, and what it gave on fresh seeds. What does not apply is None or empty."""

    norm: Norm
    lifetimes: int  # that the search spent
    payoff: Estimate
    role_shares: dict[str, float]
    samples: list[float]  # the payoff of each replicate
    run: int | None = None  # that found it
    complexity: float | None = None
    fitness: float | None = None  # the fresh objective, less the penalty on complexity
    pick_score: float | None = None  # the objective on the seeds that winners are picked on
    objective: Estimate | None = None  # if that is not the mean payoff
    environments: list[Estimate] = field(default_factory=list)  # the payoff in each
    enforcers: Estimate | None = None  # the payoff of each kind, if there are both
    non_enforcers: Estimate | None = None
    non_enforcer_gain: Estimate | None = None  # their difference, lifetime by lifetime
    layout: list[int] | None = None  # fixed role numbers by cell, in place of learners
    front: list["Entry"] = field(default_factory=list)  # the run's best at each rule count
    path: list[AcceptedNorm] = field(default_factory=list)  # the norms that the run accepted
    drift: float | None = None  # in payoff per 100 steps, if it has not settled by the end
    # Among rivals, with this norm first: the shares of the agents after the last step, and the
    # holders' payoff, over the lifetimes in whose window there were any.
    norm_shares: list[Estimate] = field(default_factory=list)
    holder_payoff: list[Estimate | None] = field(default_factory=list)

    @property
    def rules(self) -> int:
        return int(np.count_nonzero(self.norm.matrix))

    def picked_fitness(self, penalty: float) -> float:
        return (self.pick_score or 0) - penalty * (self.complexity or 0)

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = {"norm": self.norm.to_dict(), "rules": self.rules}
        for name, value in vars(self).items():
            if name in _ESTIMATES and value:
                stored[name] = _estimate_json(value)
            elif name != "norm" and value is not None and value != []:
                stored[name] = value
        for name in stored.keys() & _ESTIMATE_LISTS:
            stored[name] = [one and _estimate_json(one) for one in stored[name]]
        if self.front:
            stored["front"] = [entry.to_json() for entry in self.front]
        if self.path:
            stored["path"] = [self._accepted_json(accepted) for accepted in self.path]
        return stored

    def _accepted_json(self, accepted: AcceptedNorm) -> dict[str, Any]:
        norm = Norm(self.norm.roles, accepted.norm).to_dict()
        layout = {} if accepted.layout is None else {"layout": accepted.layout.tolist()}
        return {"generation": accepted.generation, "score": accepted.score, "norm": norm, **layout}

    @classmethod
    def from_json(cls, stored: dict[str, Any], roles: tuple[str, ...]) -> "Entry":
        known = {f.name: stored[f.name] for f in dataclasses.fields(cls) if f.name in stored}
        known |= {name: _estimate(stored[name]) for name in _ESTIMATES if name in stored}
        known["norm"] = Norm(roles, dict(stored["norm"]))
        known["role_shares"] = {role: stored["role_shares"][role] for role in roles}
        for name in _ESTIMATE_LISTS:
            known[name] = [one and _estimate(one) for one in stored.get(name, [])]
        known["front"] = [cls.from_json(entry, roles) for entry in stored.get("front", [])]
        known["path"] = [
            AcceptedNorm(
                step["generation"],
                Norm(roles, dict(step["norm"])).matrix,
                step["score"],
                np.array(step["layout"], np.uint8) if "layout" in step else None,
            )
            for step in stored.get("path", [])
        ]
        return cls(**known)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Entry) and self.to_json() == other.to_json()

    def __repr__(self) -> str:
        return f"<Entry {self.norm.to_dict()} with payoff {self.payoff}>"


def _estimate_json(estimate: Estimate) -> dict[str, Any]:
    stored = vars(estimate) | {"ci95": estimate.ci95 and list(estimate.ci95)}
    if estimate.survived is None:
        del stored["survived"]
    return stored


def _estimate(stored: dict[str, Any]) -> Estimate:
    interval = stored["ci95"] and tuple(stored["ci95"])
    return Estimate(stored["mean"], stored["sd"], stored["n"], interval, stored.get("survived"))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    command: str  # "train" if there was a search, else "evaluate"
    engine: str
    runs: list[Entry]
    baseline: Entry  # the same learners with no norm, and no rivals
    settings: dict[str, Any]  # the resolved config as plain data
    _load_config: Callable[[], Config]
    _recording: "Recording | None" = None
    device: str | None = None  # all that it ran on, as "cpu, cuda:0"; None if that was not stored

    @functools.cached_property
    def config(self) -> Config:
        """Loaded when it is first asked for, which runs the code of a user's own game."""
        return self._load_config()

    @property
    def roles(self) -> tuple[str, ...]:
        return self.baseline.norm.roles

    @property
    def _penalty(self) -> float:
        return self.settings["evolution"]["complexity_penalty"]

    @functools.cached_property
    def best(self) -> Entry:
        """The fittest run, picked on other seeds than those that its payoff is from."""
        return max(self.runs, key=lambda entry: entry.picked_fitness(self._penalty))

    @functools.cached_property
    def front(self) -> list[Entry]:
        """The best norm of all runs at each rule count. Empty where no norm was searched for."""
        if self.command != "train" or self.best.layout is not None:
            return []
        found = [one for run in self.runs for one in (run, *run.front)]
        # The baseline has no rivals, and so no place on a front of norms among them.
        leaders = {self.best.rules: self.best}
        leaders |= {} if self.best.norm_shares else {0: self.baseline}
        for entry in sorted(found, key=lambda entry: -(entry.pick_score or 0)):
            leaders.setdefault(entry.rules, entry)
        return [dataclasses.replace(leaders[n], front=[], path=[]) for n in sorted(leaders)]

    def best_under(self, complexity_penalty: float) -> Entry:
        """The front's best norm under another penalty, with no new search."""
        penalty = checked("complexity_penalty", complexity_penalty, float, low=0)
        return max(self.front or self.runs, key=lambda entry: entry.picked_fitness(penalty))

    def of_first(self, runs: int) -> "Result":
        """What the same experiment with fewer runs gives."""
        fewer = dataclasses.replace(self, runs=self.runs[: checked("runs", runs, int, low=1)])
        return fewer if fewer.best is self.best else dataclasses.replace(fewer, _recording=None)

    @property
    def shares_seeds(self) -> bool:
        """Whether all runs' payoffs, and that of no norm, come from the same seeds."""
        return self.command != "train" or self.settings["evolution"]["shared_seeds"]

    @property
    def compared(self) -> dict[str, Entry]:
        """No norm, and the best entry if it is something else, by the names that figures use."""
        best, entries = self.best, {"no norm": self.baseline}
        if best.rules or best.layout is not None or "rivals" in self.settings:
            entries["this norm" if best.layout is None else "this layout"] = best
        return entries

    def seeds(self, entry: Entry | None = None) -> list[int]:
        """The seed of each of an entry's `samples`; by default of the best's."""
        entry = self.best if entry is None else instance("entry", entry, Entry)
        own = () if self.shares_seeds or entry.run is None else ("run", entry.run)
        return replicate_seeds(len(entry.samples), self.settings["seed"], "report", *own)

    def replay(
        self,
        entry: Entry | None = None,
        environment: int | None = None,
        *,
        record: Sequence[str] = (),
        every: int = 1,
    ) -> Lifetimes:
        """Play the lifetimes behind an entry's payoff again; by default the best's.

        environment: which of `evolution.environments`, counted from 0, if there are several.
        record, every: as for `simulate`.
        """
        return self._played(entry or self.best, self.seeds(entry), environment, record, every)

    def _played(
        self, entry: Entry, seeds: list[int], environment: Any, record: Sequence[str], every: int
    ) -> Lifetimes:
        evaluator = self.config.evaluator()
        if environment is None and len(evaluator.environments) == 1:
            environment = 0
        number = checked(
            "environment", environment, int, low=0, high=len(evaluator.environments) - 1
        )
        if entry.run is None:  # the baseline
            evaluator = evaluator.without_rivals()
        if "fused" not in self.engine:  # engines may round differently
            evaluator = dataclasses.replace(evaluator, engine=self.engine)
        layout = None if entry.layout is None else np.array([entry.layout])
        settings, norm = [evaluator.environments[number]], entry.norm.matrix[None]
        with user_code_errors():
            return evaluator.play(norm, seeds, layout, None, settings, record=record, every=every)

    def to_pandas(self, table: str = "runs") -> Any:
        """`runs`, `front`, `lifetimes`, or a table of recorded histories. See docs/tables.md."""
        return result_frame(self, table)

    def plot(self, show: str | Sequence[str] | None = None, ax: Any = None) -> "Figure":
        """The best norm beside the front, or else beside its replicates, and all histories.

        show: some of "norm", "front", "replicates" and the recorded histories.
        ax: Matplotlib axes to draw one panel on.
        """
        return result_figure(self, show, ax)

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "command": self.command,
            "engine": self.engine,
            **({"device": self.device} if self.device else {}),
            "roles": list(self.roles),
            "best": self.best.run or 0,
            "runs": [entry.to_json() for entry in self.runs],
            "front": [entry.to_json() for entry in self.front],
            "baseline": self.baseline.to_json(),
            "config": self.settings,
        }

    def __str__(self) -> str:
        from torchnorms.experiment.printout import summary

        return summary(self)

    def __repr__(self) -> str:
        return f"<Result of {self.command}, {len(self.runs)} runs; best {self.best!r}>"


def read_result(path: Path) -> Result:
    advice = "Restore it, or move it away and repeat the command that made it"
    stored, folder = read_json(path, advice), path.absolute().parent

    def config() -> Config:
        check_unchanged(folder, settings)
        return stored_config(settings, folder)

    with parsing(path, advice):
        roles = tuple(typed(stored["roles"], list[str], "roles"))
        settings = typed(stored["config"], dict, "config")
        typed(settings["approach"], str, "config.approach")
        typed(settings["seed"], int, "config.seed")
        typed(settings["evolution"]["shared_seeds"], bool, "config.evolution.shared_seeds")
        typed(settings.get("grid", {}).get("width", 1), int, "config.grid.width")
        typed(settings["evolution"]["complexity_penalty"], float, "the complexity penalty")
        runs = typed(stored["runs"], list, "runs")
        result = Result(
            typed(stored["command"], str, "command"),
            typed(stored["engine"], str, "engine"),
            [_checked_entry(entry, roles, f"runs[{n}]") for n, entry in enumerate(runs)],
            _checked_entry(stored["baseline"], roles, "baseline"),
            settings,
            config,
            device=typed(stored["device"], str, "device") if "device" in stored else None,
        )
        rivals = typed(settings.get("rivals", {"norms": []})["norms"], list[dict | None], "rivals")
        if any(len(run.norm_shares) != len(rivals) + bool(rivals) for run in result.runs):
            raise ValueError("its norm_shares do not fit its rivals")
        if result.command not in ("train", "evaluate"):
            raise ValueError("command must be train or evaluate")
        if not runs or [entry.run for entry in result.runs] != list(range(len(runs))):
            raise ValueError("runs must be numbered from 0")
        return result


def _checked_entry(stored: Any, roles: tuple[str, ...], name: str) -> Entry:
    """An entry of a file that has no checksum."""
    _check_containers(stored, name)
    try:
        entry = typed(Entry.from_json(stored, roles), Entry, name)
    except InputError as error:  # of a norm
        raise ValueError(f"{name}: {error}") from None
    for one in entry, *entry.front:
        if set(one.layout or []) - set(range(len(roles))):
            raise ValueError(f"{name}'s layout does not fit the roles")
        payoff = one.payoff
        if len(one.samples) != payoff.n or (payoff.n > 1 and None in (payoff.sd, payoff.ci95)):
            raise ValueError(f"{name}'s payoff does not fit its samples")
        if len(one.norm_shares) != len(one.holder_payoff):
            raise ValueError(f"{name}'s norm_shares do not fit its holder_payoff")
    return entry


def _check_containers(stored: Any, name: str) -> None:
    """What `Entry.from_json` would take for absent or empty."""
    containers = {"norm": dict, "environments": list[dict], "front": list, "path": list}
    containers |= {"norm_shares": list[dict], "holder_payoff": list[dict | None]}
    for key, value in typed(stored, dict, name).items():
        if value is None:
            raise TypeError(f"{name}.{key} is null")
        typed(value, containers.get(key, Any), f"{name}.{key}")
    for key in "front", "path":
        for number, inner in enumerate(stored.get(key, [])):
            _check_containers(inner, f"{name}.{key}[{number}]")


def stored_config(settings: dict[str, Any], folder: Path) -> Config:
    """A resolved config again, on this machine's device, with the sources under `folder`."""
    here = {"device": "auto", "engine": "auto", "threads": 0}
    return resolved(Layers().over(Document(settings | here), folder))
