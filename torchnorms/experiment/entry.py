"""A norm with what it gave on fresh seeds, and its form in stored files."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from torchnorms.experiment.measures.table import MEASURES
from torchnorms.model.clauses import Clause, Clauses, names_of
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate
from torchnorms.search.strategy import AcceptedNorm


@dataclass(frozen=True, repr=False)
class Entry:
    """What does not apply is None or empty. Each of `MEASURES` is an attribute too."""

    norm: Norm
    lifetimes: int  # that the search spent
    payoff: Estimate
    role_shares: dict[str, float]
    samples: list[float]  # the payoff of each replicate
    run: int | None = None  # that found it
    complexity: float | None = None
    fitness: float | None = None  # the fresh objective, less the penalty on complexity
    pick_score: float | None = None  # the objective on the seeds that winners are picked on
    environments: list[Estimate] = field(default_factory=list)  # the payoff in each
    layout: list[int] | None = None  # fixed role numbers by cell, in place of learners
    front: list["Entry"] = field(default_factory=list)  # the run's best at each rule count
    path: list[AcceptedNorm] = field(default_factory=list)  # the norms that the run accepted
    drift: float | None = None  # in payoff per 100 steps, if it has not settled by the end
    estimates: dict[str, Estimate | list[Estimate | None]] = field(default_factory=dict)
    measures: dict[str, Estimate] = field(default_factory=dict)  # those of `evaluation.measures`
    measure_samples: dict[str, list[float]] = field(default_factory=dict)  # and the objective's
    clauses: Clauses = ()  # of the search, by which the norms of `path` are stacked

    def __getattr__(self, name: str) -> Any:
        if name not in MEASURES:
            raise AttributeError(f"an Entry has no attribute {name!r}")
        return self.estimates.get(name, [] if MEASURES[name].by_holder else None)

    @property
    def rules(self) -> int:
        return int(np.count_nonzero(self.norm.to_array()))

    @property
    def outcomes(self) -> dict[str, Estimate]:
        """What settings are compared by: the payoff, the objective and the measures."""
        objective = {"objective": self.objective} if self.objective else {}
        return {"payoff": self.payoff, **objective, **self.measures}

    def samples_of(self, outcome: str) -> list[float] | None:
        """By replicate. A worst case has none."""
        return self.samples if outcome == "payoff" else self.measure_samples.get(outcome)

    def picked_fitness(self, penalty: float) -> float:
        return (self.pick_score or 0) - penalty * (self.complexity or 0)

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = {"norm": self.norm.to_dict(), "rules": self.rules}
        for name, value in (vars(self) | self.estimates).items():
            if name not in ("norm", "estimates", "clauses") and value not in (None, [], {}):
                stored[name] = _estimates_json(value) if name in _ESTIMATED else value
        if self.front:
            stored["front"] = [entry.to_json() for entry in self.front]
        if self.path:
            stored["path"] = [self._accepted_json(accepted) for accepted in self.path]
            if self.clauses:
                stored["clauses"] = {clause.name: clause.to_dict() for clause in self.clauses}
        return stored

    def _accepted_json(self, accepted: AcceptedNorm) -> dict[str, Any]:
        norm = Norm.from_array(self.norm.roles, accepted.norm, self.clauses).to_dict()
        layout = {} if accepted.layout is None else {"layout": accepted.layout.tolist()}
        return {"generation": accepted.generation, "score": accepted.score, "norm": norm, **layout}

    @classmethod
    def from_json(cls, stored: dict[str, Any], roles: tuple[str, ...]) -> "Entry":
        measures = {name: estimates_from(one) for name, one in stored.get("measures", {}).items()}
        read = {k: estimates_from(stored[k]) for k in _ESTIMATED if k in stored and k != "measures"}
        stored = stored | read | {"measures": measures}
        known = {f.name: stored[f.name] for f in dataclasses.fields(cls) if f.name in stored}
        known["estimates"] = {name: stored[name] for name in MEASURES if name in stored}
        known["norm"] = Norm(roles, dict(stored["norm"]))
        known["role_shares"] = {role: stored["role_shares"][role] for role in roles}
        known["front"] = [cls.from_json(entry, roles) for entry in stored.get("front", [])]
        known["clauses"] = tuple(Clause(n, **keys) for n, keys in stored.get("clauses", {}).items())
        known["path"] = [
            AcceptedNorm(
                step["generation"],
                Norm(roles, dict(step["norm"])).to_array(names_of(known["clauses"])),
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


_ESTIMATED = ("payoff", "environments", "measures", *MEASURES)


def _estimates_json(found: Any) -> Any:
    if isinstance(found, dict):
        return {name: _estimates_json(one) for name, one in found.items()}
    if isinstance(found, list):
        return [one and _estimates_json(one) for one in found]
    stored = vars(found) | {"ci95": found.ci95 and list(found.ci95)}
    if found.survived is None:
        del stored["survived"]
    return stored


def estimates_from(stored: Any) -> Any:
    """One estimate, or a list of them, from JSON."""
    if isinstance(stored, list):
        return [one and estimates_from(one) for one in stored]
    interval = stored["ci95"] and tuple(stored["ci95"])
    return Estimate(stored["mean"], stored["sd"], stored["n"], interval, stored.get("survived"))
