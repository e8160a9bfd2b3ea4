"""What `train` and `evaluate` find, and its form in result.json."""

import dataclasses
import functools
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, refusal, unknown
from torchnorms.base.parameters import checked, instance
from torchnorms.config.environments import environment_names
from torchnorms.config.plugins import user_code_errors
from torchnorms.config.schema import Config
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.recording import Recording
from torchnorms.files.records import FORMAT
from torchnorms.model.clauses import names_of
from torchnorms.model.randomness.seeds import replicate_seeds
from torchnorms.plotting.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    command: str  # "train" if there was a search, else "evaluate"
    engine: str
    runs: list[Entry]
    baseline: Entry  # the same learners with no norm, and no rivals
    settings: dict[str, Any]  # the resolved config as plain data
    _load_config: Callable[[], Config]
    _load_recording: Callable[[], Recording] = list
    device: str | None = None  # all that it ran on, as "cpu, cuda:0"; None if that was not stored

    @functools.cached_property
    def config(self) -> Config:
        """Loaded when it is first asked for, which runs the code of a user's own game."""
        return self._load_config()

    @functools.cached_property
    def _recording(self) -> Recording:
        return self._load_recording()

    def __getstate__(self) -> dict[str, Any]:
        """The config is unpickled when it is asked for, and one that cannot be is left out."""
        state = {name: value for name, value in vars(self).items() if name != "config"}
        if not isinstance(self._load_config, functools.partial):
            try:
                state["_load_config"] = functools.partial(pickle.loads, pickle.dumps(self.config))
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                state["_load_config"] = functools.partial(_left_out, str(error))
        return state

    @property
    def environment_names(self) -> list[str]:
        """Of each of an entry's `environments`. One without a name goes by its number, from 0."""
        return environment_names(self.settings)

    @property
    def _rivals(self) -> list[Any]:
        """The norms of the first environment that has any, which `norm_shares` is of."""
        own = self.settings.get("rivals", {"norms": []})["norms"]
        for one in self.settings["evolution"].get("environments") or [{}]:
            if one.get("rivals", 0) is not None and (norms := one.get("rivals.norms", own)):
                return norms
        return []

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
        has_same_best = fewer.best is self.best
        return fewer if has_same_best else dataclasses.replace(fewer, _load_recording=list)

    @property
    def shares_seeds(self) -> bool:
        """Whether all runs' payoffs, and that of no norm, come from the same seeds."""
        return self.command != "train" or self.settings["evolution"]["shared_seeds"]

    @property
    def compared(self) -> dict[str, Entry]:
        """No norm, and the best entry if it is something else, by the names that figures use."""
        best, entries = self.best, {"no norm": self.baseline}
        if best.rules or best.layout is not None or best.norm_shares:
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
        environment: int | str | None = None,
        *,
        record: Sequence[str] = (),
        every: int = 1,
    ) -> Lifetimes:
        """Play the lifetimes behind an entry's payoff again; by default the best's.

        environment: which of several `evolution.environments`, by name or counted from 0.
        record, every: as for `simulate`.
        """
        return self._played(entry or self.best, self.seeds(entry), environment, record, every)

    def _played(
        self, entry: Entry, seeds: list[int], environment: Any, record: Sequence[str], every: int
    ) -> Lifetimes:
        evaluator, number = self.config.evaluator(), self._environment_number(environment)
        # The baseline's histories take the shapes of the norm's, beside which they are shown.
        own = (self.best if entry.run is None else entry).norm.clauses
        clauses = evaluator.environments[number].with_clauses(own).clauses
        evaluator = evaluator.under(clauses)
        if entry.run is None:  # the baseline
            evaluator = evaluator.without_rivals()
        if "fused" not in self.engine:  # engines may round differently
            evaluator = dataclasses.replace(evaluator, engine=self.engine)
        layout = None if entry.layout is None else np.array([entry.layout])
        settings, norm = [evaluator.environments[number]], entry.norm.to_array(names_of(clauses))
        with user_code_errors():
            return evaluator.play(
                norm[None], seeds, layout, None, settings, record=record, every=every
            )

    def _environment_number(self, environment: Any) -> int:
        names = self.environment_names or ["0"]
        if environment is None and len(names) == 1:
            return 0
        if not isinstance(environment, str):
            return checked("environment", environment, int, low=0, high=len(names) - 1)
        if environment not in names:
            raise refusal("environment", unknown("environment", environment, names))
        return names.index(environment)

    def to_pandas(self, table: str = "runs") -> Any:
        """`runs`, `front`, `lifetimes`, or a table of recorded histories. See docs/tables.md."""
        from torchnorms.experiment.views import result_frame

        return result_frame(self, table)

    def plot(self, show: str | Sequence[str] | None = None, ax: Any = None) -> Figure:
        """The best norm beside the front, or else beside its replicates, and all histories.

        show: some of the panels that docs/tables.md lists, such as "norm" or a history.
        ax: Matplotlib axes to draw one panel on.
        """
        from torchnorms.experiment.views import result_figure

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


def _left_out(cause: str) -> Config:
    raise InputError(f"this result was pickled without its config, which cannot be: {cause}")
