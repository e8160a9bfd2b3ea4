"""`torchnorms COMMAND`, which is `python -m torchnorms.COMMAND`."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from torchnorms import __version__

COMMANDS = {
    "play": "change a norm by hand in a browser, and see what it does",
    "train": "evolve norms",
    "evaluate": "score a norm, or no norm",
    "explain": "say why a run's best norm works, and write report.html",
    "sweep": "train or evaluate over many settings",
    "invade": "say whether one norm spreads among the holders of another",
    "reproduce": "run the paper's studies and judge its claims",
    "benchmark": "measure the engines' speed and memory",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        "torchnorms",
        description="A simulator for the evolution of social norms.",
        epilog="commands (each takes --help):\n"
        + "\n".join(f"  {name:<10} {does}" for name, does in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=__version__)
    parser.add_argument("command", metavar="COMMAND", choices=COMMANDS)
    command = parser.parse_args(words[:1] or ["--help"]).command
    return importlib.import_module(f"torchnorms.{command}").main(words[1:])


if __name__ == "__main__":
    raise SystemExit(main())
