import json
import os
import shutil
import subprocess
import sys

import numba
import pytest

from torchnorms.model.compiling import compiled

SCRIPT = """
import numpy as np
import torchnorms as tn

norms = np.random.default_rng(0).normal(size=(21, 4, 4))
options = {"learning": tn.Learning(steps=60, epsilon=0.1, altruism=0.3)}
found = [
    tn.simulate(game, norms[:, :size, :size], range(2), **options).agent_payoff.tolist()
    for game, size in [(tn.Settlement(), 4), (tn.Pasture(), 3)]
]
"""


def test_a_generic_cpu_with_nowhere_to_cache_gives_the_same_results(root, tmp_path):
    package = tmp_path / "torchnorms"
    shutil.copytree(root / "torchnorms", package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops root too, whom permissions would not.
    for source in package.rglob("__init__.py"):
        (source.parent / "__pycache__").touch()
    blocked = str(package / "__pycache__")
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"], blocked)
    ending = (
        "import logging; logging.basicConfig(level='INFO')\n"
        f"{SCRIPT}"
        "from torchnorms.engines.fused.engine import widest\n"
        "print([widest(), found])"
    )
    done = subprocess.run(
        [sys.executable, "-c", ending],
        cwd=tmp_path,
        env=os.environ | homes | {"NUMBA_CPU_NAME": "generic", "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    here = {}
    exec(SCRIPT, here)
    assert json.loads(done.stdout) == [8, here["found"]]
    assert done.stderr.count("Compiling kernels") == 1
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.fixture
def doubling(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def double(number):
        return 2 * number

    return lambda: compiled(double)


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_again(doubling, tmp_path, damaged):
    doubling()(1)
    (path,) = tmp_path.rglob(damaged)
    path.write_bytes(path.read_bytes()[:40])
    for hits in 0, 1:
        kernel = doubling()
        assert kernel(4) == 8 and len(kernel.stats.cache_hits) == hits


def test_a_full_disk_costs_only_the_cache(doubling, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert doubling()(4) == 8
    assert not list(tmp_path.rglob("*.nbi"))
