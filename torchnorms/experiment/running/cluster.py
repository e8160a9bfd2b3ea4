"""Jobs on a Dask cluster. Workers get all that they need in the task, and write nothing.

A task is a slice of a cohort's work, and returns its jobs' states. So the folders, checkpoints
and events are the client's, and a worker that dies loses one slice.
"""

import contextlib
import dataclasses
import itertools
import logging
import math
import os
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import torch

from torchnorms import __version__
from torchnorms.base.errors import InputError, log, refusal, shown
from torchnorms.base.progress import Progress
from torchnorms.config.resolve import stored_config
from torchnorms.engines.resources import own_gpu
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.running.cohorts import advance, in_order
from torchnorms.experiment.running.runner import OpenFolders, Outcomes
from torchnorms.files.storage import write_file

SLICE_SECONDS = 5.0
SETUP_SECONDS = 0.25  # a slice whose jobs take longer to restore is longer in proportion
LIKELY_THREADS = 8  # of a cluster that has no workers yet
CONNECT_SECONDS = 10
_LOST = "the connection was lost; start the scheduler again, and repeat the command to go on"

T = TypeVar("T")
_THREAD, _THREAD_NUMBERS = threading.local(), itertools.count()  # of a worker


@contextlib.contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise refusal("scheduler", 'needs the extra `cluster`: pip install ".[cluster]"') from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise refusal(
            "scheduler",
            f"cannot reach {shown(scheduler)} ({error}); it must be a running Dask scheduler's "
            "address, as tcp://host:8786",
        ) from None

    def connected_still(record: logging.LogRecord) -> bool:
        """Dask logs a traceback for a lost scheduler, which gets one message of ours."""
        return client.status == "running"

    dasks = logging.getLogger("distributed.client")
    dasks.addFilter(connected_still)
    try:
        with contextlib.closing(client):
            yield client
    finally:
        dasks.removeFilter(connected_still)


def on_cluster(folders: list[RunFolder], scheduler: str, progress: Progress) -> Iterator[Outcomes]:
    with connected(scheduler) as client:
        pending, by_job, ended = _PendingTasks(client), {one.job: one for one in folders}, 0
        if not (threads := pending.threads()):
            log.info("The scheduler has no workers yet. Waiting.")
        most = math.ceil(len(folders) / (threads or LIKELY_THREADS))  # so that no worker idles
        waiting = deque([by_job[job] for job in cohort] for cohort in in_order(list(by_job), most))
        while waiting or pending.tasks:
            outcomes = pending.collect(waiting)
            for _ in range(min(len(waiting), pending.room()) if waiting else 0):
                outcomes |= pending.send(OpenFolders(waiting.popleft()))
            ended += len(outcomes)
            yield outcomes
            share = ended + sum(one.progress * len(one.states) for one in pending.tasks.values())
            progress(share / len(folders), f"{ended} of {len(folders)} settings done")


class _PendingTasks:
    """The cohorts that are on the cluster now."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.tasks: dict[Any, OpenFolders] = {}  # by future
        self._workers: dict[str, int] = {}  # each one's threads, by address

    def room(self) -> int:
        """More than the workers can take, so that none idles and an adaptive cluster grows."""
        return 2 * self.threads() + 2 - len(self.tasks)

    def threads(self) -> int:
        """Of all workers."""
        self._check_connection()
        try:
            self._workers = self._client.nthreads()
            return sum(self._workers.values())
        except Exception as error:  # its class depends on the moment at which the scheduler died
            raise refusal("scheduler", _LOST) from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise refusal("scheduler", _LOST)

    def collect(self, waiting: deque[list[RunFolder]]) -> Outcomes:
        """Wait a moment, save the slices that came back, and send their next ones."""
        if self.tasks and not any(future.done() for future in self.tasks):
            time.sleep(0.05)
        self._check_connection()
        outcomes: Outcomes = {}
        for future in [future for future in self.tasks if future.done()]:
            cohort = self.tasks.pop(future)
            try:
                states = future.result()
            except Exception as error:
                self._check_connection()
                if len(cohort.states) > 1:  # one job may have killed the worker
                    waiting.extend([folder] for folder in cohort.states)
                    continue
                states = [Failure.of(error)]
            for folder, saved in zip(list(cohort.states), states, strict=True):
                with cohort.own_failure(folder):
                    if isinstance(saved, Failure):
                        raise InputError(saved.message)
                    cohort.states[folder] = JobState(folder.job, saved)
            cohort.save()
            outcomes |= self.send(cohort)
        return outcomes

    def send(self, cohort: OpenFolders) -> Outcomes:
        """Send the next slice of the jobs that go on, and return the outcomes of the others."""
        cohort.finish()
        jobs = []
        for folder, state in list(cohort.states.items()):
            with cohort.own_failure(folder):
                job = folder.job
                jobs.append((job.command, job.config.keys, job.config.files, state.saved()))
        if jobs:
            try:
                self.threads()  # workers may have come or gone
                arguments = _TaskArguments((__version__, jobs), list(self._workers))
                future = self._client.submit(_run_slice, arguments, SLICE_SECONDS, pure=False)
            except Exception as error:
                raise refusal("scheduler", _LOST) from error
            self.tasks[future] = cohort
        ended, cohort.outcomes = cohort.outcomes, {}
        return ended


class _TaskArguments:
    """Keeps Dask from searching a state for tasks of its own."""

    def __init__(self, parts: tuple[Any, ...], workers: Sequence[str] = ()) -> None:
        self.parts, self.workers = parts, workers


def _gpu_for(address: str, workers: Sequence[str], thread: int) -> int:
    """A node's workers take its GPUs in turn, and then their further threads do."""
    from distributed.comm import get_address_host as host

    here = sorted({address, *(one for one in workers if host(one) == host(address))})
    count = torch.cuda.device_count()
    # Launchers may show each worker the same GPUs in another order.
    names = os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")
    indices = sorted(range(count), key=names.__getitem__ if len(names) >= count else int)
    return indices[(here.index(address) + thread * len(here)) % count]


@contextlib.contextmanager
def _on_own_gpu(workers: Sequence[str]) -> Iterator[None]:
    index = None
    if workers and torch.cuda.device_count() > 1:
        from distributed import get_worker

        if not hasattr(_THREAD, "number"):
            _THREAD.number = next(_THREAD_NUMBERS)
        index = _gpu_for(get_worker().address, workers, _THREAD.number)
    token = own_gpu.set(index)
    try:
        yield
    finally:
        own_gpu.reset(token)


def _run_slice(arguments: _TaskArguments, seconds: float) -> list[dict[str, Any] | Failure]:
    version, jobs = arguments.parts
    if version != __version__:
        raise InputError(f"a worker has torchnorms {__version__}, and this machine {version}")
    with tempfile.TemporaryDirectory() as scratch, _on_own_gpu(arguments.workers):
        began = time.monotonic()
        made = [
            _attempted(_restored, Path(scratch, str(number)), *job)
            for number, job in enumerate(jobs)
        ]
        now = time.monotonic()
        states = [state for state in made if isinstance(state, JobState)]
        errors = advance(states, now + seconds * max(1, (now - began) / SETUP_SECONDS))
        made = [Failure.of(errors[one]) if one in errors else one for one in made]
        return [one if isinstance(one, Failure) else _attempted(one.saved) for one in made]


def _attempted(function: Callable[..., T], *arguments: Any) -> T | Failure:
    try:
        return function(*arguments)
    except Exception as error:
        return Failure.of(error)


def _restored(
    scratch: Path, command: str, keys: dict[str, Any], files: dict[str, Any], saved: dict[str, Any]
) -> JobState:
    scratch.mkdir()
    for name, text in files.items():
        write_file(scratch / name, text)
    config = stored_config(keys, scratch)
    # Dask runs a task on each of a worker's threads, so each takes one unless told otherwise.
    asked = {"device": keys["device"], "engine": keys["engine"], "threads": keys["threads"] or 1}
    return JobState(Job(command, dataclasses.replace(config, **asked)), saved)
