"""The playground in Chromium: python -m benchmarks.playground [latency | memory]"""

import contextlib
import random
import shutil
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

TIMED, CHANGES = 20, 2000
REST = "() => !document.querySelector('[aria-busy=true], [data-refined=false]')"
# Milliseconds from moving a slider to the frame that shows its payoff.
CHANGE = """([selector, share]) => new Promise((done) => {
    const [slider, figures] = [selector, "#figures"].map((one) => document.querySelector(one));
    const began = performance.now();
    new MutationObserver((_, observer) => {
        if (figures.ariaBusy === "true") return;
        observer.disconnect();
        requestAnimationFrame(() => done(performance.now() - began));
    }).observe(figures, {attributeFilter: ["aria-busy"]});
    slider.value = Number(slider.min) + share * (slider.max - slider.min);
    slider.dispatchEvent(new Event("input"));
})"""
RULE, NUMBER = ".rule input", "[data-group=game] [type=range]"


@contextlib.contextmanager
def opened(config: str) -> Iterator[tuple[Page, psutil.Process]]:
    words = [sys.executable, "-m", "torchnorms", "play", config, "--no-browser"]
    with psutil.Popen(words, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as it:
        try:
            page = it.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(120_000)
            page.goto(next(line for line in server.stdout if line.startswith("http")))
            page.wait_for_selector(".replay[aria-busy=false]")
            yield page, server
        finally:
            server.terminate()


def latency() -> None:
    """Small moves of a rule, so that a pasture lives. A busy server has the last one to drop."""
    print("| game | server | median, ms | 9 in 10 | slowest |\n|---|---|---|---|---|")
    for config in "settlement", "pasture":
        with opened(config) as (page, _):
            middle = (float(page.input_value(RULE)) + 1) / 2
            for state in "idle", "busy":
                times = []
                for _ in range(TIMED):
                    if state == "idle":
                        page.wait_for_function(REST)
                    page.wait_for_timeout(random.uniform(0, 1000 * (state == "busy")))
                    times.append(page.evaluate(CHANGE, [RULE, middle + random.uniform(0, 0.02)]))
                figures = " | ".join(f"{one:.0f}" for one in np.quantile(times, [0.5, 0.9, 1]))
                print(f"| {config} | {state} | {figures} |", flush=True)


def memory() -> None:
    """A rule and a number of the game change in turns, and every 50th change is played out."""
    print("| changes | server, MB | page's heap, MB | page's nodes |\n|---|---|---|---|")
    with opened("settlement") as (page, server):
        tools = page.context.new_cdp_session(page)
        for change in range(1, CHANGES + 1):
            page.evaluate(CHANGE, [(RULE, NUMBER)[change % 2], random.random()])
            if change % 50 == 0:
                page.wait_for_function(REST)
            if change % 400 == 0:
                tools.send("HeapProfiler.collectGarbage")
                sizes = server.memory_info().rss, tools.send("Runtime.getHeapUsage")["usedSize"]
                nodes = tools.send("Memory.getDOMCounters")["nodes"]
                cells = change, *(f"{size / 1e6:.1f}" for size in sizes), nodes
                print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    random.seed(0)
    for name in sys.argv[1:] or ("latency", "memory"):
        {"latency": latency, "memory": memory}[name]()
