"""The interface of an evolution strategy: ask and tell, over one run's explicit state."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from torchnorms.base.errors import InputError, refusal, shown, under
from torchnorms.base.parameters import Parameters, declarations, later_key, parameter
from torchnorms.games.game import Game
from torchnorms.model.clauses import names_of
from torchnorms.model.norm import Norm
from torchnorms.search.space import COMPLEXITIES, Space, bounds, offered


class Trial(NamedTuple):
    """What a run wants scored in one generation."""

    norms: np.ndarray  # [candidates, roles, roles]; with clauses, [candidates, 1 + clauses, ...]
    replicates: Any = 1  # one number, or one for each candidate
    layouts: np.ndarray | None = None  # [candidates, cells] fixed roles, in place of learners
    steps: int | None = None  # of a lifetime, if not the config's


class Scores(NamedTuple):
    """Replicate r has the same seed for all candidates of a generation, and a new one in each.

    Entries beyond a candidate's replicates are NaN.
    """

    objective: np.ndarray  # [candidates, replicates]: payoff R, unless the user chose otherwise
    life_payoff: np.ndarray  # [candidates, replicates]: the mean payoff over the whole lifetime
    used: np.ndarray  # [candidates, roles, roles]: rules applied in any replicate
    # Under `aggregate: worst`, [candidates, environments, replicates]. `objective` then has the
    # row of lowest mean, which a strategy that pools generations must choose anew.
    by_environment: np.ndarray | None = None

    @property
    def mean(self) -> np.ndarray:
        """[candidates]: the objective, averaged over replicates."""
        return np.nanmean(self.objective, axis=1)


class AcceptedNorm(NamedTuple):
    generation: int
    norm: np.ndarray  # [roles, roles]
    score: float  # as the search saw it, so luck is in it
    layout: np.ndarray | None = None


@dataclass
class Run:
    """One search. A strategy keeps all its state in `memory`, which is checkpointed."""

    space: Space
    lifetimes_left: int
    rng: np.random.Generator  # made anew for each generation, from (seed, run, generation)
    generation: int = 0
    memory: dict[str, Any] = field(default_factory=dict)  # arrays, numbers, text, lists, dicts
    path: list[AcceptedNorm] = field(default_factory=list)
    front: list[AcceptedNorm] = field(default_factory=list)  # the best at each rule count, if kept
    census: list[np.ndarray] = field(default_factory=list)  # of competing groups, by generation

    def accept(self, norm: np.ndarray, score: float, layout: np.ndarray | None = None) -> None:
        """Make this the run's answer so far."""
        layout = None if layout is None else np.array(layout)
        self.path.append(AcceptedNorm(self.generation, np.array(norm, float), float(score), layout))

    @property
    def best(self) -> AcceptedNorm:
        """A copy, which a strategy may change in place."""
        last = self.path[-1]
        return last._replace(norm=last.norm.copy(), layout=copy.copy(last.layout))


@dataclass(frozen=True)
class Strategy(Parameters):
    """The keys that all strategies share. A subclass adds its own, and `ask` and `tell`."""

    _own_seeds: ClassVar[bool] = False  # whether each candidate has seeds that no other has

    runs: int = parameter(8, "Independent searches.", low=1, high=100_000)
    budget: int = parameter(
        7500, "Lifetimes that a run may spend, in whole generations.", low=1, high=10**12
    )
    start: Any = parameter(None, "A norm to start from, in place of a random one.")
    complexity_penalty: float = parameter(0.2, "λ: what a unit of complexity costs.", low=0)
    complexity: str = parameter(
        "rules",
        "The number of `rules`, the sum of their `amounts`, or the number of `roles` they name.",
        choices=COMPLEXITIES,
    )
    objective: Any = parameter(
        "mean",
        "What to maximise: the `mean` payoff, that of the `worst_off` agent, or "
        "`file.py:function`.",
    )
    environments: Any = parameter(
        (),
        "A list of changes to the setting, such as `[{waste_max: 0}, {name: village, "
        "network.name: small_world}]`. A replicate costs a lifetime in each.",
    )
    forbid: Any = parameter(
        (), "Rules that may not arise, such as `[punishment]` or `[hunter punishes]`."
    )
    max_amount: float = parameter(6.0, "The largest size of a sanction.", low=0.01, high=1e6)
    shared_seeds: bool = parameter(
        True, "Whether runs share a generation's evaluation seeds. Off is many times slower."
    )
    aggregate: str = parameter(
        "mean",
        "What is maximised over the environments: the `mean` of their scores, or the `worst`.",
        choices=("mean", "worst"),
        added_later=True,
    )
    clauses: Any = parameter(
        None,
        "The [clauses](model.md#clauses) that the search may fill, as `{tax: {per: income, split: "
        "true}}`. Each has a `max_amount`: by default 1 with `per`, and else the search's.",
        added_later=True,
    )

    def __post_init__(self) -> None:
        for name, lone in ("forbid", str), ("environments", Mapping):
            given = getattr(self, name) or ()
            if not isinstance(given, lone | Sequence):
                raise refusal(name, f"must be a list, not {shown(given)}")
            object.__setattr__(self, name, (given,) if isinstance(given, lone) else tuple(given))
        if Strategy.ask is type(self).ask or Strategy.tell is type(self).tell:
            raise InputError(f"{type(self).__name__} must define ask and tell")
        super().__post_init__()
        if declarations(type(self))["clauses"].added_later:  # one spelling, for a job's identity
            keys = {
                clause.name: clause.to_dict() | ({"max_amount": largest} if largest else {})
                for clause, largest in offered(self.clauses).items()
            }
            object.__setattr__(self, "clauses", keys or None)

    def space(self, game: Game, cells: int) -> Space:
        roles, start = tuple(game.roles), None
        clauses = offered(later_key(self, Strategy, "clauses"), roles)
        sizes = [own or (1.0 if one.per else self.max_amount) for one, own in clauses.items()]
        each = np.stack([bounds(roles, size, self.forbid) for size in [self.max_amount, *sizes]], 1)
        low, high = each if clauses else each[:, 0]
        if self.start is not None:
            with under("start"):
                norm, names = Norm(roles, self.start), names_of(clauses)
                if others := [one.name for one in norm.clauses if one.name not in names]:
                    raise InputError(f"has the clause {others[0]}, which `clauses` does not offer")
                start = norm.to_array(names)
            if ((start < low) | (start > high)).any():
                raise refusal("start", "has a rule that `forbid` or `max_amount` rules out")
        environments = max(1, len(self.environments))
        space = Space(
            game,
            cells,
            low,
            high,
            start,
            self.complexity,
            self.complexity_penalty,
            environments,
            tuple(clauses),
        )
        least = self.least_replicates(space) * environments
        if self.lifetimes(space) < least:
            raise refusal(
                "budget", f"must be at least {least} for this strategy, not {self.budget}"
            )
        return space

    def lifetimes(self, space: Space) -> int:
        """What a run may spend."""
        return self.budget

    def least_replicates(self, space: Space) -> int:
        """The fewest replicates, of all candidates together, with which a run finds an answer."""
        return 1

    def ask(self, run: Run) -> Trial | None:
        """The next candidates. None, or a trial that the budget cannot pay for, ends the run."""
        raise NotImplementedError

    def tell(self, run: Run, trial: Trial, scores: Scores) -> None:
        """Learn from the scores, and call `run.accept` when there is a new answer."""
        raise NotImplementedError
