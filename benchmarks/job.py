"""One job with its clocks and its peak memory. Usage: job.py world | train CONFIG [key=value...]"""

import json
import re
import sys
import time
from pathlib import Path
from typing import Any
from unittest import mock

from torchnorms import train
from torchnorms.benchmark.cases import Case
from torchnorms.compiler import cpu
from torchnorms.search import evaluator, merging
from torchnorms.search.run_batch import RunBatch


def trained(words: list[str]) -> dict[str, float]:
    """The clock runs from the first generation to the last, with all but compiling in between."""
    played, marks = [], []
    play, advance = evaluator.play, RunBatch.advancing

    def counted(*arguments: Any, **options: Any) -> Any:
        lives = play(*arguments, **options)
        played.append(lives.agent_steps)
        return lives

    def timed(run_batch: RunBatch) -> merging.Work[None]:
        marks.append((time.perf_counter() - cpu.seconds_compiling[0], sum(played)))
        yield from advance(run_batch)
        marks.append((time.perf_counter() - cpu.seconds_compiling[0], sum(played)))

    with (
        mock.patch.object(evaluator, "play", counted),
        mock.patch.object(RunBatch, "advancing", timed),
    ):
        if status := train.main(words):
            raise SystemExit(status)
    (began, before), (ended, after) = marks[0], marks[-1]
    return {"search_seconds": ended - began, "search_agent_steps": after - before}


def world() -> dict[str, float]:
    began = time.perf_counter()
    Case("", "settlement", norms=1, side=1000).play(200)
    return {"seconds": time.perf_counter() - began}


def peak_bytes() -> int:
    """Not `ru_maxrss`, which a process inherits from the one that started it."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


if __name__ == "__main__":
    found = trained(sys.argv[2:]) if sys.argv[1] == "train" else world()
    print(
        json.dumps(
            found | {"compile_seconds": cpu.seconds_compiling[0], "peak_bytes": peak_bytes()}
        )
    )
