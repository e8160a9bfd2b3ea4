"""One thread does all the simulating, a piece at a time, for the newest request of each page."""

import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any

from torchnorms.base.errors import InputError, Problem
from torchnorms.config.plugins import user_code_errors
from torchnorms.experiment.jobs import Failure

Message = dict[str, Any]


class _Dropped(BaseException):
    """Ends work that nobody waits for. No handler of errors may catch it."""


class Task:
    def __init__(self, page: str, kind: str, work: Callable[["Task"], Iterator[Message]]) -> None:
        self.page, self.kind, self._pieces = page, kind, work(self)
        self.messages = queue.SimpleQueue[Message]()  # the last one has an "end"
        self.is_dropped = self.is_stopped = False

    def check(self, share: float = 0) -> None:
        """Long pieces call this as they go."""
        if self.is_dropped:
            raise _Dropped

    def next_message(self) -> Message:
        try:
            self.check()
            with user_code_errors():
                return next(self._pieces, {"end": "done"})
        except _Dropped:
            return {"end": "dropped"}
        except Exception as error:
            others = [Problem("", Failure.of(error).message)]
            problems = error.problems if isinstance(error, InputError) else others
            return {"end": "failed", "problems": [one._asdict() for one in problems]}


class Worker:
    def __init__(self) -> None:
        self._tasks: list[Task] = []
        self._changed = threading.Condition()
        self.is_closed = False

    def submit(self, task: Task) -> None:
        with self._changed:
            for older in self._tasks:
                if older.page == task.page:
                    older.is_dropped |= older.kind == task.kind
                    older.is_stopped |= task.kind == "stop"
            self._tasks.insert(0, task)
            self._changed.notify()

    def work(self) -> None:
        """Tasks take turns, and searches wait for all others."""
        while not self.is_closed:
            with self._changed:
                # On Windows, Ctrl-C cannot end a wait.
                if not self._changed.wait_for(lambda: self._tasks, timeout=0.2):
                    continue
                task = min(self._tasks, key=lambda one: one.kind == "search")
            task.messages.put(message := task.next_message())
            with self._changed:
                self._tasks.remove(task)
                self._tasks += [] if "end" in message else [task]
