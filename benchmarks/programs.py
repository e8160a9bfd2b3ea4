"""What the benchmarks run in processes of their own. Each prints JSON as its last line."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
YARDSTICK = ROOT / "benchmarks" / "yardstick" / "run"
AGENT_STEPS = 100 * 500  # of a lifetime


class Timed(NamedTuple):
    rate: float  # agent-steps a second
    payoff: float  # the mean over independent lifetimes
    lifetimes: int


def yardstick(seconds: int = 1, lanes: int | None = None, counted: bool = True) -> Timed:
    """Settlement 4 in C++, as wide as this CPU's vectors unless `lanes` is given."""
    found = answer([YARDSTICK, seconds, *([lanes] if lanes else [])])
    rate = found["agent_steps_per_second"]
    lifetimes = round(rate * seconds / found["lanes"] / AGENT_STEPS)  # its lanes play alike
    return Timed(rate, found["payoff"], lifetimes if counted else 0)


def peer(name: str, *arguments: int) -> Timed:
    """Held to one core, since JAX would take them all."""
    script = ROOT / "benchmarks" / "peers" / f"{name}_settlement.py"
    pinned = ["taskset", "--cpu-list", min(os.sched_getaffinity(0))]
    found = answer([*pinned, sys.executable, script, *arguments], JAX_PLATFORMS="cpu")
    return Timed(found["agent_steps_per_second"], found["payoff"], found["lifetimes"])


def job(*words: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        output = [f"output={folder}/run"] if words[0] == "train" else []
        return answer([sys.executable, "-m", "benchmarks.job", *words, *output])


def answer(words: list[Any], **environment: str) -> dict[str, Any]:
    command = [str(word) for word in words]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
