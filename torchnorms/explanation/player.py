"""A run's world, in which lifetimes are played whole or a stretch at a time."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.compiler.program import Program
from torchnorms.config.schema import Config
from torchnorms.engines.arguments.beginning import first_worlds
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.model.norm import Norm
from torchnorms.model.rivals import Rivals
from torchnorms.model.world import FIELD
from torchnorms.search.evaluator import Evaluator


@dataclass(frozen=True)
class LifetimePlayer:
    config: Config
    layout: Any = None  # fixed role numbers by cell, in place of learners
    engine: str = "fused"  # the one that the result records

    @functools.cached_property
    def evaluator(self) -> Evaluator:
        """On the result's engine, if the fused one would round otherwise."""
        own = self.config.evaluator()
        if "fused" in self.engine or own.chosen_engine()[1]:
            return own
        return dataclasses.replace(own, engine="tensor")

    @property
    def program(self) -> Program:
        return self.evaluator.program(self.config.setting, self.layout is not None)

    @property
    def steps(self) -> int:
        return self.config.setting.steps

    @property
    def layers(self) -> dict[str, str]:
        """The history of each of the field's numbers, by its name."""
        entries = FIELD.of({entry: entry for entry in self.program.rows})
        return entries if isinstance(entries, dict) else {self.config.game.field_name: entries}

    @property
    def rival_norms(self) -> list[Norm]:
        rivals = self.config.rivals
        return [Norm(self.config.game.roles, one) for one in rivals.norms] if rivals else []

    @functools.cached_property
    def _idle_rivals(self) -> Rivals | None:
        """Beside no norm these give the bits of no rivals, and can share a call with the others."""
        rivals = self.config.rivals
        return rivals and dataclasses.replace(rivals, norms=[None] * len(rivals.norms))

    def rivals_of(self, norms: int) -> list[Rivals | None]:
        """For a batch whose second norm is the baseline."""
        return [self._idle_rivals if n == 1 else self.config.rivals for n in range(norms)]

    def held(self, state: State | None, norms: int, seeds: Sequence[int]) -> np.ndarray:
        """[norms, seeds, cells]: the norm by which each agent sanctions in the next step."""
        if state and state.rivals:
            return state.rivals["held"].numpy().astype(np.uint8)
        return self.first_held(self.config.rivals, seeds)[None].repeat(norms, 0)

    def first_held(self, rivals: Rivals | None, seeds: Sequence[int]) -> np.ndarray:
        """[seeds, cells]"""
        if not rivals:
            return np.zeros((len(seeds), self.config.topology.cells), np.uint8)
        program = Program(self.program.setting._replace(rivals=rivals))
        return first_worlds([program], None, 1, seeds).state["held"][0].astype(np.uint8)

    def play(
        self,
        norms: np.ndarray,
        seeds: Sequence[int],
        until: int | None = None,
        start: State | None = None,
        **options: Any,
    ) -> Lifetimes:
        """From `start`, or the beginning, to step `until`, or the end.

        Unless `rivals` says otherwise, a second norm is the baseline, and meets none.
        """
        layouts = None if self.layout is None else np.reshape(self.layout, (1, -1))
        steps = (until or self.steps) - (start.step if start else 0)
        rivals = options.pop("rivals", self.rivals_of(len(norms)))
        listed = rivals if isinstance(rivals, list) else [rivals]
        settings = [self.config.setting._replace(rivals=one) for one in listed]
        return self.evaluator.play(norms, seeds, layouts, steps, settings, start=start, **options)
