"""What every command shares: exit statuses, one message for bad input, and progress."""

import argparse
import contextlib
import io
import logging
import os
import shutil
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from torchnorms.model.errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130
PLAIN_LINE_SECONDS = 5

Progress = Callable[[float, str], None]  # the share that is done, and a few words on it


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
    log, handler = logging.getLogger("torchnorms"), _Notices()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    # SIGINT too, since a script's `&` starts a command with it ignored.
    stops = signal.SIGINT, signal.SIGTERM
    before = {number: signal.signal(number, signal.default_int_handler) for number in stops}
    try:
        status = command(arguments) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt as interruption:
        print(f"Interrupted. {interruption}".strip(), file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
        log.removeHandler(handler)


class _Notices(logging.Handler):
    """Looks up stderr each time, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


def run_one_job(command: str, description: str | None, argv: Sequence[str] | None) -> int:
    """`train` or `evaluate`."""

    def call(arguments: argparse.Namespace) -> None:
        from torchnorms.experiment.config_files import read_config

        document = read_config(arguments.config)  # a bad file is refused before torch is imported
        from torchnorms import job_command

        job_command.run(command, document, arguments.overrides)

    parser = argparse.ArgumentParser(f"torchnorms {command}", description=description)
    add_config_arguments(parser, "a change to the config, such as game.waste_max=6")
    return run(parser, call, argv)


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
        from torchnorms.views.printout import command

        again = f"To go on, repeat the command with {command(f'output={folder}')}"
        raise KeyboardInterrupt(again if folder.exists() else "") from None


def program(name: str) -> str:
    """How to call a program of this Python's environment, which may not be activated."""
    own = shutil.which(name, path=os.path.dirname(sys.executable))
    if not own or shutil.which(name) == own:
        return name
    return os.path.relpath(own) if Path.cwd() in Path(own).parent.parents else own


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextlib.contextmanager
def progress(title: str) -> Iterator[Progress]:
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
