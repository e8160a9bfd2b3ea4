"""The traces of a lifetime's steps: one for each phase, or each step if `day.step` is read."""

import contextlib
import copy
import functools
import math
import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.compiler.graph import INEXACT, Step, in_order
from torchnorms.compiler.tracing.examples import raised
from torchnorms.compiler.tracing.numbers import kind_of, of_setting, stand_in
from torchnorms.compiler.tracing.purity import Snapshot, built_in
from torchnorms.compiler.tracing.refusals import Untraceable
from torchnorms.compiler.tracing.step import Trace, rows_of, trace_step
from torchnorms.model.setting import Phase, Setting

MOST_TRACED_STEPS = 200_000
MOST_GRAPHS = 32  # each is compiled
MOST_MAP_BYTES = 2**28
LEAST_ALIKE = 8  # settings, for one trace of them all to pay
TRIES = 16  # to trace a step while no other thread draws from a global generator
tracing = threading.RLock()  # a look for side effects would see those of another thread's trace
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
    maps: bytes


class Program:
    """Made anew for each job or call, so that it never holds rules that have since been edited."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.starts = setting, setting.starts()
        self.periods = setting.periods
        self._settings = 1  # for which the periods stand in
        self.rows = rows_of(self.starts, len(setting.game.roles))
        self._traces: Traces = {}
        self.stopped: str | None = None  # why it cannot be compiled
        self.last_step = 0  # that a trace was begun of
        self.users_code: frozenset[CodeType] = frozenset()  # what a user's classes can reach

    def at(self, step: int) -> Setting:
        return self.periods[self.setting.phase(step).period]

    def obstacle(self, steps: range) -> str | None:
        """Trace these steps. Returns why they cannot be compiled, if so."""
        if self._lacks(steps):
            try:
                if built_in(self.setting.game) and built_in(self.setting.learning):
                    self._traces |= self._traced(steps)
                else:
                    with tracing:
                        self._traces |= self._traced_purely(steps)
            except (Exception, Untraceable) as error:  # the tensor engine raises it, if it is real
                self.stopped = _explained(error)
        return self.stopped

    def _lacks(self, steps: range) -> bool:
        return not self.stopped and not all(
            self.setting.phase(some[0]) in self._traces
            or all(step in self._traces for step in some)
            for some in self.setting.phases(steps)
        )

    def _traced_purely(self, steps: range) -> Traces:
        owners = [part for one in self.periods for part in (one.game, one.learning)]
        before = Snapshot(*owners)
        self.users_code = frozenset(before.code)
        try:
            with contextlib.suppress(_Unsteady):
                traces = {} if before.obstacle else self._traced(steps, twice=True)
                if not (before.obstacle or before.draw() or before.change()):
                    return traces
            # A first call may fill a cache. A second must change nothing.
            between = Snapshot(*owners)
            if between.obstacle:
                raise Untraceable(between.obstacle)
            with _stopped_by(between.change):
                self._undrawn(steps[0])
            traces = self._traced(steps, self._undrawn, twice=True)
            if change := between.change():
                raise Untraceable(change)
            return traces
        except BaseException:
            before.restore()
            raise

    def _step(self, step: int) -> Trace:
        self.last_step = step
        return trace_step(self.at(step), self.rows, step, self._settings)

    def _undrawn(self, step: int) -> Trace:
        """One trace that leaves the global generators alone shows that the draws were others'."""
        for tries in range(TRIES, 0, -1):
            before = Snapshot()
            with _stopped_by(before.draw) if tries == 1 else contextlib.nullcontext():
                trace = self._step(step)
            if not (draw := before.draw()):
                return trace
        raise Untraceable(str(draw))

    def traces_alike(self, step: int) -> bool:
        """Whether a new trace of a step gives what is kept."""
        with contextlib.suppress(Exception, Untraceable):
            return self._step(step) == self._trace(step)
        return False

    def _traced(self, steps: range, trace: Any = None, twice: bool = False) -> Traces:
        trace = trace or self._step
        traces: Traces = {}
        graphs, maps, phases = dict[Step, Step](), dict[Any, Any](), set[Phase]()
        for some in self.setting.phases(steps):
            phase = self.setting.phase(some[0])
            for step in some:
                if phase in traces or phase in self._traces:
                    break
                new = self._traces.get(step) or trace(step)
                if twice and phase not in phases and trace(step) != new:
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
                if len(maps) * len(new.maps) > MOST_MAP_BYTES:
                    raise Untraceable("makes new constants by cell in each step; scale the field")
        return traces

    def _trace(self, step: int) -> Trace:
        return self._traces.get(step) or self._traces[self.setting.phase(step)]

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

    @property
    def reads_step(self) -> bool:
        return any(trace.read_step for trace in self._traces.values())

    def is_exact(self, steps: range) -> bool:
        """Whether the fused engine gives the tensor engine's bits."""
        return all(_is_exact(stretch.step) for stretch in self.stretches(steps))


def trace_together(programs: Sequence[Program], steps: range) -> None:
    """Trace settings as one where their classes allow it. On any doubt each is left to itself."""
    kinds = defaultdict(list)
    for program in programs if len(programs) >= LEAST_ALIKE else ():
        if program._lacks(steps):
            kinds[*program.setting.shock_steps, *map(kind_of, program.periods)].append(program)
    for alike in kinds.values():
        _trace_as_one(alike, steps)


def _trace_as_one(programs: list[Program], steps: range) -> None:
    """One trace for settings of a kind. It must give what the first and the last give alone."""
    ends = {0: programs[0], len(programs) - 1: programs[-1]}
    if len(programs) < LEAST_ALIKE or any(p._traces or p.rows != ends[0].rows for p in programs):
        return
    whole = copy.copy(ends[0])
    whole.periods = list(map(stand_in, zip(*(one.periods for one in programs), strict=True)))
    whole._traces, whole._settings = {}, len(programs)
    if any(one.obstacle(steps) for one in (*ends.values(), whole)):
        return

    def own(number: int) -> Traces:
        found = {}
        for key, (step, maps, numbers, decays, read_step) in whole._traces.items():
            size = len(numbers) // len(programs)
            mine = numbers[number * size : (number + 1) * size]
            decays = tuple((at, of_setting(factor, number)) for at, factor in decays)
            found[key] = Trace(step, maps, mine, decays, read_step)
        return found

    if all(own(number) == program._traces for number, program in ends.items()):
        for number, program in enumerate(programs):
            program._traces, program.users_code = own(number), ends[0].users_code


def numbers_of(programs: Sequence[Program], steps: range) -> np.ndarray:
    """[settings, steps or 1, numbers]"""
    return np.array(np.broadcast_arrays(*(program.numbers(steps) for program in programs)))


@functools.lru_cache(256)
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
        if not _is_users(frame):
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


def _is_users(frame: FrameType) -> bool:
    python = frame.f_globals.get("__name__", "").partition(".")[0] in sys.stdlib_module_names
    return not (python or frame.f_code.co_filename.startswith(_NOT_THE_USERS))


def _location(frame: FrameType, line: int) -> str:
    code = frame.f_code
    return f"{code.co_qualname.rpartition('>.')[2]} ({Path(code.co_filename).name}, line {line})"


def _explained(error: BaseException) -> str:
    lines = [_location(*at) for at in traceback.walk_tb(error.__traceback__) if _is_users(at[0])]
    what, *where = error.args if isinstance(error, Untraceable) else [raised(error)]
    return f"{(where or lines or ['the game or its learner'])[-1]} {what}"
