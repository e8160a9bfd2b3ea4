"""The kinds of output folder, and the files of each."""

from typing import NamedTuple

INPUTS = ("config.yaml", "sources")  # derived too, but an edit to one is the user's work


class Kind(NamedTuple):
    record: str  # the file that says what the folder was computed from; it may be a pattern
    mark: str  # a key that tells that file from another program's
    work: tuple[str, ...]  # what was computed
    derived: tuple[str, ...]  # what is written from that; a command's `record` adds histories


KINDS = {
    "run": Kind(
        "job.json", "identity", ("checkpoint.json", "result.json"), (*INPUTS, "result.png")
    ),
    "sweep": Kind(
        "sweep.json",
        "fixed",
        ("settings", "points", "unfinished"),
        (*INPUTS, "results.csv", "differences.csv", "indices.csv", "sweep.png"),
    ),
    "invasion": Kind(
        "invasion.json",
        "sha256",
        ("invasion.json",),
        (*INPUTS, "invasions.csv", "history.csv", "lifetimes.csv", "invasion.png"),
    ),
    "benchmark": Kind("benchmark.json", "hardware", (), ("benchmark.png",)),
    "study": Kind(
        "settings/*/job.json",
        "identity",
        ("settings", "parts"),
        ("plan.json", "claims.json", "claims.md", "data", "figures"),
    ),
}
