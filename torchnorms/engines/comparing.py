"""The tensor engine checks a kernel: before its first use, and where it has reported a fault."""

import functools
import itertools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from torchnorms.base.errors import InputError
from torchnorms.compiler.program import Program, tracing
from torchnorms.engines.arguments.beginning import trial_worlds
from torchnorms.engines.fused import FusedEngine, width_for
from torchnorms.engines.interface import Engine, Piece, Setup, WorldArrays
from torchnorms.engines.one_world import fused_engine
from torchnorms.engines.tensor import TensorEngine
from torchnorms.engines.threads import torch_on_one_thread

STEPS = 32  # that are compared, which takes about as long as compiling
SMALL_CELLS = 1024  # a larger world is compared for fewer steps
ROUNDS = 4  # of playing and tracing a step again, to tell whether its code is pure
ROUNDING = 1e-5, 1e-2  # of inexact operations: what is usual, and what is not to be explained
MOST_TIPPED = 0.25  # the share of the cells in which rounding may tip a choice
Outcome = dict[str, np.ndarray]  # a world's entries and its payoff; empty if the step fails


class Worlds(NamedTuple):
    """What an engine is made from."""

    piece: Piece
    norms: np.ndarray
    seeds: Sequence[int]
    start: WorldArrays

    def picked(self, norms: np.ndarray, seeds: slice = slice(None)) -> "Worlds":
        """Some of one setting, on the CPU."""
        piece, own = self.piece, (self.piece.setup.programs[self.piece.settings[norms[0]]],)
        setup = replace(piece.setup, programs=own, device=torch.device("cpu"))
        state = {name: entry[norms, seeds] for name, entry in self.start.state.items()}
        start = WorldArrays(state, *(total[norms, seeds] for total in self.start[1:]))
        piece = piece._replace(setup=setup, norms=norms, settings=0 * norms)
        return Worlds(piece, self.norms[norms], self.seeds[seeds], start)

    def at(self, state: Outcome) -> "Worlds":
        return self._replace(
            start=self.start._replace(state={n: state[n] for n in self.start.state})
        )

    def played(self, kind: type[Engine], steps: range) -> Outcome:
        engine, setup = kind(*self), self.piece.setup
        engine.leaves_dead = False  # so that each world has a frame
        for first in range(0, len(steps), engine.longest_chunk):
            chunk = steps[first : first + engine.longest_chunk]
            engine.advance(engine.draws(self.seeds, chunk, setup.topology), setup.watched)
        totals, names = engine.finish(), [*setup.rows, *setup.game.events * setup.watched]
        names += ["alive"] * issubclass(kind, FusedEngine)
        found = {name: engine.frame(name) for name in names} | {"payoff": totals.life_sum}
        return {} if totals.failed_at.any() else found


def replay_fault(worlds: Worlds, failed_at: np.ndarray) -> None:
    """Raise torch's own error for the first fault that a kernel has met, if torch has one."""
    step = int(failed_at[failed_at > 0].min()) - 1
    norm, seed = np.argwhere(failed_at == step + 1)[0]
    world = worlds.picked(np.array([norm]), slice(seed, seed + 1))
    setup = world.piece.setup
    before = world.played(fused_engine(setup), range(setup.steps.start, step))
    if world.at(before).played(TensorEngine, range(step, step + 1)):
        raise InputError(
            f"{setup.setting.names}: at step {step} an index is out of range or a "
            "score is NaN, but not in torch's own step; play it with engine=tensor"
        )


def difference(setup: Setup, norms: Callable[[], int]) -> str | None:
    """Why users' kernels cannot serve so many norms, if so. Each is compared once in a process."""
    for code, program in {one.users_code: one for one in setup.programs if one.users_code}.items():
        graphs = frozenset(stretch.step for stretch in program.stretches(setup.steps))
        with tracing:
            verdict = _verdict(code, graphs, min(len(setup.steps), STEPS), setup.watched)
            if not verdict:
                verdict.append(compare(replace(setup, programs=(program,)), norms()))
        if verdict[0]:
            return verdict[0]
    return None


@functools.lru_cache(256)
def _verdict(*key: Hashable) -> list[str | None]:
    return []


def _first_steps(program: Program, steps: range, most: int) -> list[int]:
    """The first few of each graph."""
    by_graph: dict[Hashable, list[range]] = {}
    for stretch in program.stretches(steps):
        by_graph.setdefault(stretch.step, []).append(stretch.steps)
    each = max(1, most // len(by_graph))
    firsts = (itertools.islice(itertools.chain(*some), each) for some in by_graph.values())
    return sorted(itertools.chain(*firsts))


@torch_on_one_thread()
def compare(setup: Setup, norms: int = 1, longest: int = STEPS) -> str | None:
    """Both engines play each step from one state. If they differ, impure code is refused."""
    small = setup.topology.cells <= SMALL_CELLS
    few, seeds = (2, [0, 1]) if small else (1, [0])
    worlds = Worlds(*trial_worlds(setup, few, seeds)).picked(np.arange(few))
    if longest <= STEPS:  # sanctions are no code of a user's, and torch's pass must be compiled
        worlds.norms[:] = 0
    # As wide as the kernel that will be used.
    lanes = np.arange(few if setup.one_world else width_for(norms)) % few
    program = setup.programs[0]
    slight, gross = (0, 0) if program.is_exact(setup.steps) else ROUNDING

    def by_torch(step: int) -> Outcome:
        try:
            return worlds.played(TensorEngine, range(step, step + 1))
        except Exception:  # the kernel must report a fault too
            return {}

    longest = min(longest, longest * SMALL_CELLS // setup.topology.cells + 1)
    for step in _first_steps(program, setup.steps, longest):
        ours = worlds.picked(lanes).played(fused_engine(setup), range(step, step + 1))
        if ours and not ours["alive"].all():  # the kernel clears a dead world's memory
            break
        if _unlike(ours, theirs := by_torch(step), slight):
            differs = f"{setup.setting.names} gives other numbers at step {step} when compiled"
            for _ in range(ROUNDS):
                replays = (_unlike(by_torch(step), theirs, slight) for _ in range(2))
                if not program.traces_alike(step) or any(replays):
                    raise InputError(
                        f"{differs}. It seems to keep state between calls, or to have a random "
                        "generator of its own. Keep state in the field, and use day.step for time "
                        "and day.uniform for chance; or play it as it is with engine=tensor"
                    )
            if not gross or _unlike(ours, theirs, gross) > MOST_TIPPED:
                return differs
        worlds = worlds.at(theirs) if theirs else worlds
    return None


def _unlike(ours: Outcome, theirs: Outcome, tolerance: float) -> float:
    """The share of numbers that differ, in the entry where most do."""
    if not (ours and theirs):
        return float(bool(ours or theirs))
    pairs = ((ours[name].reshape(-1, *one.shape), one) for name, one in theirs.items())
    return max(1 - np.isclose(*pair, tolerance, tolerance, True).mean() for pair in pairs)
