"""The measurements as a table, as a verdict and as a picture."""

import itertools
from typing import Any

from torchnorms.benchmark.hardware import in_words
from torchnorms.experiment import printout
from torchnorms.plotting import style
from torchnorms.plotting.style import Figure

Row = dict[str, Any]
RATE = "agent_steps_per_second"
PANELS = {
    "norms": ("norms", "norms (one seed, 10×10)"),
    "grid": ("side", "side of the grid (64 norms)"),
    "threads": ("threads", "threads (1,024 norms)"),
}


def winners(rows: list[Row]) -> list[Row]:
    """For each game, the stretches of batch sizes over which one engine is the fastest."""
    fastest: dict[tuple[str, int], Row] = {}
    for row in sorted(rows, key=lambda row: row[RATE]["median"]):
        if row["varied"] == "norms":
            fastest[row["game"], row["norms"]] = row
    stretches = itertools.groupby(
        (fastest[key] for key in sorted(fastest)),
        key=lambda row: {name: row[name] for name in ("game", "engine", "device")},
    )
    return [winner | {"norms": [row["norms"] for row in won]} for winner, won in stretches]


def gpu_wins_from(rows: list[Row]) -> dict[str, int | None]:
    """For each game, the number of worlds from which the fused engine is faster on the GPU."""
    own = [row for row in rows if (row["varied"], row["engine"]) == ("norms", "fused")]
    rates = {(r["game"], r["norms"], r["device"] == "cpu"): r[RATE]["median"] for r in own}
    found: dict[str, int | None] = {}
    for game, size, on_cpu in sorted(rates):
        if on_cpu and (game, size, False) in rates:
            wins = rates[game, size, False] > rates[game, size, True]
            found[game] = (found.get(game) or size) if wins else None
    return {game: found[game] for game, *_ in rates if game in found}


def text(found: dict[str, Any]) -> str:
    parts = [in_words(found["hardware"])] + ([_rates_text(found)] if found["cases"] else [])
    return "\n\n".join(parts + (_gpu_text(found["gpu"]) if "gpu" in found else []))


def _gpu_text(gpu: dict[str, Any]) -> list[str]:
    def taken(time: Row) -> str:
        share = "" if time["share_done"] == 1 else f" for {time['share_done']:.0%} of it"
        return f"{time['seconds']:.1f} s{share}"

    verdicts = {True: "the same results", False: "OTHER RESULTS", None: "too slow to compare"}
    sections = {
        "The GPU against the CPU:": [
            f"{row['game']}, {row['engine']} engine: {row['fault'] or 'the same bits'}"
            for row in gpu["equality"]
        ],
        "The fused engine is faster on the GPU:": [
            f"{game}: " + (f"from {size:,} worlds on" if size else "not at the largest batch timed")
            for game, size in gpu["wins_from"].items()
        ],
        "Whole jobs, in memory:": [
            f"{job['job']}: CPU {taken(job['cpu'])}, GPU {taken(job['gpu'])}; "
            + verdicts[job["equal"]]
            for job in gpu["jobs"]
        ],
        "Failed:": [
            (row.get("job") or f"{row['game']}, {_name(row)}, {row['norms']:,} norms")
            + f": {row['error']}"
            for row in gpu["failures"]
        ],
    }
    parts = ["\n  ".join([title, *lines]) for title, lines in sections.items() if lines]
    if gpu["skipped"]:
        parts.append(f"Time ran out before the last {len(gpu['skipped'])} measurements.")
    return [*parts, "The GPU passed." if gpu["passed"] else "The GPU FAILED."]


def _rates_text(found: dict[str, Any]) -> str:
    header = ["game", "engine", "device", "norms", "seeds", "grid", "threads", "steps"]
    table = printout.table([*header, "M/s", "range", "peak MB"], map(_cells, found["cases"]))
    verdicts = [
        f"  {one['game']}: {_name(one)} at {', '.join(f'{n:,}' for n in one['norms'])} norms"
        for one in found["winners"]
    ]
    repeats, compiling = found["cases"][0]["repeats"], found["compile_seconds"]
    notes = [
        f"M/s: millions of agent-steps a second, the median of {repeats} runs, with their range.",
        "peak MB: the most memory that a run adds to the process, or to the GPU.",
        *["*: with payoff_only, as in a search."] * any(r["payoff_only"] for r in found["cases"]),
        f"Compiling took {compiling:.0f} s, which is in no rate."
        if compiling
        else "All kernels were compiled before, so compiling took no time.",
    ]
    return "\n".join([table, "", *notes, "", "The fastest engine:", *verdicts])


def millions(rate: float) -> str:
    return f"{rate / 1e6:,.0f}" if rate >= 99.5e6 else f"{rate / 1e6:#.2g}".rstrip(".")


def _cells(row: Row) -> list[Any]:
    rate = row[RATE]
    return [
        *(row[name] for name in ("game", "engine", "device", "norms", "seeds")),
        f"{row['side']}×{row['side']}",
        row["threads"],
        f"{row['steps']}{'*' * row['payoff_only']}",
        millions(rate["median"]),
        f"{millions(rate['low'])}–{millions(rate['high'])}",
        f"{row['peak_bytes'] / 1e6:.0f}",
    ]


def _name(row: Row) -> str:
    return f"{row['engine']} on {row['device']}"


def figure(found: dict[str, Any]) -> Figure:
    rows = found["cases"]
    games = list(dict.fromkeys(row["game"] for row in rows))
    names = list(dict.fromkeys(map(_name, rows)))
    picture, grid = style.new_figure(
        11, 3.2 * len(games), nrows=len(games), ncols=len(PANELS), sharey=True, squeeze=False
    )
    for game, panels in zip(games, grid, strict=True):
        for (varied, (across, title)), axes in zip(PANELS.items(), panels, strict=True):
            shown = [row for row in rows if (row["game"], row["varied"]) == (game, varied)]
            for name, colour in zip(names, style.ROLE_COLOURS, strict=False):
                _curve(axes, [row for row in shown if _name(row) == name], across, name, colour)
            axes.set(xlabel=title, xscale="log", yscale="log")
            ticks = sorted({row[across] for row in shown})
            ticks = [tick for tick in ticks if tick <= 1024 or tick in (8192, 65536)]
            axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
            axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
            axes.grid(axis="y", alpha=0.3)
        panels[0].set_ylabel(f"{game}\nagent-steps a second")
    picture.legend(
        *grid[0, 0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=len(names),
        frameon=False,
    )
    picture.suptitle(style.label(in_words(found["hardware"]).splitlines()[0]), fontsize=10)
    return picture


def _curve(axes: Any, rows: list[Row], across: str, name: str, colour: str) -> None:
    positions = [row[across] for row in rows]
    median, low, high = ([row[RATE][key] for row in rows] for key in ("median", "low", "high"))
    style.draw_band(axes, positions, median, (low, high), marker="o", color=colour, label=name)
