"""Say whether a few holders of one norm spread among the holders of another."""

import argparse
from collections.abc import Sequence
from typing import Any

from torchnorms.base.progress import progress_bar
from torchnorms.cli import console


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "torchnorms invade",
        description=__doc__,
        epilog="A NORM is a mapping such as '{hunter: {forager: -2}}', rows, a file, a run folder, "
        "or null for free riders. See docs/rivals.md.",
    )
    console.add_config_arguments(parser, "a change to the config, such as rivals.shares=0.05")
    parser.add_argument(
        "--resident", metavar="NORM", help="default: a run folder's best norm, or the config's norm"
    )
    parser.add_argument(
        "--newcomer", metavar="NORM", help="default: the config's rival, or free riders"
    )
    parser.add_argument(
        "--norms",
        metavar="NORMS",
        help="try each among each: NORM,NORM,... or '{name: NORM, ...}', or front for that of "
        "the run folder CONFIG",
    )
    return console.run(parser, _invade, argv)


def _invade(arguments: argparse.Namespace) -> None:
    from torchnorms.config.lookup import read_config

    read_config(arguments.config)  # a bad file is refused before torch is imported
    from torchnorms.cli.job_command import warn_of_mistakes
    from torchnorms.config.changes import word_value
    from torchnorms.experiment.folders.folder import output_path
    from torchnorms.experiment.invasion.folder import run_invasion
    from torchnorms.experiment.invasion.request import request_of
    from torchnorms.files.scalars import parse_scalar

    texts = {name: getattr(arguments, name) for name in ("resident", "newcomer")}
    given = {name: word_value(name, text) for name, text in texts.items() if text is not None}
    norms: Any = arguments.norms
    if norms not in (None, "front"):
        is_whole = norms.lstrip().startswith(("{", "["))
        words = [word_value("norms", word) for word in [norms] * is_whole or norms.split(",")]
        norms = parse_scalar(words[0] if is_whole else words)
    request = request_of(arguments.config, arguments.overrides, given, norms)
    folder = output_path(request.config.output, "invasion")
    warn_of_mistakes(request.config)
    with progress_bar("invade") as progress:
        found = run_invasion(request, folder, progress)
    print(f"\n{found}\n\nSaved in {folder}, with invasion.png")


if __name__ == "__main__":
    raise SystemExit(main())
