"""The traces of a lifetime's steps: one for each phase, or each step if `day.step` is read."""

import contextlib
import copy
import functools
import math
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.compiler.graph import INEXACT, Step, in_order
from torchnorms.compiler.tracing.numbers import code_that_pries, kind_of, of_setting, stand_in
from torchnorms.compiler.tracing.purity import Snapshot
from torchnorms.compiler.tracing.step import Trace, rows_of, trace_step
from torchnorms.compiler.tracing.tensors import Untraceable
from torchnorms.model.setting import Phase, Setting

MOST_TRACED_STEPS = 200_000
MOST_GRAPHS = 32  # each is compiled
MOST_MAP_BYTES = 2**28
LEAST_ALIKE = 8  # settings, for one trace of them all to pay
RETRACED = 64  # of many settings, about this many are traced twice
Traces = dict[Phase | int, Trace]  # by phase, or by step if the step's number is read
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

    def __init__(self, setting: Setting) -> None:
        self.setting, self.starts = setting, setting.starts()
        self.rows = rows_of(self.starts, len(setting.game.roles))
        self._traces: Traces = {}
        self._obstacle: str | None = None

    def obstacle(self, steps: range) -> str | None:
        """Trace these steps. Returns why they cannot be compiled, if so."""
        if self._lacks(steps):
            try:
                self._trace_purely(steps)
            except Exception as error:  # the tensor engine raises it again, if it is the game's
                self._obstacle = _explained(error)
        return self._obstacle

    def _lacks(self, steps: range) -> bool:
        return not self._obstacle and not all(
            self.setting.phase(some[0]) in self._traces
            or all(step in self._traces for step in some)
            for some in self.setting.phases(steps)
        )

    def _trace_purely(self, steps: range) -> None:
        owners = self.setting.game, self.setting.learning
        before = Snapshot(*owners)
        try:
            with contextlib.suppress(_Unsteady):
                traces = self._traced(steps)
                if not before.fault():
                    return self._traces.update(traces)
            # A first call may fill a cache. A second must change nothing.
            between = Snapshot(*owners)
            if between.kept_tensor:
                raise Untraceable(f"keeps a tensor in `{between.kept_tensor}`; use the field")
            with _stopped_by(between.fault):
                trace_step(self.setting, self.rows, steps[0])
            traces = self._traced(steps)
            if fault := between.fault():
                raise Untraceable(fault)
            self._traces.update(traces)
        except BaseException:
            before.restore()
            raise

    def _traced(self, steps: range, twice: bool = True, settings: int = 1) -> Traces:
        traces: Traces = {}
        graphs, maps, phases = dict[Step, Step](), dict[Any, Any](), set[Phase]()
        for some in self.setting.phases(steps):
            phase = self.setting.phase(some[0])
            for step in some:
                if phase in traces or phase in self._traces:
                    break
                new = self._traces.get(step) or trace_step(self.setting, self.rows, step, settings)
                if (
                    twice
                    and phase not in phases
                    and trace_step(self.setting, self.rows, step) != new
                ):
                    raise _Unsteady("gives other numbers when a step is played again")
                phases.add(phase)
                traces[step if new.read_step else phase] = new._replace(  # equal parts are shared
                    step=graphs.setdefault(new.step, new.step),
                    maps=maps.setdefault(new.maps, new.maps),
                )
                if new.read_step and len(steps) > MOST_TRACED_STEPS:
                    raise Untraceable(f"reads day.step in more than {MOST_TRACED_STEPS:,} steps")
                if len(graphs) > MOST_GRAPHS:
                    raise Untraceable(f"has more than {MOST_GRAPHS} kinds of step")
                if len(maps) * sum(map(len, new.maps)) > MOST_MAP_BYTES:
                    raise Untraceable("makes new constants by cell in each step; scale the field")
        return traces

    def _trace(self, step: int) -> Trace:
        return self._traces.get(self.setting.phase(step)) or self._traces[step]

    def stretches(self, steps: range) -> tuple[Stretch, ...]:
        found = []
        for some in self.setting.phases(steps):
            begin, first = some.start, self._trace(some.start)
            for step in some[1:] if first.read_step else ():
                if self._trace(step)[:2] != first[:2]:
                    found.append(Stretch(range(begin, step), first.step, first.maps))
                    begin, first = step, self._trace(step)
            found.append(Stretch(range(begin, some.stop), first.step, first.maps))
        return tuple(found)

    def numbers(self, steps: range) -> np.ndarray:
        """[steps, numbers] of a stretch, or [1, numbers] if they stay the same."""
        first = self._trace(steps[0])
        if not (first.read_step or first.decays):
            return np.frombuffer(first.numbers)[None]
        steps = steps[:1] if self.is_steady(steps[0]) else steps
        traces = [self._trace(step) if first.read_step else first for step in steps]
        table = np.frombuffer(bytearray().join(trace.numbers for trace in traces))
        table = table.reshape(len(steps), -1)
        for row, step, trace in zip(table, steps, traces, strict=True):
            for position, factor in trace.decays:
                # A draw is a multiple of 2^-24, so this float32 decides as the float64 would.
                rate = min(1, row[position] * factor**step)
                row[position] = math.ceil(rate * 2**24) / 2**24
        return table

    def is_steady(self, step: int) -> bool:
        """Whether all steps of this one's phase have its numbers."""
        trace = self._trace(step)
        return not trace.read_step and all(factor == 1 for _, factor in trace.decays)

    def is_exact(self, steps: range) -> bool:
        """Whether the fused engine gives the tensor engine's bits."""
        return all(_is_exact(stretch.step) for stretch in self.stretches(steps))


def trace_together(programs: Sequence[Program], steps: range) -> None:
    """Trace many settings under one watch for side effects. On any doubt each is left to itself."""
    kinds = defaultdict(list)
    for program in programs:
        if program._lacks(steps):
            kinds[kind_of(program.setting)].append(program)
    programs = [
        one for alike in kinds.values() if not _traced_as_one(alike, steps) for one in alike
    ]
    programs = [program for program in programs if program._lacks(steps)]
    if len(programs) < 2:
        return
    before = Snapshot(*(owner for p in programs for owner in (p.setting.game, p.setting.learning)))
    traced, every = {}, -(-len(programs) // RETRACED)
    for number, program in enumerate(programs):
        with contextlib.suppress(Exception):
            traced[program] = program._traced(steps, twice=number % every == 0)
        if number % every == 0 and program not in traced:
            traced.clear()
            break
    if before.fault():
        return before.restore()
    for program, traces in traced.items():
        program._traces.update(traces)


def _traced_as_one(programs: list[Program], steps: range) -> bool:
    """One trace for settings of a kind. It must give what the first and the last give alone."""
    ends = {0: programs[0], len(programs) - 1: programs[-1]}
    if len(programs) < LEAST_ALIKE or any(p._traces or p.rows != ends[0].rows for p in programs):
        return False
    if any(one.obstacle(steps) for one in ends.values()):
        return False
    whole, traces = copy.copy(ends[0]), Traces()
    whole.setting, whole._traces = stand_in([one.setting for one in programs]), {}
    before = Snapshot(whole.setting.game, whole.setting.learning)
    with contextlib.suppress(Exception), code_that_pries() as prying:
        traces = whole._traced(steps, twice=False, settings=len(programs))
    if before.fault():
        before.restore()
        return False
    if prying:
        return False

    def own(number: int) -> Traces:
        found = {}
        for key, (step, maps, numbers, decays, read_step) in traces.items():
            size = len(numbers) // len(programs)
            mine = numbers[number * size : (number + 1) * size]
            decays = tuple((at, of_setting(factor, number)) for at, factor in decays)
            found[key] = Trace(step, maps, mine, decays, read_step)
        return found

    if any(own(number) != program._traces for number, program in ends.items()):
        return False
    for number, program in enumerate(programs):
        program._traces = own(number)
    return True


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
