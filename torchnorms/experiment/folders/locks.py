"""Keeping other processes out of a folder."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from torchnorms.base.errors import refusal

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


def acquired_lock(path: Path) -> BaseFileLock:
    """The system's lock, which ends with its process, or else a file that names its owner."""
    lock: BaseFileLock = FileLock(path / ".lock", fallback_to_soft=False)
    try:
        lock.acquire(timeout=0)
        return lock
    except Timeout:
        raise refusal("output", f"{path} is in use by another process") from None
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    lock = soft = SoftFileLock(path / ".lock.owner")
    try:
        lock.acquire(timeout=0.1)  # time to clear the file of a process that died on this machine
        return lock
    except Timeout:
        raise refusal(
            "output",
            f"{path} is in use by process {soft.pid or 'unknown'}, perhaps on another machine. "
            f"If that has ended, delete {lock.lock_file} and repeat the command",
        ) from None
