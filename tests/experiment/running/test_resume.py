import errno
import json
import os
import random
import signal
import sys
import time

import pytest

import torchnorms as tn
from torchnorms.experiment.folders.folder import Folder
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.running import runner

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# Checkpoints after every step, so that many kills land in the middle of writing one. It stalls
# after ten steps, so that a late signal still finds it unfinished.
CHILD = """
import gc, os, sys, time
gc.freeze()
from torchnorms.__main__ import main
from torchnorms.experiment import job_state
from torchnorms.experiment.running import runner
runner.CHECKPOINT_SECONDS, runner.CHECKPOINT_COST = 0, 1e9
step, count = job_state.JobState.stepping, iter(range(100))
def announced(self):
    yield from step(self)
    working.set()
    time.sleep(0.01 if next(count) < 10 else 100)
job_state.JobState.stepping = announced
os.chdir(folder)
sys.exit(main(words))
"""


def killed(processes, words, folder, number, delay):
    """The exit status of a real process that gets a signal `delay` after its first step."""
    working = processes.Event()
    names = {"words": words, "folder": str(folder), "working": working}
    process = processes.Process(target=exec, args=(CHILD, names))
    process.start()
    while process.is_alive() and not working.wait(0.05):
        pass
    time.sleep(delay)
    if process.is_alive():
        os.kill(process.pid, number)
    process.join()
    return process.exitcode


@pytest.fixture
def interrupt(monkeypatch):
    """Sends this process a signal in the middle of a later step."""

    def after(steps, number=signal.SIGINT):
        step, count = JobState.stepping, iter(range(10**6))

        def signalling(state):
            if next(count) == steps:
                signal.raise_signal(number)
            return step(state)

        monkeypatch.setattr(JobState, "stepping", signalling)
        monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 1000)

    return after


@pytest.mark.long
def test_a_train_that_is_killed_again_and_again_ends_as_an_unbroken_one(
    processes, command, small, tmp_path, curves
):
    words = ["train", "settlement", *small, "evolution.budget=1200", "evolution.offspring=16"]
    assert command(*words, "output=whole").status == 0
    chance = random.Random(0)
    for number in [signal.SIGKILL] * 4 + [signal.SIGTERM]:
        delay = chance.uniform(0, 0.08)
        status = killed(processes, [*words, "output=broken"], tmp_path, number, delay)
        assert status == (130 if number == signal.SIGTERM else -signal.SIGKILL)
    assert "Going on from the checkpoint" in command(*words, "output=broken", "threads=1").out
    assert tn.load("broken").runs == tn.load("whole").runs
    assert curves("broken") == curves("whole")
    steps = [step for step, _ in curves("broken")["fitness/best"]]
    assert steps == list(range(len(steps)))
    starts = json.loads((tmp_path / "broken/provenance.json").read_text())["starts"]
    assert [start["versions"]["torchnorms"] for start in starts] == [tn.__version__] * 6


@pytest.mark.long
def test_a_sweep_that_is_killed_again_and_again_ends_with_the_same_table(
    processes, command, small, tmp_path
):
    words = ["sweep", "train", "settlement", *small, "game.waste_max=0,2,4,6"]
    assert command(*words, "output=whole").status == 0
    chance = random.Random(1)
    for _ in range(3):
        status = killed(
            processes, [*words, "output=broken"], tmp_path, signal.SIGKILL, chance.uniform(0, 0.15)
        )
        assert status == -signal.SIGKILL
    assert command(*words, "output=broken").status == 0
    whole, broken = ((tmp_path / name / "results.csv").read_text() for name in ("whole", "broken"))
    assert broken == whole


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_step_that_it_came_in(number, command, small, interrupt, tmp_path):
    interrupt(3, number)
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)  # as under a script's `&`
    try:
        ran = command("train", "settlement", *small, "output=my run")
    finally:
        signal.signal(signal.SIGINT, before)
    assert (ran.status, "'output=my run'" in ran.err) == (130, True)
    assert json.loads((tmp_path / "my run/checkpoint.json").read_text())["state"]["logged"] == 4
    with pytest.raises(tn.InputError, match="is not finished"):
        tn.load("my run")


def test_runs_may_grow_and_a_finished_folder_is_only_read(
    command, small, curves, contents, tmp_path
):
    words = ["train", "settlement", *small]
    command(*words, "output=grown")
    command(*words, "output=grown", "evolution.runs=3", "engine=tensor")
    first = command(*words, "output=whole", "evolution.runs=3")
    assert tn.load("grown").runs == tn.load("whole").runs
    assert curves("grown") == curves("whole")

    before = contents(tmp_path)
    again = command(*words, "output=whole", "evolution.runs=3")
    assert again.out.endswith(first.out[first.out.index("Best norm") :])
    fewer = command(*words, "output=whole", "game.hunt=7", "seed=1")
    assert fewer.status == 2
    for difference in "evolution.runs: 3 there, 2 here", "game.hunt: 6.0 there, 7.0 here", "seed":
        assert difference in fewer.err
    assert "holds a run, not a sweep" in command("sweep", *words, "output=whole").err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: b"\0" * len(data),
        lambda data: b"[]",
        lambda data: data.replace(b'"logged": 3', b'"logged": 2'),
    ],
)
def test_a_damaged_checkpoint_is_named_and_nothing_is_changed(
    damage, command, small, interrupt, contents, tmp_path
):
    interrupt(2)
    words = ["train", "settlement", *small, "output=out"]
    command(*words)
    file = tmp_path / "out/checkpoint.json"
    file.write_bytes(damage(file.read_bytes()))
    before = contents(tmp_path)
    ran = command(*words)
    assert (ran.status, "checkpoint.json" in ran.err, "move it away" in ran.err) == (2, True, True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("code", "says"), [(errno.ENOSPC, "Make room"), (errno.EROFS, "another")])
def test_a_disk_that_takes_no_more_destroys_nothing(
    code, says, command, small, interrupt, contents, tmp_path, monkeypatch
):
    interrupt(2)
    words = ["train", "settlement", *small, "output=out"]
    command(*words)
    before = contents(tmp_path)

    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        ran = command(*words)
    assert (ran.status, os.strerror(code) in ran.err, says in ran.err) == (2, True, True)
    assert contents(tmp_path) == before
    assert command(*words).status == 0
    assert tn.load("out").runs == tn.evolve("settlement", *small).runs


def test_a_folder_in_use_is_refused(command, small, tmp_path):
    with Folder(tmp_path / "out", "run").locked():
        ran = command("train", "settlement", *small, "output=out")
    assert (ran.status, "in use by another process" in ran.err) == (2, True)


def test_a_setting_of_a_sweep_in_use_is_refused(command, small, tmp_path):
    with Folder(tmp_path / "out", "sweep").locked():
        ran = command("train", "settlement", *small, "output=out/settings/one")
    assert (ran.status, "in use by another process" in ran.err) == (2, True)


def test_a_users_own_files_are_not_overwritten(command, small, tmp_path):
    (tmp_path / "config.yaml").write_text("game: settlement  # mine\n")
    for output, says in (".", "would be overwritten"), ("config.yaml", "is a file"):
        assert says in command("train", "config.yaml", *small, f"output={output}").err
    assert command("train", "config.yaml", *small, "output=config.yaml/x").status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["game: settlement  # mine\n"]
