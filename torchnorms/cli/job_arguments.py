"""The arguments of `train` and `evaluate`, which are read before torch is imported."""

import argparse
from collections.abc import Sequence

from torchnorms.cli.console import add_config_arguments, run


def run_one_job(command: str, description: str | None, argv: Sequence[str] | None) -> int:
    """`train` or `evaluate`."""

    def call(arguments: argparse.Namespace) -> None:
        from torchnorms.config.lookup import read_config

        document = read_config(arguments.config)  # a bad file is refused before torch is imported
        from torchnorms.cli import job_command

        job_command.run(command, document, arguments.overrides)

    parser = argparse.ArgumentParser(f"torchnorms {command}", description=description)
    add_config_arguments(parser, "a change to the config, such as game.waste_max=6")
    return run(parser, call, argv)
