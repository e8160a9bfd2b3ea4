"""Score the config's `norm`, or no norm, on fresh seeds."""

from collections.abc import Sequence

from torchnorms.cli.job_arguments import run_one_job


def main(argv: Sequence[str] | None = None) -> int:
    return run_one_job("evaluate", __doc__, argv)


if __name__ == "__main__":
    raise SystemExit(main())
