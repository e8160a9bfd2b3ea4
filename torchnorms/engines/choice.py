"""Which engine and device play each setting, and which settings share a kernel."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import refusal
from torchnorms.base.parameters import checked
from torchnorms.compiler.program import LEAST_ALIKE, Program, trace_together
from torchnorms.compiler.tracing.numbers import allows_one_trace
from torchnorms.compiler.tracing.purity import built_in
from torchnorms.engines.arguments.settings import PAPER_GRID
from torchnorms.engines.batching import cut, gpu_worlds
from torchnorms.engines.comparing import difference
from torchnorms.engines.gpu.trial import fused_fault
from torchnorms.engines.interface import Piece, Setup
from torchnorms.engines.notices import notice, notice_of_tensors
from torchnorms.engines.resources import UnusableGpu, checked_device
from torchnorms.model.clauses import Clauses, names_of
from torchnorms.model.setting import Setting

ENGINE_NAMES = ("auto", "fused", "tensor", "plain")
GPU_WINS = 2048  # worlds for each CPU thread; estimated, and `benchmark --device cuda` measures it


class Programs:
    """The traces of one job or call, so that each setting is traced once."""

    def __init__(self) -> None:
        self._programs: dict[tuple[Any, ...], Program] = {}

    def of(self, setting: Setting, clauses: Clauses = ()) -> Program:
        """For a norm that has these clauses."""
        if (key := (*map(id, setting), clauses)) not in self._programs:
            self._programs[key] = Program(setting.with_clauses(clauses))
        return self._programs[key]


def programs_of(settings: Sequence[Setting], clauses: Sequence[Clauses] = ()) -> list[Program]:
    """Built-in rules on the paper's grid are traced once, for loops of short calls.

    clauses: those of each norm, if any has one.
    """
    if clauses:
        clauses = clauses[:1] if len(settings) == len(set(clauses)) == 1 else clauses
        return list(map(Programs().of, itertools.cycle(settings), clauses))
    setting, *others = settings
    if setting.topology is PAPER_GRID and not (others or setting.rivals):
        members = built_in(setting.game), built_in(setting.learning)
        if all(members):
            return [_kept_program(setting, members)]
    return list(map(Programs().of, settings))


@functools.lru_cache(16)
def _kept_program(setting: Setting, members: Any) -> Program:
    return Program(setting)


def choose_engine(
    program: Program, steps: range, engine: Any, device: Any
) -> tuple[str, torch.device]:
    """The fused engine where it serves. The device `auto` is the CPU until `placed` says more."""
    engine = checked("engine", engine, str, choices=ENGINE_NAMES)
    chosen = torch.device("cpu") if _is_automatic(device) else checked_device(device)
    if engine not in ("auto", "fused"):
        return engine, chosen
    obstacle = program.obstacle(steps)
    return _instead(engine, obstacle) if obstacle else "fused", chosen


def _is_automatic(device: Any) -> bool:
    return isinstance(device, str) and device.strip().lower() == "auto"


def _instead(engine: str, obstacle: str) -> str:
    if engine == "fused":
        raise refusal("engine", f"fused cannot serve: {obstacle}; allowed: auto, tensor, plain")
    return "tensor"


def placed(part: Piece, engine: str, device: Any, threads: int) -> list[Piece]:
    """Fused work runs only with kernels that agree with torch, and on a GPU with the CPU."""
    setup = part.setup
    if part.engine != "fused":
        return [part]
    fault = difference(setup, lambda: len(cut(part, threads)[0].norms))
    if fault := fault or (fused_fault(setup) if setup.device.type == "cuda" else None):
        engine = _instead(engine, fault)
        notice_of_tensors(fault)
        return [
            Piece(replace(setup, programs=(program,)), engine, own, 0 * own, part.seeds)
            for number, program in enumerate(setup.programs)
            if len(own := part.norms[part.settings == number])
        ]
    # A CPU takes about as long over one world of a seed as over 16.
    lanes, least = max(len(part.norms), 16), GPU_WINS * max(threads, 2)
    large = lanes * (part.seeds.stop - part.seeds.start) >= least
    if _is_automatic(device) and large and torch.cuda.device_count():
        try:
            on_gpu = replace(setup, device=checked_device("cuda"))
            fault = fused_fault(on_gpu)
        except UnusableGpu as error:
            fault = error.problems[0].message
        if fault:
            notice(f"Using the CPU, and not the GPU: {fault}.")
        elif gpu_worlds(on_gpu, "fused") * lanes >= least * len(part.norms):
            return [part._replace(setup=on_gpu)]
    return [part]


def grouped(
    programs: Sequence[Program], norms: int, seeds: int, engine: str, device: Any, **common: Any
) -> list[Piece]:
    """The batch by kernel. There is one program for each norm, or one for all."""
    steps, members = common["steps"], dict[Program, list[int]]()
    for number, program in enumerate(programs):
        members.setdefault(program, []).append(number)
    if len(programs) == 1:
        members[programs[0]] = list(range(norms))
    if engine in ("auto", "fused"):
        trace_together(list(members), steps)
    groups: dict[tuple[Any, ...], list[Program]] = {}
    for program in members:
        chosen = choose_engine(program, steps, engine, device)
        setting = program.setting
        interval = setting.rivals and setting.rivals.interval
        shape = setting.learning.window, interval, names_of(setting.clauses), *setting.shock_steps
        shared = chosen[0] == "fused" and (shape, program.stretches(steps))
        groups.setdefault((*chosen, shared or program), []).append(program)
    _suggest_one_trace(members)
    return [
        Piece(
            Setup(tuple(group), device=where, **common),
            name,
            np.concatenate([members[program] for program in group]),
            np.arange(len(group)).repeat([len(members[program]) for program in group]),
            slice(0, seeds),
        )
        for (name, where, _), group in groups.items()
    ]


def _suggest_one_trace(programs: Iterable[Program]) -> None:
    timed = [one.setting for one in programs if one.users_code and one.reads_step]
    parts = {id(part): part for one in timed for part in (one.game, one.learning)}.values()
    for kind, count in Counter(type(part) for part in parts if not allows_one_trace(part)).items():
        if count >= LEAST_ALIKE:
            notice(
                f"{kind.__name__} is traced for each step of each setting, which is slow. If it "
                "uses its numbers only as numbers, put `traced_as_one = True` in the class."
            )
