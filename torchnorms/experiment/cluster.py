"""Jobs on a Dask cluster. Workers get all that they need in the task, and write nothing.

A task is a slice of a job's work, and returns its state. So the folders, checkpoints and events
are the client's, and a worker that dies loses one slice.
"""

import contextlib
import dataclasses
import logging
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from torchnorms import __version__
from torchnorms.base.errors import InputError, refusal, shown
from torchnorms.base.progress import Progress
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.results import Result, stored_config
from torchnorms.experiment.run_folder import RunFolder
from torchnorms.files.storage import StorageError, write_text

SLICE_SECONDS = 5.0
CONNECT_SECONDS = 10
MOST_OPEN = 800  # folders; each holds a file open, and 1,024 is a usual limit
_LOST = "the connection was lost; start the scheduler again, and repeat the command to go on"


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

    log = logging.getLogger("distributed.client")
    log.addFilter(connected_still)
    try:
        with contextlib.closing(client):
            yield client
    finally:
        log.removeFilter(connected_still)


def on_cluster(
    folders: list[RunFolder], scheduler: str, progress: Progress | None
) -> Iterator[tuple[RunFolder, Result | Failure]]:
    with connected(scheduler) as client, contextlib.closing(_PendingTasks(client)) as pending:
        waiting, ended = deque(folders), 0
        if not pending.threads():
            logging.getLogger("torchnorms").info("The scheduler has no workers yet. Waiting.")
        while waiting or pending.tasks:
            outcomes = pending.collect()
            room = pending.room() if waiting else 0
            for _ in range(min(room, len(waiting))):
                outcomes += pending.start(waiting.popleft())
            ended += len(outcomes)
            yield from outcomes
            if progress:
                share = ended + sum(task.share for task in pending.tasks.values())
                progress(share / len(folders), f"{ended} of {len(folders)} settings done")


@dataclasses.dataclass
class _Task:
    folder: RunFolder
    claim: contextlib.ExitStack
    share: float = 0.0


class _PendingTasks:
    """The jobs that are on the cluster now."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.tasks: dict[Any, _Task] = {}  # by future

    def room(self) -> int:
        """More than the workers can take, so that none idles and an adaptive cluster grows."""
        return min(MOST_OPEN, 2 * self.threads() + 2) - len(self.tasks)

    def threads(self) -> int:
        """Of all workers."""
        self._check_connection()
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:  # its class depends on the moment at which the scheduler died
            raise refusal("scheduler", _LOST) from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise refusal("scheduler", _LOST)

    def start(self, folder: RunFolder) -> list[tuple[RunFolder, Result | Failure]]:
        return self._advance(_Task(folder, contextlib.ExitStack()), None)

    def collect(self) -> list[tuple[RunFolder, Result | Failure]]:
        """Wait a moment, save the slices that came back, and send their next ones."""
        if self.tasks and not any(future.done() for future in self.tasks):
            time.sleep(0.05)
        self._check_connection()
        done = [future for future in self.tasks if future.done()]
        return [end for future in done for end in self._advance(self.tasks.pop(future), future)]

    def _advance(self, task: _Task, future: Any) -> list[tuple[RunFolder, Result | Failure]]:
        folder, job = task.folder, task.folder.job
        try:
            with task.claim:
                if future is None:
                    state = task.claim.enter_context(folder.opened())
                else:
                    state = JobState(job, future.result())
                    folder.save(state)
                if state.done:
                    return [(folder, folder.finish(state))]
                parts = __version__, job.command, job.config.keys, job.config.files, state.saved()
                future = self._client.submit(
                    _run_slice, _TaskArguments(parts), SLICE_SECONDS, pure=False
                )
                self.tasks[future] = _Task(folder, task.claim.pop_all(), state.progress)
                return []
        except StorageError:
            raise
        except Exception as error:
            self._check_connection()
            return [(folder, Failure.of(error))]

    def close(self) -> None:
        for task in self.tasks.values():
            task.claim.close()


class _TaskArguments:
    """Keeps Dask from searching a state for tasks of its own."""

    def __init__(self, parts: tuple[Any, ...]) -> None:
        self.parts = parts


def _run_slice(arguments: _TaskArguments, seconds: float) -> dict[str, Any]:
    version, command, keys, files, saved = arguments.parts
    if version != __version__:
        raise InputError(f"a worker has torchnorms {__version__}, and this machine {version}")
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in files.items():
            write_text(Path(scratch, name), text)
        config = stored_config(keys, Path(scratch))
        # Dask runs a task on each of a worker's threads, so each takes one unless told otherwise.
        asked = {
            "device": keys["device"],
            "engine": keys["engine"],
            "threads": keys["threads"] or 1,
        }
        state = JobState(Job(command, dataclasses.replace(config, **asked)), saved)
        until = time.monotonic() + seconds
        while not state.done and time.monotonic() < until:
            state.step()
        return state.saved()
