"""What every command shares: arguments, exit statuses, and one message for bad input."""

import argparse
import contextlib
import errno
import io
import logging
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from torchnorms.base.errors import InputError, log

BAD_INPUT = 2
INTERRUPTED = 130


def run(
    parser: argparse.ArgumentParser,
    command: Callable[[argparse.Namespace], int | None],
    argv: Sequence[str] | None,
) -> int:
    """Parse, call `command`, and turn what it raises into an exit status."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a console that cannot show λ or ×
            stream.reconfigure(errors="replace")
    arguments = parser.parse_intermixed_args(argv)
    handler, level = _StderrHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    # SIGINT too, since a script's `&` starts a command with it ignored.
    stops = signal.SIGINT, signal.SIGTERM
    before = {number: signal.signal(number, signal.default_int_handler) for number in stops}
    streams = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = out, _ = [_Output(stream) for stream in streams]
    try:
        status = command(arguments) or 0
        out.flush()
        if out.error:
            raise InputError(f"the work is done, but its output could not be printed: {out.error}")
        return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt as interruption:
        print(f"Interrupted. {interruption}".strip(), file=sys.stderr)
        return INTERRUPTED
    finally:
        out.flush()
        sys.stdout, sys.stderr = streams
        for number, previous in before.items():
            signal.signal(number, previous)
        log.removeHandler(handler)
        log.setLevel(level)


class _Output:
    """A stream that drops what it cannot write, so that `| head` never costs a job."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # None after `>&-`
        self.error = ""  # unless the reader just left

    def write(self, text: str) -> int:
        with self._dropping():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._dropping():
            self._stream.flush()

    @contextlib.contextmanager
    def _dropping(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the latter is Windows' word for it
                self.error = error.strerror or str(error)
            # What is still buffered would fail again at exit.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class _StderrHandler(logging.Handler):
    """Looks up stderr each time, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


def add_config_arguments(parser: argparse.ArgumentParser, overrides_help: str) -> None:
    parser.add_argument(
        "config", metavar="CONFIG", help="a YAML file, or a shipped config such as settlement"
    )
    parser.add_argument(
        "overrides", metavar="key=value", nargs="*", default=[], help=overrides_help
    )


@contextlib.contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Say how to go on after an interruption."""
    try:
        yield
    except KeyboardInterrupt:
        again = f"To go on, repeat the command with {shell_command(f'output={folder}')}"
        raise KeyboardInterrupt(again if os.path.exists(folder) else "") from None


def program(name: str) -> str:
    """How to call a program of this Python's environment, which may not be activated."""
    own = shutil.which(name, path=os.path.dirname(sys.executable))
    if not own or shutil.which(name) == own:
        return name
    return os.path.relpath(own) if Path.cwd() in Path(own).parent.parents else own


def shell_command(*words: Any) -> str:
    """A command that can be pasted into this system's shell."""
    texts = [str(word) for word in words]
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)
