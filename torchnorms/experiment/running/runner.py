"""Doing jobs in their folders, in this process, with checkpoints."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

from torchnorms.base.progress import Progress, silent
from torchnorms.experiment.folders.folder import Outdated
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cohorts import step_together
from torchnorms.files.storage import StorageError, synced_together

CHECKPOINT_SECONDS = 3.0
CHECKPOINT_COST = 0.02  # the share of the time that checkpoints may take
MOST_UNSAVED_SECONDS = 10.0  # for each job, whatever its checkpoints cost
Outcomes = dict[RunFolder, Result | Exception]


def run_cohort(folders: Sequence[RunFolder], progress: Progress = silent) -> Outcomes:
    """Go on from each folder's checkpoint to its result."""
    cohort = OpenFolders(folders)
    with _deferred_signals() as signals:
        due, shown = time.monotonic() + CHECKPOINT_SECONDS, 0.0
        while going := [state for state in cohort.states.values() if not state.done]:
            began = time.monotonic()
            errors = step_together(going)
            now = time.monotonic()
            signals.wait = True
            cohort.fail(errors)
            # After a long step all is saved, so a signal need not wait for the next to end.
            long = now - began >= CHECKPOINT_SECONDS / 2
            saving = now + long * (now - began) >= due or signals.came
            if saving:
                cohort.save()
                cost = time.monotonic() - now
                pause = min(cost / CHECKPOINT_COST, MOST_UNSAVED_SECONDS * len(going))
                due = now + max(CHECKPOINT_SECONDS, pause)
                if signals.came:
                    raise KeyboardInterrupt
            signals.wait = not (long and saving)
            if now - shown > 0.1 or going[-1].done:
                progress(cohort.progress, min(going, key=lambda state: state.position).status)
                shown = now
        signals.wait = True
        cohort.finish()
        if signals.came:
            raise KeyboardInterrupt
        return cohort.outcomes


class OpenFolders:
    """A cohort's folders, each with its job's state until that has a result or has failed."""

    def __init__(self, folders: Sequence[RunFolder]) -> None:
        self.states: dict[RunFolder, JobState] = {}
        self.outcomes: Outcomes = {}
        for folder in folders:
            with self.own_failure(folder):
                if result := folder.finished():
                    self.outcomes[folder] = result
                else:
                    self.states[folder] = folder.resumed()

    @contextlib.contextmanager
    def own_failure(self, folder: RunFolder) -> Iterator[None]:
        """An error ends this job alone, unless every other job would meet it too."""
        try:
            yield
        except (StorageError, Outdated):
            raise
        except Exception as error:
            self.states.pop(folder, None)
            self.outcomes[folder] = error

    @property
    def progress(self) -> float:
        shares = [state.progress for state in self.states.values()] + [1.0] * len(self.outcomes)
        return sum(shares) / len(shares)

    def fail(self, errors: dict[JobState, Exception]) -> None:
        for folder, state in list(self.states.items()):
            if state in errors:
                with self.own_failure(folder):
                    raise errors[state]

    @synced_together()
    def save(self) -> None:
        for folder, state in list(self.states.items()):
            with self.own_failure(folder):
                folder.save(state)

    @synced_together()
    def finish(self) -> None:
        """Write the results of the jobs that are done."""
        for folder, state in list(self.states.items()):
            if state.done:
                with self.own_failure(folder):
                    self.outcomes[folder] = folder.finish(self.states.pop(folder))


class _DeferredSignals:
    """A first signal may wait for the end of a step, where the state is whole. A second never."""

    wait = False
    came = False

    def __call__(self, number: int, frame: Any) -> None:
        if self.came or not self.wait:
            raise KeyboardInterrupt
        self.came = True


@contextlib.contextmanager
def _deferred_signals() -> Iterator[_DeferredSignals]:
    handler, before = _DeferredSignals(), {}
    if threading.current_thread() is threading.main_thread():
        for number in signal.SIGINT, signal.SIGTERM:
            if signal.getsignal(number) is signal.default_int_handler:
                before[number] = signal.signal(number, handler)
    try:
        yield handler
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
