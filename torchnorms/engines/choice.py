"""Which engine and device play each setting, and which settings share a kernel."""

import functools
import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import escaped, refusal
from torchnorms.base.parameters import checked
from torchnorms.compiler.program import Program, trace_together
from torchnorms.engines.interface import Piece, Setup
from torchnorms.engines.resources import checked_device
from torchnorms.model.laws import Laws

ENGINE_NAMES = ("auto", "fused", "tensor", "plain")


class Programs:
    """The traces of one job or call, so that each setting is traced once."""

    def __init__(self) -> None:
        self._programs: dict[tuple[int, ...], Program] = {}

    def of(self, laws: Laws) -> Program:
        key = tuple(map(id, laws))
        return self._programs.get(key) or self._programs.setdefault(key, Program(laws))


def choose_engine(
    program: Program, steps: range, engine: Any, device: Any
) -> tuple[str, torch.device]:
    """Resolve `auto`: the fused engine where it serves, else tensors on a GPU if there is one."""
    engine = checked("engine", engine, str, choices=ENGINE_NAMES)
    automatic = isinstance(device, str) and device.strip().lower() == "auto"
    chosen = torch.device("cpu") if automatic else checked_device(device)
    if engine in ("auto", "fused"):
        obstacle = program.obstacle(steps) if chosen.type == "cpu" else "it runs on the CPU only"
        if not obstacle:
            return "fused", chosen
        if engine == "fused":
            raise refusal("engine", f"fused cannot serve: {obstacle}; allowed: auto, tensor, plain")
        notice(f"Using the tensor engine, which is slower: {obstacle}.")
    if automatic and torch.cuda.is_available():
        chosen = torch.device("cuda")
    return "tensor" if engine == "auto" else engine, chosen


@functools.lru_cache(256)
def notice(line: str) -> None:
    """Said once, since a user's own search calls `simulate` in a loop."""
    logging.getLogger("torchnorms").warning(escaped(line, but=""))


def grouped(
    programs: Sequence[Program], norms: int, seeds: int, engine: Any, device: Any, **common: Any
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
        laws = program.laws
        shape = laws.learning.window, laws.rivals and laws.rivals.interval
        shared = chosen[0] == "fused" and (shape, program.stretches(steps))
        groups.setdefault((*chosen, shared or program), []).append(program)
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
