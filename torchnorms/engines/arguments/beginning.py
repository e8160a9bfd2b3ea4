"""The worlds that a batch begins with: the settings' own starts, or a `State`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import refusal, shown
from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.compiler.program import Program
from torchnorms.engines.interface import Piece, Setup, WorldArrays
from torchnorms.engines.results.lifetimes import State
from torchnorms.model.clauses import names_of, restacked, stack_shape
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.rivals import HOLDING
from torchnorms.model.starts import ByRole, Start
from torchnorms.model.world import FIELD, MEMORY


def first_worlds(
    programs: Sequence[Program],
    start: State | None,
    norms: int,
    seeds: Sequence[int],
    names: Sequence[str] = (),
) -> WorldArrays:
    """Views that cover the whole batch. What norms or seeds have in common is stored once."""
    first, batch = programs[0], (norms, len(seeds))
    cells, roles = first.setting.topology.cells, len(first.setting.game.roles)
    for number, program in enumerate(programs):
        if list(program.rows.items()) != list(first.rows.items()):
            raise refusal(
                f"game[{number}], learning[{number}]",
                "the settings of one call must agree in the names of their state: this has "
                f"{', '.join(program.rows)}, and the first {', '.join(first.rows)}",
            )
    given, draws = _given(start, first), EmittedDraws(seeds, range(1), first.setting.topology)
    state = {}
    for name, own in first.starts.items():
        whole = (*batch, cells, roles) if isinstance(own, ByRole) else (*batch, cells)
        if name in given:
            state[name] = _checked(*given[name], whole, np.float32)
        else:
            starts = [program.starts[name] for program in programs]
            state[name] = np.broadcast_to(_drawn(starts, draws, name, len(whole)), whole)
    if "held" in given and not np.isin(state["held"], range(first.setting.holders)).all():
        raise refusal("start.rivals.held", f"must number {first.setting.holders} norms, from 0")

    def total(name: str, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        if (tensor := getattr(start, name, None)) is None:
            return np.broadcast_to(dtype(0), batch + shape)
        return _checked(f"start.{name}", tensor, batch + shape, dtype)

    names = names or names_of(clause for program in programs for clause in program.setting.clauses)
    before = names if start is None or start.used is None else start.clauses
    used = restacked(total("used", stack_shape(before, roles, roles), np.bool_), before, names)
    life_sum = total("life_sum", (cells,), np.float64)
    return WorldArrays(state, life_sum, used, total("last_paid", (), np.int32))


def trial_worlds(
    setup: Setup, norms: int, seeds: list[int]
) -> tuple[Piece, np.ndarray, list[int], WorldArrays]:
    """What an engine is made from, for so many random norms in the first setting."""
    roles = len(setup.game.roles)
    random = np.random.default_rng(0)
    shape = norms, *stack_shape(setup.played, setup.setting.holders * roles, roles)
    rules = np.where(random.random(shape) < 0.6, random.normal(size=shape), 0).astype(np.float32)
    piece = Piece(setup, "fused", np.arange(norms), np.zeros(norms, int), slice(len(seeds)))
    return piece, rules, seeds, first_worlds(setup.programs[:1], None, norms, seeds)


def _drawn(starts: list[Start], draws: Draws, name: str, axes: int) -> np.ndarray:
    distinct = {start: number for number, start in enumerate(dict.fromkeys(starts))}
    amounts = np.broadcast_arrays(*(one.amounts(draws, f"start {name}") for one in distinct))
    stacked = np.array(amounts, np.float32)
    stacked = stacked.reshape(len(distinct), *[1] * (axes - stacked.ndim), *stacked.shape[1:])
    return stacked if len(distinct) == 1 else stacked[[distinct[start] for start in starts]]


def _given(start: State | None, program: Program) -> dict[str, tuple[str, Any]]:
    """The entries of a state, each with its key for messages."""
    found = {}
    for key, part in ("values", MEMORY), ("field", FIELD), ("rivals", None):
        if (given := getattr(start, key, None)) is None:
            continue
        names = list(given) if isinstance(given, Mapping) else [""]
        holding = HOLDING if program.setting.rivals else ()
        own = part.of(program.starts) if part else dict.fromkeys(holding)
        allowed = list(own) if isinstance(own, dict) else [""]
        if not allowed:
            raise refusal("start.rivals", "needs the argument `rivals`, to say what the norms are")
        if not set(names) <= set(allowed):
            wanted = f"a dict of {', '.join(allowed)}" if allowed[0] else "one tensor"
            what = shown(names) if any(names) else "one tensor"
            raise refusal(f"start.{key}", f"must be {wanted}, not {what}")
        entries = part.entries(given) if part else given
        for name, (entry, tensor) in zip(names, entries.items(), strict=True):
            if tensor is not None:
                found[entry] = f"start.{key}.{name}".rstrip("."), tensor
    return found


def _checked(key: str, given: Any, whole: tuple[int, ...], dtype: type) -> np.ndarray:
    try:
        array: Any = torch.as_tensor(given, device="cpu").detach().numpy().astype(dtype, copy=False)
    except (TypeError, ValueError, RuntimeError):
        raise refusal(key, f"must be a tensor of numbers, not {shown(given)}") from None
    batch_fits = all(n in (1, m) for n, m in zip(array.shape[:2], whole, strict=False))
    if array.ndim != len(whole) or array.shape[2:] != whole[2:] or not batch_fits:
        raise refusal(
            key,
            f"has shape {list(array.shape)}, but these norms, seeds, cells and roles "
            f"need {list(whole)}",
        )
    if not np.isfinite(array).all():
        raise refusal(key, "must be finite")
    return np.broadcast_to(array, whole)
