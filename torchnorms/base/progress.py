"""Progress, as a bar on a terminal and as plain lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

PLAIN_LINE_SECONDS = 5

Progress = Callable[[float, str], None]  # the share that is done, and a few words on it


def silent(share: float, words: str) -> None:
    """The progress of work that nobody watches."""


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar with the time left on a terminal; elsewhere a plain line every few seconds."""
    if not sys.stdout.isatty():
        yield _PlainLines(title)
        return
    from rich import progress as rich

    columns = (
        rich.TextColumn(title, markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(),
        rich.TextColumn("left  {task.description}", markup=False),
    )
    with rich.Progress(*columns, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, words: bar.update(task, completed=share, description=words)


class _PlainLines:
    def __init__(self, title: str) -> None:
        self._title = title
        self._first: tuple[float, float] | None = None  # a resumed job starts part of the way in
        self._printed = self._share = 0.0

    def __call__(self, share: float, words: str) -> None:
        now = time.monotonic()
        ends = share >= 1 > self._share
        if self._first and now - self._printed < PLAIN_LINE_SECONDS and not ends:
            return
        began, then = self._first = self._first or (now, share)
        left = ""
        if then < share < 1:
            left = f", {duration((now - began) * (1 - share) / (share - then))} left"
        print(f"{self._title} {share:4.0%}{left}  {words}", flush=True)
        self._printed, self._share = now, share
