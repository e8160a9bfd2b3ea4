import contextlib
import gc
import hashlib
import os
import socket
import threading
from pathlib import Path
from typing import NamedTuple

import pytest

from torchnorms.__main__ import main

# Torch's further threads would only spin beside the other tests' workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# By default, a tenth of the time goes to searching the libraries' objects for cycles.
gc.set_threshold(50_000)

ROOT = Path(__file__).parents[1]
GAME = """
from dataclasses import dataclass

import torchnorms as tn
from wages import WAGE


@dataclass(frozen=True)
class Shop(tn.Game):
    roles = ("Clerk", "=idler")
    steps = 6

    bonus: float = tn.parameter(0.0, "What everyone gets.", low=0)
    motto: str = "none given"

    def earn(self, field, day):
        return field + WAGE + self.bonus / (self.bonus != 13), field
"""


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference():
    return ROOT / "tests" / "reference"


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `torchnorms WORDS...` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        return Ran(main([str(word) for word in words]), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def serving():
    """A playground in this process, for the length of a `with`."""
    from torchnorms.playground.opening import Opening
    from torchnorms.playground.server import Server

    @contextlib.contextmanager
    def serving(source, *words):
        opening = Opening(str(source), words)
        with socket.create_server(("127.0.0.1", 0)) as port, Server(opening, port) as server:
            (thread := threading.Thread(target=server.worker.work)).start()
            yield server
        thread.join()

    return serving


def pytest_collection_modifyitems(items):
    """Long tests go first, so that no worker ends with one while the others wait."""
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


def pytest_collection_finish():
    import torch  # here, so that the process that starts the workers needn't wait for it

    torch.set_num_threads(1)
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Figures are made in every test, but rendered only in those that are marked `renders`."""
    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("renders"):
            patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
        return (yield)


def pytest_runtest_setup(item):
    import torch

    if item.get_closest_marker("cuda") and not torch.cuda.is_available():
        pytest.skip("needs a CUDA GPU")


@pytest.fixture
def only_thread(monkeypatch):
    """Global generators are put back only then, and other tests leave idle threads behind."""
    monkeypatch.setattr("threading.active_count", lambda: 1)


@pytest.fixture
def small():
    """Overrides for a search of a fraction of a second."""
    words = "learning.steps=40 evolution.runs=2 evolution.budget=120 evaluation.replicates=4"
    return [*words.split(), "grid.height=5", "grid.width=5"]


@pytest.fixture
def shop(tmp_path):
    """A user's game that pays everyone 2 + bonus, and fails at a bonus of 13."""
    folder = tmp_path / "mes jeux é"
    folder.mkdir()
    (folder / "shop.py").write_text(GAME)
    (folder / "wages.py").write_text("WAGE = 2\n")
    (folder / "shop.yaml").write_text("game: {name: shop.py:Shop}\nevaluation: {replicates: 2}\n")
    return folder / "shop.yaml"


@pytest.fixture
def contents():
    def read(folder):
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}

    return read


@pytest.fixture
def curves():
    """A folder's scalars as TensorBoard reads them: {tag: [(step, value)]}."""
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    def read(folder):
        events = EventAccumulator(str(folder), {"scalars": 0}).Reload()
        tags = (tag for tag in events.Tags()["scalars"] if not tag.startswith("throughput"))
        return {tag: [(one.step, one.value) for one in events.Scalars(tag)] for tag in tags}

    return read
