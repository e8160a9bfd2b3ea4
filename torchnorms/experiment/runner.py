"""Doing a job in its folder, in this process, with checkpoints."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

from torchnorms.base.progress import Progress
from torchnorms.experiment.results import Result
from torchnorms.experiment.run_folder import RunFolder

CHECKPOINT_SECONDS = 3.0
CHECKPOINT_COST = 0.05  # the share of the time that checkpoints may take


def run_job(folder: RunFolder, progress: Progress | None = None) -> Result:
    """Go on from the folder's checkpoint to its result."""
    if result := folder.finished():
        return result
    with folder.opened() as state, _deferred_signals() as signals:
        due, reported = time.monotonic() + CHECKPOINT_SECONDS, 0.0
        while not state.done:
            began = time.monotonic()
            state.step()
            now = time.monotonic()
            # After a long step all is saved, so a signal need not wait for the next to end.
            long = now - began >= CHECKPOINT_SECONDS / 2
            signals.wait = True
            if long or now >= due or signals.came:
                folder.save(state)
                cost = time.monotonic() - now
                due = now + max(CHECKPOINT_SECONDS, min(cost / CHECKPOINT_COST, 10.0))
                if signals.came:
                    raise KeyboardInterrupt
            signals.wait = not long
            if progress and (now - reported > 0.1 or state.done):
                progress(state.progress, state.status)
                reported = now
        signals.wait = True
        result = folder.finish(state)
        if signals.came:
            raise KeyboardInterrupt
        return result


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
