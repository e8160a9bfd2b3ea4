"""`simulate`: check the arguments, pick an engine, and play every norm under every seed."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import refusal, shown, under
from torchnorms.base.parameters import LARGEST, checked, instance
from torchnorms.compiler.program import Program
from torchnorms.engines.arguments.beginning import first_worlds
from torchnorms.engines.arguments.settings import check_lengths, checked_settings, with_shocks
from torchnorms.engines.batching import alike_together, by_replicates
from torchnorms.engines.choice import ENGINE_NAMES, grouped, placed, programs_of
from torchnorms.engines.driver import Driver, require_room
from torchnorms.engines.interface import Setup
from torchnorms.engines.one_world import laid_out
from torchnorms.engines.resources import MOST_THREADS, usable_threads
from torchnorms.engines.results.history import chosen_series
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.engines.threads import cpu_by_default
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.clauses import Clauses, names_of, restacked, stack_shape
from torchnorms.model.norm import Norm, listed_norms, stacked
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.setting import MOST_STEPS, Setting
from torchnorms.model.step import SHORT_SUM
from torchnorms.model.topology import Topology


@cpu_by_default()
def simulate(
    game: Game | Sequence[Game],
    norms: Any,
    seeds: Iterable[int] = (0,),
    *,
    learning: Learning | Sequence[Learning] | None = None,
    topology: Topology | None = None,
    sanctioning: Sanctioning | Sequence[Sanctioning] | None = None,
    rivals: Rivals | Sequence[Rivals] | None = None,
    shocks: Sequence[Any] | None = None,
    start: State | None = None,
    record: Sequence[str] = (),
    every: int = 1,
    payoff_only: bool = False,
    engine: str = "auto",
    device: str | torch.device = "auto",
    threads: int = 0,
) -> Lifetimes:
    """Play one lifetime of every norm under every seed.

    norms: a list of norms (None for no norm), or a tensor [norms, roles, roles].
    game, learning, sanctioning, rivals: each is one for all norms, or a list with one for each.
    shocks: such as [{"step": 250, "game.hunt": 3}]; or a list with one such list for each norm.
    start: a state to go on from, for `learning.steps` more steps.
    record, every: the histories to keep, at every n-th step. docs/python.md lists them.
    payoff_only: keep no state or role shares, and leave a world that is dead for good.
    threads: 0 is all that this process may use.

    A lifetime depends on its setting, norm and seed alone: not on its batch or the threads.
    Engines differ only in how they round `exp` and its kin.
    """
    settings = checked_settings(game, topology, learning, sanctioning, rivals)
    matrices, clauses = _matrices(settings[0].game, norms)
    check_lengths(
        len(matrices), game=game, learning=learning, sanctioning=sanctioning, rivals=rivals
    )
    settings = with_shocks(settings, shocks, len(matrices))
    return play(
        programs_of(settings, clauses),
        matrices,
        seeds,
        clauses=names_of(clause for own in clauses for clause in own),
        start=start,
        record=record,
        every=every,
        payoff_only=payoff_only,
        engine=engine,
        device=device,
        threads=threads,
    )


@cpu_by_default()
def play(
    programs: Sequence[Program],
    norms: np.ndarray,
    seeds: Iterable[int],
    steps: int | None = None,
    *,
    clauses: Sequence[str] = (),
    start: State | None = None,
    record: Sequence[str] = (),
    every: int = 1,
    payoff_only: bool = False,
    engine: str = "auto",
    device: str | torch.device = "auto",
    threads: int = 0,
    replicates: np.ndarray | None = None,
) -> Lifetimes:
    """`simulate` for a caller that keeps its settings' programs, so that each is traced once.

    programs: one for each norm, or one for all. Each has its norm's clauses.
    clauses: the names by which `norms` is stacked.
    steps: how many to play; by default those of a whole lifetime.
    replicates: [norms, seeds] bool, the lifetimes to play. The results of the rest are 0.
    """
    threads = checked("threads", threads, int, low=0, high=MOST_THREADS) or usable_threads()
    every = checked("every", every, int, low=1)
    payoff_only = checked("payoff_only", payoff_only, bool)
    engine = checked("engine", engine, str, choices=ENGINE_NAMES)

    settings = [program.setting for program in programs]
    steps = steps or settings[0].steps
    first = 0 if start is None else instance("start", start, State).step
    first = checked("start.step", first, int, low=0, high=MOST_STEPS - steps)
    span = range(first, first + steps)
    names = tuple(sorted({*clauses, *(c.name for one in settings for c in one.clauses)}))
    setup = Setup(tuple(programs[:1]), span, torch.device("cpu"), payoff_only, clauses=names)
    series = chosen_series(record, setup)
    if series and payoff_only:
        raise refusal("record", "histories are not kept with payoff_only=True")

    assert norms.shape[1:-2] == stack_shape(clauses)
    matrices = restacked(norms, clauses, names).astype(np.float32) + np.float32(0)
    if isinstance(seeds, range):  # refuse a vast one before it is spelled out
        require_room(setup, len(matrices) * len(seeds), {}, 0)
    numbers = _seeds(seeds)
    carried = first_worlds(programs, start, len(matrices), numbers, names)
    if setup.setting.rivals:
        matrices = _with_rivals(matrices, settings, names)
    common = {"steps": span, "payoff_only": payoff_only, "watched": bool(series), "clauses": names}
    common["sum_type"] = np.float64 if span.stop > SHORT_SUM else np.float32
    parts = grouped(programs, len(matrices), len(numbers), engine, device, **common)
    parts = [alike_together(part, matrices) for part in parts]
    if replicates is not None:
        parts = [some for part in parts for some in by_replicates(part, replicates)]
    parts = [laid_out(part, matrices, threads) for part in parts]
    parts = [some for part in parts for some in placed(part, engine, device, threads)]
    return Driver(parts, matrices, numbers, carried, series, every).run(threads)


def _matrices(game: Game, norms: Any) -> tuple[np.ndarray, list[Clauses]]:
    """And the clauses of each norm, if any has one."""
    size, listed = len(game.roles), []
    if isinstance(norms, torch.Tensor):
        norms = norms.detach().to("cpu", torch.float64).numpy()
    if isinstance(norms, np.ndarray) and norms.dtype.kind in "iuf":
        if norms.shape[-2:] != (size, size) or norms.ndim > 3:
            raise refusal(
                "norms", f"must have shape [norms, {size}, {size}], not {list(norms.shape)}"
            )
        if not (np.abs(norms) <= LARGEST).all():
            raise refusal("norms", f"amounts must be finite, and at most {LARGEST:g} in size")
        matrices = norms.reshape(-1, size, size)
    else:
        for number, norm in enumerate(listed_norms(norms)):
            with under(f"norms[{number}]"):
                listed.append(Norm.of(game.roles, norm))
        matrices = stacked(listed)
    if not len(matrices):
        raise refusal("norms", "is empty; [None] plays lifetimes with no norm")
    clauses = [norm.clauses for norm in listed]
    return matrices, clauses if any(clauses) else []


def _with_rivals(matrices: np.ndarray, settings: list[Setting], names: Sequence[str]) -> np.ndarray:
    """Stacks of [(1 + rivals) × roles, roles]: below each norm's rows, those of its rivals."""
    distinct = {id(setting.rivals): setting for setting in settings}
    rows = {
        key: np.concatenate([rival.to_array(names) for rival in one.rival_norms], -2)
        for key, one in distinct.items()
    }
    below = np.array([rows[id(setting.rivals)] for setting in settings], np.float32) + np.float32(0)
    return np.concatenate([matrices, np.broadcast_to(below, (len(matrices), *below.shape[1:]))], -2)


def _seeds(seeds: Any) -> list[int]:
    try:
        numbers = [operator.index(seed) for seed in seeds]
    except TypeError:
        numbers = []
    if not numbers or min(numbers) < 0 or max(numbers) >= 2**64:
        raise refusal(
            "seeds",
            f"must list whole numbers from 0 to 2^64 - 1, as range(100) does, not {shown(seeds)}",
        )
    return numbers
