"""Evolve norms. The same command on the same `output` goes on where it stopped."""

import argparse
import sys
from collections.abc import Sequence

from torchnorms import console
from torchnorms.experiment.config_files import read_config


def main(argv: Sequence[str] | None = None) -> int:
    return console.run(console.config_parser("train", __doc__), _train, argv)


def _train(arguments: argparse.Namespace) -> None:
    document = read_config(arguments.config)
    from torchnorms import job_command

    job_command.run("train", document, arguments.overrides)


if __name__ == "__main__":
    sys.exit(main())
