"""Requests for lifetimes, merged into common calls of `simulate`.

Work that needs lifetimes is a generator: it yields a list of requests, and is sent their answers.
`together` advances many, so that all their norms under one seed fill the same vectors.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from torchnorms.compiler.program import Program
from torchnorms.engines.resources import may_get_gpu
from torchnorms.engines.results.lifetimes import Lifetimes
from torchnorms.engines.threads import cpu_by_default
from torchnorms.model.setting import Setting
from torchnorms.search.evaluator import Evaluator

AGENTS_MERGED = 2**22  # lanes are full long before, and more would only take memory
GPU_AGENTS_MERGED = 2**24  # half of it still fills a large GPU

T = TypeVar("T")
Work = Generator[Sequence["Request"], list[Any], T]
Measures = dict[str, np.ndarray]
Play = Callable[..., Lifetimes]  # takes the steps, and then options of `simulate`


@dataclass(eq=False)
class Request:
    """Lifetimes of some norms in each of an evaluator's environments, and what to make of them."""

    evaluator: Evaluator
    norms: np.ndarray
    seeds: Sequence[int]
    layouts: np.ndarray | None = None  # [norms, cells] fixed roles, in place of learners
    steps: int | None = None
    replicates: np.ndarray | None = None  # how many seeds in a row each norm plays, if not all
    skipped: np.ndarray | None = None  # how many seeds come before each norm's first, if any

    @functools.cached_property
    def counts(self) -> np.ndarray:
        given = self.replicates
        return np.full(len(self.norms), len(self.seeds)) if given is None else given

    @property
    def firsts(self) -> np.ndarray:
        return np.zeros(len(self.norms), int) if self.skipped is None else self.skipped

    def measured(self, play: Play, setting: Setting) -> Measures:
        """Each [norms, seeds, ...]. `play` has the norms of like requests too."""
        raise NotImplementedError

    def answer(self, measures: list[Measures]) -> Any:
        """From its own measures in each environment, each [norms, replicates, ...]."""
        raise NotImplementedError

    def played(self) -> Any:
        """Its answer, in calls of its own."""
        return completed(asking(self))


def completed(work: Work[T]) -> T:
    (outcome,) = together([work])
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def asking(request: Request) -> Work[Any]:
    return (yield [request])[0]


@cpu_by_default()
def together(works: Sequence[Work[T]]) -> list[T | Exception]:
    """What each returns, or raises. An error in a request is raised in the work that made it."""
    outcomes: dict[int, T | Exception] = {}
    asked: dict[int, Sequence[Request] | None] = dict.fromkeys(range(len(works)))
    while asked:
        found = _played([request for some in asked.values() for request in some or ()])
        for number, requests in list(asked.items()):
            try:
                asked[number] = _resumed(works[number], requests, found)
            except Exception as end:
                outcomes[number] = end.value if isinstance(end, StopIteration) else end
                del asked[number]
    return [outcomes[number] for number in range(len(works))]


class _Part(NamedTuple):
    """A request in one of its environments."""

    request: Request
    environment: int

    @property
    def program(self) -> Program:
        evaluator, fixed = self.request.evaluator, self.request.layouts is not None
        return evaluator.program(evaluator.environments[self.environment], fixed)


_Found = dict[_Part, Measures | BaseException]


def _resumed(work: Work[T], requests: Sequence[Request] | None, found: _Found) -> Sequence[Request]:
    if requests is None:
        return next(work)
    try:
        answers = [_answer(request, found) for request in requests]
    except (Exception, SystemExit) as error:
        return work.throw(error)
    return work.send(answers)


def _answer(request: Request, found: _Found) -> Any:
    by_environment: list[Any] = [found.pop(part) for part in _parts(request)]
    for measures in by_environment:
        if isinstance(measures, BaseException):
            raise measures
    return request.answer(by_environment)


def _parts(request: Request) -> list[_Part]:
    return [_Part(request, number) for number in range(len(request.evaluator.environments))]


def _played(requests: list[Request]) -> _Found:
    found: _Found = {}
    alike: dict[Any, list[_Part]] = defaultdict(list)
    for request in requests:
        own = type(request), request.seeds[0], request.steps, request.layouts is None
        for part in _parts(request):
            try:
                alike[own, request.evaluator.call_keys[part.environment]].append(part)
            except Exception as error:
                found[part] = error
    waiting = list(alike.values())
    while waiting:
        parts = waiting.pop()
        if len(parts) == 1 or _fit_one_call(parts):
            try:
                found.update(zip(parts, _measured(parts), strict=True))
                continue
            except (Exception, SystemExit) as error:  # halving finds whose it is
                found.update(dict.fromkeys(parts, error))
        if half := len(parts) // 2:
            waiting += [parts[half:], parts[:half]]
    return found


def _fit_one_call(parts: list[_Part]) -> bool:
    seeds, requests = _seeds(parts), [part.request for part in parts]
    agents = sum(int(one.counts.sum()) for one in requests) * requests[0].evaluator.cells
    most = GPU_AGENTS_MERGED if may_get_gpu(requests[0].evaluator.device) else AGENTS_MERGED
    return agents <= most and all(one.seeds == seeds[: len(one.seeds)] for one in requests)


def _seeds(parts: list[_Part]) -> Sequence[int]:
    return max((part.request.seeds for part in parts), key=len)


def _measured(parts: list[_Part]) -> list[Measures]:
    requests, seeds = [part.request for part in parts], _seeds(parts)
    first, sizes = requests[0], [len(request.norms) for request in requests]
    evaluator, owners = first.evaluator, np.arange(len(parts)).repeat(sizes)
    norms = np.concatenate([request.norms for request in requests])
    counts = np.concatenate([request.counts for request in requests])
    firsts = np.concatenate([request.firsts for request in requests])
    placed = [request.layouts for request in requests if request.layouts is not None]
    layouts = np.concatenate(placed) if placed else None
    programs = [part.program for part in parts]

    def play(some: np.ndarray, slots: slice, steps: int | None, **options: Any) -> Lifetimes:
        own = programs if len(parts) == 1 else [programs[owner] for owner in owners[some].tolist()]
        placed = None if layouts is None else layouts[some]
        lives = evaluator.play_programs(own, norms[some], seeds[slots], placed, steps, **options)
        for engine, device, played in lives._served:
            for owner in set(owners[some[played]].tolist()):
                requests[owner].evaluator.served.add((engine, device))
        return lives

    whole: Measures = {}
    for some, slots in _calls(evaluator, firsts, firsts + counts, 0, len(seeds)):
        replicate = np.arange(slots.start, slots.stop) - firsts[some, None]
        played = (replicate >= 0) & (replicate < counts[some, None])
        rows, columns = played.nonzero()
        measures = first.measured(
            functools.partial(play, some, slots, replicates=played), programs[0].setting
        )
        for name, values in measures.items():
            if name not in whole:
                whole[name] = np.zeros((len(norms), counts.max(), *values.shape[2:]), values.dtype)
            whole[name][some[rows], replicate[rows, columns]] = values[rows, columns]
    return [
        {name: values[end - size : end, : request.counts.max()] for name, values in whole.items()}
        for request, size, end in zip(requests, sizes, np.cumsum(sizes).tolist(), strict=True)
    ]


def _calls(
    evaluator: Evaluator, firsts: np.ndarray, ends: np.ndarray, start: int, stop: int
) -> Iterator[tuple[np.ndarray, slice]]:
    """Norms and seeds for `simulate`. A user's objective sees no lifetime that was not played."""
    going = np.flatnonzero((firsts < stop) & (ends > start))
    if not len(going):
        return
    edges = np.union1d(firsts[going], ends[going])
    inner = edges[(edges > start) & (edges < stop)]  # where the norms that play change
    batches = evaluator.batches(len(going), stop - start)
    if not len(inner) or (evaluator.reads_payoffs_only and len(batches) == 1):
        for some, slots in batches:
            yield going[some], slice(start + slots.start, min(stop, start + slots.stop))
    else:
        middle = int(inner[len(inner) // 2])
        yield from _calls(evaluator, firsts, ends, start, middle)
        yield from _calls(evaluator, firsts, ends, middle, stop)
