"""Where the versions in constraints.txt have wheels. `make` runs this file before it installs.

So it imports nothing of ours, and any Python 3 from 3.6 on must be able to run it.
"""

import platform
import re
import sys

OLDEST_PYTHON, NEWEST_PYTHON = "3.11", "3.14"
OLDEST_GLIBC, OLDEST_MACOS = "2.28", "14"
SYSTEMS = (
    f"Linux on x86-64 or ARM64 with glibc {OLDEST_GLIBC} or later, "
    f"macOS {OLDEST_MACOS} or later on Apple silicon, or Windows on x86-64"
)


def problem(python: str, system: str, machine: str, release: str) -> str:
    """Why the pins cannot be installed, or nothing. `release` is that of macOS or of glibc."""
    if not _number(OLDEST_PYTHON) <= _number(python) <= _number(NEWEST_PYTHON):
        return (
            f"torchnorms needs Python {OLDEST_PYTHON} to {NEWEST_PYTHON}, and this is {python}. "
            "Name another, as in: make PYTHON=python3.12"
        )
    machines, oldest, of = {
        "Linux": (["x86_64", "aarch64"], OLDEST_GLIBC, "glibc"),
        "Darwin": (["arm64"], OLDEST_MACOS, "macOS"),
        "Windows": (["AMD64"], "", ""),
    }.get(system, ([""], "", ""))
    if machine in machines and _number(release) >= _number(oldest):
        return ""
    details = f" ({of} {release or 'not found'})" if of else ""
    return f"torchnorms needs {SYSTEMS}. This Python is for {system} on {machine}{details}."


def _number(version: str) -> int:
    """A version's first two parts as one number that orders them."""
    major, minor, *_ = [*re.findall(r"\d+", version), "0", "0"]
    return 1000 * int(major) + int(minor)


if __name__ == "__main__":
    library, version = platform.libc_ver()
    release = platform.mac_ver()[0] or (version if library == "glibc" else "")
    found = problem(platform.python_version(), platform.system(), platform.machine(), release)
    sys.exit(found or None)
