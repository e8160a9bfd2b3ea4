"""The limits that Linux control groups put on this process, as containers and SLURM set them."""

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


@functools.cache
def cpu_quota(process: Path = _PROCESS) -> float:
    """In cores; infinite where there is none."""
    quotas = [math.inf]
    for group in _groups(process, "cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # absent, or "max"
                quota, period = " ".join((group / name).read_text() for name in names).split()
                quotas.append(int(quota) / int(period))
    return min(quota for quota in quotas if quota > 0)


def memory_limit(process: Path = _PROCESS) -> float:
    """In bytes; infinite where there is none."""
    limits = [math.inf]
    for group in _groups(process, "memory"):
        for name in "memory.max", "memory.limit_in_bytes":
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    return min(limit for limit in limits if limit > 0)


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's group and of those above it, since each one's limit binds."""
    with contextlib.suppress(OSError, ValueError):
        own: dict[str, PurePosixPath] = {}  # by controller, which is "" in version 2
        for line in (process / "cgroup").read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), PurePosixPath(path))
        for line in (process / "mountinfo").read_text(errors="replace").splitlines():
            words = line.split(" ")
            (root, point), (kind, _, options) = words[3:5], words[-3:]
            if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
                group = own.get("" if kind == "cgroup2" else controller, PurePosixPath(root))
                below = group.relative_to(root).parts if group.is_relative_to(root) else ()
                yield from (Path(point, *below[:depth]) for depth in range(len(below) + 1))
