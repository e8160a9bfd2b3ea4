"""Train or evaluate over listed values or a sampled design, and write results.csv."""

import argparse
import atexit
import gc
import sys
from collections.abc import Sequence
from pathlib import Path

from torchnorms.base.collector import seldom_collected
from torchnorms.base.progress import progress_bar
from torchnorms.cli import console
from torchnorms.config.lookup import read_config

SOME_FAILED = 1


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("torchnorms sweep", description=__doc__)
    parser.add_argument("command", choices=("train", "evaluate"))
    console.add_config_arguments(parser, "a change, or values to sweep: game.waste_max=0,2,4,6")
    return console.run(parser, _sweep, argv)


@seldom_collected()
def _sweep(arguments: argparse.Namespace) -> int:
    document = read_config(arguments.config)
    atexit.register(gc.freeze)  # else Python goes through all objects again as it ends
    from torchnorms.cli.job_command import warn_of_mistakes
    from torchnorms.engines.results.tables import HISTORY_TABLES
    from torchnorms.experiment.folders.folder import output_path
    from torchnorms.experiment.sweep.folder import run_sweep
    from torchnorms.experiment.sweep.settings import settings_of

    settings = settings_of(arguments.command, document, arguments.overrides)
    configs = [job.config for job in settings.jobs]
    path = output_path(configs[0].output, Path(document.name).stem)
    warn_of_mistakes(*configs)
    with console.resumable(path), progress_bar("sweep") as progress:
        sweep = run_sweep(settings, path, progress)
    print(f"\n{sweep}\n")
    tables = "results", "differences", "indices", *HISTORY_TABLES
    files = *(f"{table}.csv" for table in tables), "sweep.png"
    print(f"Saved in {path}: {', '.join(name for name in files if (path / name).exists())}")
    if failed := len(sweep.failures):
        print(f"{failed} of {len(settings)} settings failed; sweep.json says why.", file=sys.stderr)
    return SOME_FAILED if failed else 0


if __name__ == "__main__":
    raise SystemExit(main())
