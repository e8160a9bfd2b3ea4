"""Playing norms on seeds in one setting: in batches that fit in memory, a stretch at a time."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from torchnorms.compiler.program import Program
from torchnorms.engines.arguments.beginning import first_worlds
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.experiment.measures.survival import Survival, fates_of
from torchnorms.games.game import Game
from torchnorms.model.clauses import names_of
from torchnorms.model.norm import Norm
from torchnorms.model.rivals import Rivals
from torchnorms.model.setting import Setting
from torchnorms.model.statistics import Estimate
from torchnorms.model.world import FIELD
from torchnorms.search.evaluator import Evaluator

NUMBERS_AT_ONCE = 2**23  # bounds the memory of one call's histories
EDGES_AT_ONCE = 2**22  # and that of one watched step's sanctions

Arrays = dict[str, np.ndarray]  # each [norms, seeds, ...]


class Segment(NamedTuple):
    """What one call played: some norms and seeds, for a stretch or a part of one."""

    lives: Lifetimes
    history: Arrays
    before: Arrays  # the worlds' entries before its first step, if it was watched
    earlier: Arrays  # the history of the stretch's previous segment, if it has one


class Measured(NamedTuple):
    """All norms and seeds over one stretch."""

    game: Game
    steps: range  # counted from 1
    arrays: Arrays  # with `payoff`, `last_paid`, `norm_shares` and the fates at its end

    def survival(self, norm: int) -> Survival:
        fates = (self.arrays[name][norm] for name in ("survived", "payoff_while_alive"))
        return Survival(self.game, *fates)

    def payoff(self, norm: int) -> Estimate:
        return self.survival(norm).payoff(self.arrays["payoff"][norm])

    def lead(self, norm: int, other: int) -> Estimate:
        """In payoff, seed by seed."""
        differences = self.arrays["payoff"][norm] - self.arrays["payoff"][other]
        return Estimate.of_difference(differences, self.payoff(norm), self.payoff(other))


def up_to(pauses: Sequence[int]) -> list[range]:
    """Stretches that follow each other from step 1, and end with these steps."""
    return [range(low + 1, high + 1) for low, high in pairwise([0, *pauses])]


@dataclass(frozen=True)
class LifetimePlayer:
    """Cheap to make, since the evaluator keeps what has been traced."""

    evaluator: Evaluator
    setting: Setting
    layout: Any = None  # fixed role numbers by cell, in place of learners

    def among(self, rivals: Rivals) -> "LifetimePlayer":
        return dataclasses.replace(self, setting=self.setting._replace(rivals=rivals))

    @property
    def program(self) -> Program:
        return self.evaluator.program(self.setting, self.layout is not None)

    @property
    def layers(self) -> dict[str, str]:
        """The history of each of the field's numbers, by its name."""
        entries = FIELD.of({entry: entry for entry in self.program.rows})
        return entries if isinstance(entries, dict) else {self.setting.game.field_name: entries}

    @functools.cached_property
    def _baseline(self) -> Setting:
        """Rivals with no rules give the bits of no rivals, and can share a call with the others."""
        rivals = self.setting.rivals
        idle = rivals and dataclasses.replace(rivals, norms=[None] * len(rivals.norms))
        return self.setting._replace(rivals=idle)

    def first_held(self, seeds: Sequence[int]) -> np.ndarray:
        """[seeds, cells]: the norm that each agent starts with, where there are rivals."""
        return first_worlds([self.program], None, 1, seeds).state["held"][0]

    def measure(
        self,
        norms: Sequence[Norm | None],
        seeds: Sequence[int],
        measure: Callable[[Segment], Arrays] = lambda segment: {},
        stretches: Sequence[range] = (),
        *,
        watch: Sequence[str] = (),
        settings: Sequence[Setting] = (),
        start: Callable[[slice, Sequence[int]], State | None] = lambda norms, seeds: None,
        at_once: int = 2**63,
        reached: Callable[[float], None] = lambda share: None,
        **options: Any,
    ) -> list[Measured]:
        """What `measure` gives for each stretch, added up over its segments.

        norms: None is the baseline, which has no norm and meets no rivals.
        stretches: rising steps, counted from 1; by default the whole lifetime.
        Where any of the norms or rivals has clauses, all that is by rule is stacked by them all.
        watch: histories of every step of the stretches, which are cut into segments for them.
        settings: one for each norm, in place of the player's.
        at_once: the most lifetimes in one call. `options` are those of `simulate`.
        """
        game, topology = self.setting.game, self.setting.topology
        given = [Norm(game.roles) if norm is None else norm for norm in norms]
        settings = settings or [self._baseline if n is None else self.setting for n in norms]
        programs = [
            self.evaluator.program(one, self.layout is not None, norm.clauses)
            for one, norm in zip(settings, given, strict=True)
        ]
        names = names_of(clause for one in programs for clause in one.setting.clauses)
        arrays, passes = np.array([norm.to_array(names) for norm in given]), 1 + len(names)
        layouts = None if self.layout is None else np.reshape(self.layout, (1, -1))
        found = [Measured(game, one, {}) for one in stretches or [range(1, self.setting.steps + 1)]]
        sizes = dict.fromkeys(["transfers", "seen_as"], len(topology.edges))
        sizes |= dict.fromkeys(["sanctions", "moved"], passes * len(game.roles) ** 2)
        sizes["transfers_by_clause"] = passes * len(topology.edges)
        width = sum(sizes.get(name, topology.cells) for name in watch)
        if watch:
            options["record"] = watch
            at_once = min(at_once, EDGES_AT_ONCE // (topology.cells + sizes["transfers_by_clause"]))
        batches = self.evaluator.batches(len(norms), len(seeds), at_once)
        for done, (some, slots) in enumerate(batches):
            batch, state = (programs[some], arrays[some], seeds[slots]), start(some, seeds[slots])
            play = functools.partial(self.evaluator.play_programs, *batch, layouts, clauses=names)
            numbers = width * len(batch[1]) * len(batch[2])
            for _, steps, whole in found:
                if skipped := steps.start - 1 - (state.step if state else 0):
                    state = play(skipped, state).state
                stride = max(1, NUMBERS_AT_ONCE // numbers) if watch else len(steps)
                sums, history = Arrays(), Arrays()
                for first in steps[::stride]:
                    count, earlier = min(stride, steps.stop - first), history
                    worlds = watch and first_worlds(batch[0], state, len(batch[1]), batch[2])
                    lives = play(count, state, **options)
                    state, history = lives._state, {n: h.numpy() for n, h in lives.history.items()}
                    segment = Segment(lives, history, worlds.state if worlds else {}, earlier)
                    sums = {n: sums[n] + a if sums else a for n, a in measure(segment).items()}
                    reached((done + (first + count - 1) / found[-1].steps[-1]) / len(batches))
                for name in "payoff", "last_paid", "norm_shares":
                    sums[name] = getattr(lives, name).numpy()
                for name, own in (sums | fates_of(lives, steps[-1])).items():
                    shape = len(norms), len(seeds), *own.shape[2:]
                    whole.setdefault(name, np.empty(shape, own.dtype))[some, slots] = own
        return found
