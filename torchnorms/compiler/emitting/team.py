"""Threads that run one kernel on one world, and share each of its loops.

All go through the same *rounds*. A round has parts, each of which is done by the first thread to
claim it, and nobody goes on until all are done. So no thread waits for one that is yet to start.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from torchnorms.compiler.emitting.code import Code
from torchnorms.compiler.emitting.values import I64, Value

PITCH = 16  # between two counters, which keeps each on a cache line of its own


class Team:
    ARRAYS = ("counters",)  # of the parts that are done, and then each part's last claimed round
    SIZES = "members", "member", "give way"  # the last is a C function that lets others run

    def __init__(self, code: Code) -> None:
        self._code, self._counters = code, code.array("counters", I64).rows(PITCH)
        self._round, self._due = code.variable(0), code.variable(0)

    def _claimed(self, parts: Value) -> Iterator[Value]:
        """A thread tries its own part first, whose cells are in its cache."""
        code, counters = self._code, self._counters
        self._round.value = number = self._round.value + 1
        self._due.value += parts
        for tried in code.range(parts):
            part = (code.size("member") + tried) % parts
            # A look is cheaper than a claim, which takes the counter from all other caches.
            with (
                code.when(counters.acquire(1 + part) < number),
                code.when(counters.exchange(1 + part, "max", number) < number),
            ):
                yield part
                counters.exchange(0, "add", code.constant(1))
        with code.repeat() as waiting:
            waiting.value = counters.acquire(0) < self._due.value
            with code.when(waiting.value):
                code.call_back(code.size("give way"))

    def shared_out(self, count: Value) -> Iterator[Any]:
        """This thread's share of the numbers below `count`."""
        parts = self._code.size("members")
        for part in self._claimed(parts):
            yield from self._code.range(count * (part + 1) // parts, count * part // parts)

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        for _ in self._claimed(self._code.constant(1)):
            yield
