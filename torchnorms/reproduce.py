"""Run the paper's studies, draw their figures, and say which of its claims hold."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from torchnorms.cli import console

_EPILOG = """\
studies (by default all):
  comparison     five approaches in ten environments, and the archive strategy
  complexity     three values of the penalty on rules
  learning-rate  norms moved to other rates, and evolved again
  mutation       81 settings of the mutation, in settlement 5
  seeds          whether runs that share evaluation seeds vary as independent ones do

keys:
  scheduler=tcp://HOST:PORT  threads=N  seed=N  environments=settlement,pasture_2
  shared_seeds=true or false. By default a setting's runs share evaluation seeds in settlement,
  but not in pasture, where that makes them dependent. Sharing is several times faster.
  plan=2 (the default for a new folder) lets arms share their seeds, which is faster; plan=1 gives
  each its own seed. A folder goes on with the plan that it began with.
  [STUDY.][GAME.]SIZE=N, such as pasture.runs=8. The sizes are runs, evaluations, replicates,
  fresh, transfers, archive_runs, generations, solver_seconds and repeats.

The same command on the same output resumes. docs/reproduction.md says more."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "torchnorms reproduce",
        description=__doc__,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "words", metavar="STUDY|key=value", nargs="*", default=[], help="as listed below"
    )
    parser.add_argument(
        "--scale",
        choices=("quick", "paper"),
        default="quick",
        help="quick (the default) takes minutes, and the paper's sizes take hours",
    )
    parser.add_argument("--output", metavar="DIR", help="by default runs/reproduce-SCALE")
    return console.run(parser, _reproduce, argv)


def _reproduce(arguments: argparse.Namespace) -> None:
    from torchnorms.experiment import printout
    from torchnorms.experiment.folders.folder import Folder
    from torchnorms.paper import outputs
    from torchnorms.paper.claims.catalogue import tally
    from torchnorms.paper.request import read_request
    from torchnorms.paper.studies.cache import stored_tables
    from torchnorms.paper.studies.runner import run_parts
    from torchnorms.paper.table import Rows

    folder = Path(os.path.expanduser(arguments.output or f"runs/reproduce-{arguments.scale}"))
    parts, options = read_request(arguments.scale, arguments.words, folder)
    sizes = outputs.sizes(Rows(part.size_row for part in parts))
    try:
        with Folder(folder, "study").locked():
            print(printout.table(list(sizes[0]), [list(row.values()) for row in sizes]), flush=True)
            run_parts(parts, folder, options.scheduler)
            claims = outputs.write_outputs(folder, stored_tables(folder))
    except KeyboardInterrupt:
        raise KeyboardInterrupt("To go on, repeat the command.") from None
    print()
    for claim in claims:
        if claim["measured"] != "not run":
            words = claim["claim"] + " (our own claim, outside the count)" * claim["ours"]
            print(f"{claim['verdict']:<10} {words}\n{'':<13}{claim['measured']}")
    print(f"\n{tally(claims)}")
    print(f"Saved in {folder}: claims.json, claims.md, figures, data")


if __name__ == "__main__":
    raise SystemExit(main())
