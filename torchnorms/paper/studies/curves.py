"""Lifetimes that are watched as they go: closely at first, and less so as learning slows."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from torchnorms.config.schema import Config
from torchnorms.engines.results.lifetimes import Lifetimes

HORIZONS = {"settlement": 1000, "pasture": 5000}
_STRIDES = {10: 10, 100: 5, 200: 20, 1000: 50, 5000: 250}  # up to a step, every n-th is recorded


def in_stages(
    config: Config,
    norms: np.ndarray,
    seeds: Sequence[int],
    steps: int,
    record: Sequence[str],
    layouts: np.ndarray | None = None,
) -> dict[int, Lifetimes]:
    """The stages of `_STRIDES` up to `steps`, by their last step."""
    play, stages, state = config.evaluator().play, {}, None
    for first, end in pairwise([0, *(end for end in _STRIDES if end < steps), steps]):
        every = next(stride for last, stride in _STRIDES.items() if end <= last)
        lives = play(norms, seeds, layouts, end - first, start=state, record=record, every=every)
        stages[end], state = lives, lives.state
    return stages


def frames(stages: dict[int, Lifetimes]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
    """Each recorded step, and its series as [norms, seeds]."""
    for lives in stages.values():
        for n, step in enumerate(lives.recorded_steps.tolist()):
            yield step, {name: series[:, :, n].numpy() for name, series in lives.history.items()}
