import multiprocessing
import sys

import pytest

PRELOADED = [
    "distributed",  # if it is installed
    "networkx",
    "omegaconf",
    "scipy.special",
    "torch.utils.tensorboard",
    "torchnorms.cli.job_command",
    "torchnorms.experiment.api",
    "torchnorms.plotting.notebook",
]


@pytest.fixture
def processes(root, monkeypatch):
    """Makes real processes, forked from one that has only done the slow imports."""
    monkeypatch.setenv("PYTHONPATH", str(root))
    if sys.platform == "win32":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    return context
