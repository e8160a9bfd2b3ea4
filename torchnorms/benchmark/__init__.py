"""Measure each engine's speed and memory here. It takes a minute, or five with a GPU."""

import argparse
import contextlib
import json
import sys
from collections.abc import Sequence

from torchnorms.base.errors import refusal
from torchnorms.base.progress import progress_bar
from torchnorms.cli import console


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("torchnorms benchmark", description=__doc__)
    parser.add_argument(
        "--device",
        default="auto",
        help="cpu, cuda or cuda:N; a GPU is measured beside the CPU (default: any GPU)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "--output",
        metavar="DIR",
        help="for benchmark.json and benchmark.png (default: runs/benchmark-TIMESTAMP)",
    )
    return console.run(parser, _benchmark, argv)


def _benchmark(arguments: argparse.Namespace) -> int:
    import torch

    from torchnorms.benchmark import measuring, report
    from torchnorms.engines.resources import UnusableGpu, checked_device, may_get_gpu
    from torchnorms.experiment.folders.folder import Folder, output_path
    from torchnorms.files import records, storage

    automatic = arguments.device.strip().lower() == "auto"
    asked = ("cuda" if may_get_gpu("auto") else "cpu") if automatic else arguments.device
    try:
        device, cause = checked_device(asked), ""
    except UnusableGpu as error:
        device, cause = torch.device("cpu"), error.problems[0].message
    folder = output_path(arguments.output, "benchmark")
    with storage.writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    Folder(folder, "benchmark").check_kind()
    if cause and not automatic:
        found = {"format": records.FORMAT, **measuring.of_unusable_gpu(cause)}
        records.write_json(folder / "benchmark.json", found)
        raise refusal("device", f"{cause}. Saved in {folder / 'benchmark.json'}")
    if cause:
        print(f"Measuring the CPU alone: {cause}.", file=sys.stderr)
    devices = list(dict.fromkeys([torch.device("cpu"), device]))
    with contextlib.redirect_stdout(sys.stderr), progress_bar("benchmark") as progress:
        found = {"format": records.FORMAT, **measuring.measured(devices, progress)}
    records.write_json(folder / "benchmark.json", found)
    print(json.dumps(found, indent=1) if arguments.json else report.text(found), flush=True)
    if found["cases"]:
        storage.write_figure(folder / "benchmark.png", report.figure(found))
    print(f"\nSaved in {console.shell_command(folder)}", file=sys.stderr)
    return int("gpu" in found and not found["gpu"]["passed"])
