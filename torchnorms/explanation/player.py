"""A run's world, in which lifetimes are played whole or a stretch at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from torchnorms.config.schema import Config
from torchnorms.engines.lifetimes import Lifetimes, State


@dataclass(frozen=True)
class LifetimePlayer:
    config: Config
    layout: Any = None  # fixed role numbers by cell, in place of learners

    @property
    def steps(self) -> int:
        return self.config.learning.steps or self.config.game.steps

    def play(
        self,
        norms: np.ndarray,
        seeds: Sequence[int],
        until: int | None = None,
        start: State | None = None,
        **options: Any,
    ) -> Lifetimes:
        """From `start`, or the beginning, to step `until`, or the end."""
        evaluator, game = self.config.evaluator(), self.config.game
        layouts = None if self.layout is None else np.reshape(self.layout, (1, -1))
        steps = (until or self.steps) - (start.step if start else 0)
        return evaluator.play(game, norms, seeds, layouts, steps, start=start, **options)
