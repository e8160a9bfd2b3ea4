"""Lifetimes that are watched as they go: closely at first, and less so as learning slows."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from torchnorms.config.schema import Config
from torchnorms.engines.results.lifetimes import Lifetimes, State

HORIZONS = {"settlement": 1000, "pasture": 5000}
_STRIDES = {10: 10, 100: 5, 200: 20, 1000: 50, 5000: 250}  # up to a step, every n-th is recorded


class CurveRecorder:
    """Norms under seeds, or one fixed layout, played in the stages of `_STRIDES` up to `steps`."""

    def __init__(
        self,
        config: Config,
        norms: np.ndarray,
        seeds: Sequence[int],
        steps: int,
        record: Sequence[str],
        layout: list[int] | None = None,
    ) -> None:
        layouts = None if layout is None else np.array([layout])
        self._play = functools.partial(config.evaluator().play, norms, seeds, layouts)
        self._state: State | None = None
        self.stages: dict[int, Lifetimes] = {}  # by their last step
        for end in [*(end for end in _STRIDES if end < steps), steps]:
            every = next(stride for last, stride in _STRIDES.items() if end <= last)
            self.stages[end] = self.go_on(end, record, every)
        self.end = self.stages[steps]

    def go_on(self, until: int, record: Sequence[str], every: int = 1) -> Lifetimes:
        steps = until - (self._state.step if self._state else 0)
        lives = self._play(steps, start=self._state, record=record, every=every)
        self._state = lives.state
        return lives

    def frames(self) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """Each recorded step, and its series as [norms, seeds]."""
        for lives in self.stages.values():
            for n, step in enumerate(lives.recorded_steps.tolist()):
                yield (
                    step,
                    {name: series[:, :, n].numpy() for name, series in lives.history.items()},
                )
