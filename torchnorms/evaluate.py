"""Score the config's `norm`, or no norm, on fresh seeds."""

import argparse
import sys
from collections.abc import Sequence

from torchnorms import console
from torchnorms.experiment.config_files import read_config


def main(argv: Sequence[str] | None = None) -> int:
    return console.run(console.config_parser("evaluate", __doc__), _evaluate, argv)


def _evaluate(arguments: argparse.Namespace) -> None:
    document = read_config(arguments.config)
    from torchnorms import job_command

    job_command.run("evaluate", document, arguments.overrides)


if __name__ == "__main__":
    sys.exit(main())
