"""Where a replay's agents and its curve are drawn, the same on the page and in a GIF."""

from typing import NamedTuple

import numpy as np

from torchnorms.explanation.replay import Replay
from torchnorms.explanation.report.charts import Scale
from torchnorms.explanation.timing import ROUND_STEPS
from torchnorms.model.world import FIELD
from torchnorms.plotting.networks import MOST_SPRUNG, node_positions

FIELD_SHADES = ((244, 241, 233), (66, 60, 54))  # of the least and the most
CURVE_COLOURS = ("#1B2A41", "#9A948A")  # with the norm, and without
FINE_PITCH = 1 / 32  # a smaller agent has no room for both a shade and a colour
MOST_WIRES = 24_000  # directed links that are drawn all at once


class Scene(NamedTuple):
    centres: np.ndarray  # [cells, 2] across and down, as shares of the picture's width
    pitch: float  # the width that one agent has
    sizes: np.ndarray  # [cells] as multiples of that; a node's area goes by its degree
    wired: bool  # whether all links are drawn
    height: float  # as a share of the width
    layers: dict[str, tuple[float, float]]  # the least and most of each of the field's numbers
    shaded: str | None  # the one that is shown first
    payoff: Scale
    ticks: list[tuple[int, float]]  # round steps, and how far along the frames they are, 0 to 1
    shocks: list[float]  # how far along each is


def scene_of(replay: Replay) -> Scene:
    cells, payoff = len(replay.cells), replay.history["payoff"]
    if replay.columns:
        rows = cells // replay.columns
        pitch = 1 / max(rows, replay.columns)
        down, across = np.divmod(np.arange(cells), replay.columns)
        margin = (1 - pitch * replay.columns) / 2
        centres = pitch * (np.column_stack([across, down]) + 0.5) + [margin, 0]
        height, sizes = pitch * rows, np.ones(cells)
    else:
        (centres, pitch), height = node_positions(cells, replay.links), 1.0
        sizes = (0.9 * np.sqrt(replay.degrees / (replay.degrees.mean() or 1))).clip(0.55, 1.7)
    layers = _ranges(replay)
    varying = [name for name, (low, high) in layers.items() if low < high and pitch >= FINE_PITCH]
    return Scene(
        centres,
        pitch,
        sizes,
        not replay.columns and cells <= MOST_SPRUNG and len(replay.links) <= MOST_WIRES,
        height,
        layers,
        replay.shaded if replay.shaded in varying else next(iter(varying), None),
        Scale.over([float(payoff.min()), float(payoff.max())]),
        _ticks(replay.steps),
        [_along(replay.steps, step + 0.5) for step in replay.setting.shock_steps],
    )


def _ranges(replay: Replay) -> dict[str, tuple[float, float]]:
    """A field of one number is a stock, and is shaded from 0, or left out if it is constant."""
    ranges = {}
    for name, history in replay.layers.items():
        amounts = replay.history[history][np.isfinite(replay.history[history])]
        low, high = (float(amounts.min()), float(amounts.max())) if amounts.size else (0, 0)
        if history != FIELD.unnamed:
            ranges[name] = low, high
        elif low < high:
            ranges[name] = min(0.0, low), high
    return ranges


def _along(steps: list[int], step: float) -> float:
    return float(np.interp(step, steps, np.linspace(0, 1, len(steps))))


def _ticks(steps: list[int]) -> list[tuple[int, float]]:
    ticks = [(1, 0.0)]
    for step in ROUND_STEPS:
        share = _along(steps, step)
        if ticks[-1][1] + 0.14 <= share <= 0.86:
            ticks.append((step, share))
    return [*ticks, (steps[-1], 1.0)] if len(steps) > 1 else ticks
