"""The traces of a lifetime's steps: one, or one for each step if the game reads `day.step`."""

import contextlib
import functools
import math
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.compiler.graph import INEXACT, Step, in_order
from torchnorms.compiler.tracing.purity import Snapshot
from torchnorms.compiler.tracing.step import Laws, Trace, trace_step
from torchnorms.compiler.tracing.tensors import Untraceable

MOST_TRACED_STEPS = 200_000
MOST_GRAPHS = 32  # each is compiled
MOST_MAP_BYTES = 2**28
_NOT_THE_USERS = tuple(
    str(folder)
    for folder in (
        *(Path(__file__).parents[1] / name for name in ("compiler", "model", "base")),
        *(Path(module.__file__ or "").parent for module in (torch, np)),
    )
)


class Stretch(NamedTuple):
    """Steps that one kernel plays with the same maps."""

    steps: range
    step: Step
    maps: tuple[bytes, ...]


class Program:
    """Made anew for each job or call, so that it never holds rules that have since been edited."""

    def __init__(self, laws: Laws) -> None:
        self.laws = laws
        self._traces: dict[int, Trace] = {}  # by step
        self._only: Trace | None = None  # if the step's number is not read
        self._obstacle: str | None = None

    def obstacle(self, steps: range) -> str | None:
        """Trace these steps. Returns why they cannot be compiled, if so."""
        if not (self._only or self._obstacle):
            try:
                self._trace_purely(steps)
            except Exception as error:  # the tensor engine raises it again, if it is the game's
                self._obstacle = _explained(error)
        return self._obstacle

    def _trace_purely(self, steps: range) -> None:
        if all(step in self._traces for step in steps):
            return
        owners = self.laws.game, self.laws.learning
        before = Snapshot(*owners)
        try:
            with contextlib.suppress(_Unsteady):
                traces = self._traced(steps)
                if not before.fault():
                    return self._keep(traces)
            # A first call may fill a cache. A second must change nothing.
            between = Snapshot(*owners)
            if between.kept_tensor:
                raise Untraceable(f"keeps a tensor in `{between.kept_tensor}`; use the field")
            with _stopped_by(between.fault):
                trace_step(self.laws, steps[0])
            traces = self._traced(steps)
            if fault := between.fault():
                raise Untraceable(fault)
            self._keep(traces)
        except BaseException:
            before.restore()
            raise

    def _traced(self, steps: range) -> dict[int, Trace]:
        first = trace_step(self.laws, steps[0])
        if trace_step(self.laws, steps[0]) != first:
            raise _Unsteady("gives other numbers when a step is played again")
        traces, graphs, maps = {steps[0]: first}, {first.step: first.step}, {first.maps: first.maps}
        if first.read_step and len(steps) > MOST_TRACED_STEPS:
            raise Untraceable(f"reads day.step in more than {MOST_TRACED_STEPS:,} steps")
        for step in steps[1:] if first.read_step else ():
            new = self._traces.get(step) or trace_step(self.laws, step)
            traces[step] = new._replace(  # equal parts are kept once
                step=graphs.setdefault(new.step, new.step), maps=maps.setdefault(new.maps, new.maps)
            )
            if len(graphs) > MOST_GRAPHS:
                raise Untraceable(f"has more than {MOST_GRAPHS} kinds of step")
            if len(maps) * sum(map(len, new.maps)) > MOST_MAP_BYTES:
                raise Untraceable("makes a new tensor of constants in each step; scale the field")
        return traces

    def _keep(self, traces: dict[int, Trace]) -> None:
        self._traces |= traces
        first = next(iter(traces.values()))
        self._only = None if first.read_step else first

    def stretches(self, steps: range) -> tuple[Stretch, ...]:
        if self._only:
            return (Stretch(steps, self._only.step, self._only.maps),)
        found, begin = [], steps.start
        for step in steps:
            trace = self._traces[step]
            if step + 1 == steps.stop or self._traces[step + 1][:2] != trace[:2]:
                found.append(Stretch(range(begin, step + 1), trace.step, trace.maps))
                begin = step + 1
        return tuple(found)

    @property
    def is_steady(self) -> bool:
        """Whether all steps have the same graph and the same numbers."""
        return bool(self._only and all(factor == 1 for _, factor in self._only.decays))

    def numbers(self, steps: range) -> np.ndarray:
        """[steps, numbers] of a stretch, or [1, numbers] if they stay the same."""
        steps = steps[:1] if self.is_steady else steps
        traces = [self._only or self._traces[step] for step in steps]
        table = np.frombuffer(bytearray().join(trace.numbers for trace in traces))
        table = table.reshape(len(steps), -1)
        for row, step, trace in zip(table, steps, traces, strict=True):
            for position, factor in trace.decays:
                # A draw is a multiple of 2^-24, so this float32 decides as the float64 would.
                rate = min(1, row[position] * factor**step)
                row[position] = math.ceil(rate * 2**24) / 2**24
        return table

    def is_exact(self, steps: range) -> bool:
        """Whether the fused engine gives the tensor engine's bits."""
        return all(_is_exact(stretch.step) for stretch in self.stretches(steps))


def numbers_of(programs: Sequence[Program], steps: range) -> np.ndarray:
    """[settings, steps or 1, numbers]"""
    return np.array(np.broadcast_arrays(*(program.numbers(steps) for program in programs)))


@functools.cache
def _is_exact(step: Step) -> bool:
    return not any(one.op in INEXACT for one in in_order(step.outputs))


class _Unsteady(Untraceable):
    """Two traces of one step differ."""


@contextlib.contextmanager
def _stopped_by(fault: Callable[[], str | None]) -> Iterator[None]:
    """Go through the user's code line by line, to name the first line that does a fault."""
    last = ""

    def on_line(frame: FrameType, *_: Any) -> Any:
        nonlocal last
        if frame.f_code.co_filename.startswith(_NOT_THE_USERS) or _is_python(frame):
            return None
        if last and (found := fault()):
            raise Untraceable(found, last)
        last = _location(frame, frame.f_lineno)
        return on_line

    before = sys.gettrace()
    sys.settrace(on_line)
    try:
        yield
    finally:
        sys.settrace(before)


def _is_python(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in sys.stdlib_module_names


def _location(frame: FrameType, line: int) -> str:
    code = frame.f_code
    return f"{code.co_qualname.rpartition('>.')[2]} ({Path(code.co_filename).name}, line {line})"


def _explained(error: Exception) -> str:
    lines = [
        _location(frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not (frame.f_code.co_filename.startswith(_NOT_THE_USERS) or _is_python(frame))
    ]
    if isinstance(error, Untraceable):
        what, *where = error.args
    else:
        what, where = f"raises {type(error).__name__} when traced: {error}".split("\n")[0], []
    return f"{(where or lines or ['the game or its learner'])[-1]} {what}"
