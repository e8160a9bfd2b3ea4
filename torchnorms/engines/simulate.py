"""`simulate`: check the arguments, pick an engine, and play every norm under every seed."""

import operator
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import InputError, refusal, shown
from torchnorms.base.parameters import LARGEST, checked, instance
from torchnorms.compiler.tracing.step import Laws
from torchnorms.engines.batching import alike_together, by_replicates
from torchnorms.engines.choice import Programs, grouped
from torchnorms.engines.driver import Driver, require_room
from torchnorms.engines.history import chosen_series
from torchnorms.engines.interface import Setup, WorldArrays
from torchnorms.engines.lifetimes import Lifetimes, State
from torchnorms.engines.resources import MOST_THREADS, usable_threads
from torchnorms.engines.settings import MOST_STEPS, check_lengths, checked_settings, steps_of
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.norm import Norm
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.topology import Topology, Torus

PAPER_GRID = Torus(10, 10)


def simulate(
    game: Game | Sequence[Game],
    norms: Any,
    seeds: Iterable[int] = (0,),
    *,
    learning: Learning | Sequence[Learning] | None = None,
    topology: Topology | None = None,
    sanctioning: Sanctioning | Sequence[Sanctioning] | None = None,
    start: State | None = None,
    record: Sequence[str] = (),
    every: int = 1,
    payoff_only: bool = False,
    engine: str = "auto",
    device: str | torch.device = "auto",
    threads: int = 0,
    _programs: Programs | None = None,  # a job's traces
    _replicates: np.ndarray | None = None,  # how many of the seeds each norm plays; the rest are 0
) -> Lifetimes:
    """Play one lifetime of every norm under every seed.

    norms: a list of norms (None for no norm), or a tensor [norms, roles, roles].
    game, learning, sanctioning: each is one for all norms, or a list with one for each norm.
    start: a state to go on from, for `learning.steps` more steps.
    record, every: the histories to keep, at every n-th step. docs/python.md lists them.
    payoff_only: keep no state or role shares, and leave a world that is dead for good.
    threads: 0 is all that this process may use.

    A lifetime depends on its game, topology, learning, sanctioning, norm and seed alone: not on its
    batch or the threads. Engines differ only in how they round `exp` and its kin.
    """
    topology = instance("topology", PAPER_GRID if topology is None else topology, Topology)
    settings = checked_settings(game, topology, learning, sanctioning)
    threads = checked("threads", threads, int, low=0, high=MOST_THREADS) or usable_threads()
    every = checked("every", every, int, low=1)
    payoff_only = checked("payoff_only", payoff_only, bool)

    steps = steps_of(settings[0])
    first = 0 if start is None else instance("start", start, State).step
    first = checked("start.step", first, int, low=0, high=MOST_STEPS - steps)
    span = range(first, first + steps)
    setup = Setup(*settings[0], span, torch.device("cpu"), payoff_only)
    series = chosen_series(record, setup)
    if series and payoff_only:
        raise refusal("record", "histories are not kept with payoff_only=True")

    matrices = _matrices(setup.game, norms)
    check_lengths(len(matrices), game=game, learning=learning, sanctioning=sanctioning)
    if isinstance(seeds, range):  # refuse a vast one before it is spelled out
        require_room(setup, len(matrices) * len(seeds), {}, 0)
    numbers = _seeds(seeds)
    carried = _carried(settings, start, len(matrices), len(numbers))
    programs = list(map((_programs or Programs()).of, settings))
    common = {"steps": span, "payoff_only": payoff_only, "watched": bool(series)}
    parts = grouped(programs, len(matrices), len(numbers), engine, device, **common)
    parts = [alike_together(part, matrices) for part in parts]
    if _replicates is not None:
        parts = [some for part in parts for some in by_replicates(part, _replicates)]
    return Driver(parts, matrices, numbers, carried, series, every).run(threads)


def _matrices(game: Game, norms: Any) -> np.ndarray:
    size = len(game.roles)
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
        listed = []
        for number, norm in enumerate(_listed(norms)):
            try:
                ready = isinstance(norm, Norm) and norm.roles == game.roles
                listed.append((norm if ready else Norm(game.roles, norm)).matrix)
            except InputError as error:
                raise error.under(f"norms[{number}]") from None
        matrices = np.array(listed)
    if not len(matrices):
        raise refusal("norms", "is empty; [None] plays lifetimes with no norm")
    return matrices.astype(np.float32) + np.float32(0)


def _listed(norms: Any) -> list[Any]:
    """A lone norm, as a Norm, a mapping or k rows of numbers, is a batch of one."""
    if isinstance(norms, Mapping | str) or not isinstance(norms, Iterable):
        return [norms]
    listed = list(norms)
    row = listed[0] if listed else None
    numbers = isinstance(row, list | tuple) and len(row) > 0 and not isinstance(row[0], Sized)
    return [listed] if numbers else listed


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


def _carried(settings: list[Laws], start: State | None, norms: int, seeds: int) -> WorldArrays:
    """Views of the start that cover the whole batch, and take no memory of their own."""
    cells, roles = settings[0].topology.cells, len(settings[0].game.roles)
    values = [laws.learning.initial_value for laws in settings]
    fields = [checked("initial_field", laws.game.initial_field(), float) for laws in settings]
    fresh: dict[str, tuple[tuple[int, ...], Any]] = {
        "values": ((cells, roles), np.float32(values).reshape(-1, 1, 1, 1)),
        "field": ((cells,), np.float32(fields).reshape(-1, 1, 1)),
        "life_sum": ((cells,), np.float32(0)),
        "used": ((roles, roles), np.False_),
        "last_paid": ((), np.int32(0)),
    }
    parts = {}
    for name, (shape, initial) in fresh.items():
        given, whole = getattr(start, name, None), (norms, seeds, *shape)
        array: Any = initial
        if given is not None:
            array = torch.as_tensor(given).detach().cpu().numpy().astype(initial.dtype, copy=False)
            batch_fits = all(n in (1, m) for n, m in zip(array.shape[:2], whole, strict=False))
            if array.ndim != len(whole) or array.shape[2:] != shape or not batch_fits:
                raise refusal(
                    f"start.{name}",
                    f"has shape {list(array.shape)}, but these norms, seeds, cells and roles "
                    f"need {list(whole)}",
                )
            if not np.isfinite(array).all():
                raise refusal(f"start.{name}", "must be finite")
        parts[name] = np.broadcast_to(array, whole)
    return WorldArrays(**parts)
