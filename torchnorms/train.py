"""Evolve norms. The same command on the same `output` goes on where it stopped."""

from collections.abc import Sequence

from torchnorms.cli.job_arguments import run_one_job


def main(argv: Sequence[str] | None = None) -> int:
    return run_one_job("train", __doc__, argv)


if __name__ == "__main__":
    raise SystemExit(main())
