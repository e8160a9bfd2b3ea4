"""A job: one command on one resolved config, known by what affects its result."""

import functools
import json
from dataclasses import dataclass
from typing import Any

from torchnorms.base.errors import InputError, refusal, shown
from torchnorms.compiler.program import Program
from torchnorms.config.dependencies import Dependencies, dependencies_of
from torchnorms.config.schema import MEASURES_FOLDER, Config
from torchnorms.config.trees import dotted
from torchnorms.engines.choice import choose_engine
from torchnorms.engines.resources import require_memory
from torchnorms.engines.threads import cpu_by_default
from torchnorms.experiment.results import Result
from torchnorms.files.records import digest

RUNS = "evolution.runs"
WITHOUT_EFFECT = ("format", "threads", "engine", "device", RUNS, "evaluation.measures")
_LONGEST_CELL = 400
_OF_SCORING = ("evolution.objective", "evolution.environments", "evolution.aggregate")


@dataclass(frozen=True, eq=False)
class Job:
    command: str  # "train" or "evaluate"
    config: Config

    def __post_init__(self) -> None:
        if self.searches and self.config.approach == "norm" and self.config.layout is not None:
            raise refusal("layout", "is for evaluate; approach=global searches for one")

    @property
    def searches(self) -> bool:
        """Learners without a norm need no search, and the global approach always needs one."""
        if self.config.approach == "global":
            return self.config.layout is None
        return self.command == "train" and self.config.approach == "norm"

    @property
    def runs(self) -> int:
        return self.config.evolution.runs if self.searches else 1

    @functools.cached_property
    def keys(self) -> dict[str, Any]:
        """What affects each run's result, by dotted key. Files are given by their digests."""
        keys: dict[str, Any] = {"command": "train" if self.searches else "evaluate"}
        keys |= dotted(self.config.keys)
        keys |= {name: source_digest(text) for name, text in self.config.files.items()}
        return {key: keys[key] for key in _with_effect(tuple(keys), self.searches)}

    @functools.cached_property
    def identity(self) -> dict[str, Any]:
        """The keys, but none that was added later and has its default: stored jobs lack those."""
        return without_defaults(self.keys, self.config.later_defaults)

    @functools.cached_property
    def id(self) -> str:
        return digest(json.dumps(self.identity, sort_keys=True))[:16]

    def dependencies(self) -> Dependencies:
        """The files beyond its sources that its code has been seen to need in this process."""
        config = self.config
        parts = [one for s in config.environments for one in (s.game, s.learning)]
        classes = map(type, parts + [config.evolution] * self.searches)
        return dependencies_of([*classes, config.evolution.objective, *config.evaluation.measures])

    def is_served_by(self, result: Result | None) -> bool:
        """Whether there is a result of its id with all the runs and measures that it asks for."""
        if not result or len(result.runs) < self.runs:
            return False
        stored = result.settings.get("evaluation", {}).get("measures", ())
        return set(stored) >= set(self.config.keys["evaluation"]["measures"])

    @property
    def bytes_needed(self) -> int:
        """About what its candidates and fresh scores take."""
        config, roles = self.config, len(self.config.game.roles)
        entries = 8 * self.runs if self.searches else 2
        each = getattr(config.evolution, "offspring", getattr(config.evolution, "groups", 1))
        scores = entries * config.evaluation.replicates * (100 + 8 * roles)
        return scores + self.searches * self.runs * each * 100 * roles**2

    def check_memory(self) -> None:
        replicates = self.config.evaluation.replicates
        require_memory(
            self.bytes_needed,
            f"{self.runs:,} runs with {replicates:,} replicates for each reported payoff",
            "lower evolution.runs, evolution.offspring or evaluation.replicates",
        )

    @cpu_by_default()
    def check_machine(self) -> None:
        """Refuse a job that this machine's memory, devices or engines cannot do."""
        self.check_memory()
        config = self.config
        choose_engine(Program(config.environments[0]), range(1), config.engine, config.device)


@dataclass(frozen=True)
class Failure:
    """Why one of many jobs has no result."""

    message: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return cls(f"{kind}{error}")


@functools.lru_cache(64)
def _with_effect(keys: tuple[str, ...], searches: bool) -> list[str]:
    def has_effect(key: str) -> bool:
        if key.startswith(MEASURES_FOLDER):
            return False
        if searches:
            return key not in (*WITHOUT_EFFECT, "norm")
        of_search = key.startswith(("evolution.", "sources/evolution/")) and key not in _OF_SCORING
        return key not in WITHOUT_EFFECT and not of_search

    return list(filter(has_effect, keys))


@functools.lru_cache(64)  # the settings of a sweep share their files
def source_digest(text: str | bytes) -> str:
    return digest(text)[:16]


def abridged(text: str) -> str:
    """For a table's cell. Texts that differ still do."""
    return text if len(text) <= _LONGEST_CELL else f"{text[:40]}... #{digest(text)[:8]}"


def without_defaults(keys: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {k: value for k, value in keys.items() if k not in defaults or value != defaults[k]}


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The keys in which two identities differ, in words."""
    lines = []
    for key in old | new:
        if old.get(key) == new.get(key):
            continue
        if key.startswith("sources/"):
            lines.append(f"{key}: the file has changed")
        elif key in old and key in new:
            lines.append(f"{key}: {shown(old[key])} there, {shown(new[key])} here")
        else:
            lines.append(f"{key}: only {'there' if key in old else 'here'}")
    return sorted(lines, key=lambda line: line.endswith((": only there", ": only here")))
