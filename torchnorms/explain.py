"""`torchnorms explain RUN_FOLDER`: say why a norm works, and write report.html."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from torchnorms.base.errors import refusal
from torchnorms.base.progress import progress_bar
from torchnorms.cli import console


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "torchnorms explain",
        description="Say why a run's best norm works, and write report.html in its folder.",
    )
    parser.add_argument("folder", metavar="RUN_FOLDER", help="the output of train or evaluate")
    parser.add_argument("--run", type=int, metavar="N", help="explain run N, counted from 0")
    parser.add_argument(
        "--replicates",
        type=int,
        metavar="N",
        help="lifetimes behind each measurement (default: evaluation.replicates, or fewer where "
        "that would take long)",
    )
    parser.add_argument(
        "--by", metavar="NAME", help="split gains, incomes and roles by degree, or a field's number"
    )
    parser.add_argument(
        "--environment", metavar="NAME", help="measure in that one of evolution.environments"
    )
    parser.add_argument("--output", type=Path, metavar="FILE", help="write the page there instead")
    parser.add_argument("--gif", type=Path, metavar="FILE", help="also save the replay as a GIF")
    return console.run(parser, _explain, argv)


def _explain(arguments: argparse.Namespace) -> None:
    from torchnorms.explanation.measuring import REPORT, measure, opened

    page = _destination("--output", arguments.output, ".html", ".htm")
    gif = _destination("--gif", arguments.gif, ".gif")
    result, folder = opened(arguments.folder)
    with progress_bar("Explaining") as progress:
        choices = arguments.run, arguments.replicates, arguments.by, arguments.environment
        explanation = measure(result, *choices, progress)
    page = page or folder / REPORT
    try:
        explanation.save_report(page)
        if gif:
            explanation.save_gif(gif)
    finally:  # after the files, and even if they fail
        print(explanation)
    print(f"\nReport: {page}" + (f"\nReplay: {gif}" if gif else ""))


def _destination(flag: str, path: Path | None, *suffixes: str) -> Path | None:
    """The suffix keeps a slip of the hand from overwriting a config or a result."""
    if path and (path.suffix.lower() not in suffixes or os.path.isdir(path)):
        raise refusal(flag, f"must name a file that ends in {suffixes[0]}, not {path}")
    return path and Path(os.path.expanduser(path))


if __name__ == "__main__":
    raise SystemExit(main())
