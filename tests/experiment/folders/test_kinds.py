"""What holds for the folder of every command."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import torchnorms as tn

SMALL = "grid.height=3 grid.width=4 evaluation.replicates=2 engine=plain"
SEARCH = "evolution.strategy=paper evolution.budget=4 evolution.replicates=2 evolution.runs=1"
RECORD = "record=payoff,roles,transfers every=3"
SOBOL = (
    'sweep={"design":{"name":"sobol","samples":2},"game.bonus":{"from":0,"to":9},'
    '"learning.rate":{"from":0.1,"to":1}}'
)
COMMANDS = {
    "train": f"train CONFIG {SMALL} {SEARCH}",
    "evaluate": f"evaluate CONFIG {SMALL} {RECORD}",
    "grid": f"sweep evaluate CONFIG {SMALL} norm.clerk.clerk=0,1 {RECORD}",
    "design": f"sweep evaluate CONFIG {SMALL} {SOBOL}",
    "invade": f"invade CONFIG {SMALL} rivals.interval=2 rivals.shares=0.25",
    "reproduce": "reproduce seeds environments=settlement_5 runs=2 evaluations=2 replicates=1 "
    "fresh=2 repeats=2",
}
WORK = {"job.json", "checkpoint.json", "result.json", "sweep.json", "invasion.json", "plan.json"}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Pictures are small files that end as a PNG does, and differ with their panels."""

    def save(figure, file, **_):
        file.write(f"{len(figure.axes)} panels".encode() + b"IEND\xaeB`\x82")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", save)
    monkeypatch.setattr("torchnorms.cli.job_command.warn_of_mistakes", lambda *jobs: None)


@pytest.fixture
def run(command, shop):
    def run(name, *more, output="out"):
        words = [shop if word == "CONFIG" else word for word in COMMANDS.get(name, name).split()]
        return command(*words, *more, f"{'--' * (name == 'reproduce')}output={output}")

    return run


def is_derived(path):
    computed = path.name in WORK or {"points", "parts"} & set(path.parts)
    return not (computed or path.name.startswith((".", "events.", "provenance.")))


@pytest.mark.parametrize("name", COMMANDS)
def test_no_file_of_a_users_is_overwritten_and_each_derived_one_is_mended(name, run, contents):
    assert run(name).status == 0
    ours = {
        path.name for path in Path("out").iterdir() if not path.name.startswith((".", "events"))
    }
    for number, own in enumerate(ours):
        (theirs := Path(f"theirs{number}")).mkdir()
        (theirs / own).write_text("mine")
        ran = run(name, output=theirs)
        assert (ran.status, own in ran.err) == (2, True)
        assert [(path.name, path.read_text()) for path in theirs.iterdir()] == [(own, "mine")]

    right = {path: digest for path, digest in contents(Path("out")).items() if is_derived(path)}
    assert len(right) > 3

    def cut(path):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])

    pictures = [path for path in right if path.suffix == ".png"]
    for some, damage in (right, Path.unlink), (right, cut), (pictures, cut):
        for path in some:
            damage(path)
        assert run(name).status == 0
        assert right.items() <= contents(Path("out")).items()


@pytest.mark.parametrize("name", ["train", "design"])
def test_recording_leaves_a_users_history_in_a_folder_of_ours(name, run):
    run(name)
    Path("out/history.csv").write_text("mine")
    assert "holds history.csv" in run(name, "record=payoff").err
    assert run(name).status == 0 and Path("out/history.csv").read_text() == "mine"


def test_an_edited_config_is_left_as_it_is(run):
    run("train")
    Path("out/config.yaml").write_text("# my notes\n")
    assert run("train").status == 0 and Path("out/config.yaml").read_text() == "# my notes\n"


@pytest.mark.parametrize("of_the_release", [False, True])
def test_histories_follow_the_best_norm_when_more_runs_change_it(of_the_release, run):
    search = "train settlement learning.steps=30 evaluation.replicates=2 evolution.strategy=paper"
    search += " evolution.budget=30 grid.height=4 grid.width=4"
    run(search, "evolution.runs=1", "record=payoff", "every=10")
    first = Path("out/history.csv").read_text()
    if of_the_release:
        Path("out/history.json").unlink()
    ran = run(search, "evolution.runs=4")
    assert tn.load("out").best.run
    if of_the_release:
        assert "earlier best norm" in ran.err and not Path("out/history.csv").exists()
    else:
        run(search, "evolution.runs=4", "record=payoff", "every=10", output="anew")
        assert first != Path("out/history.csv").read_text() == Path("anew/history.csv").read_text()


def test_each_setting_has_its_history_when_the_runs_are_swept(shop):
    words = *SMALL.split(), *SEARCH.split(), "evolution.runs=1,4", "record=payoff"
    history = tn.sweep("train", shop, *words).to_pandas("history")
    assert set(history["evolution.runs"]) == {1, 4}


@pytest.mark.parametrize(
    ("first", "second", "says"),
    [
        ("", "network.name=complete network.nodes=5", "network.name: only here"),
        ("network.name=complete network.nodes=5", "", "grid.height: only here"),
        ("", "rivals.shares=0.2", "rivals.norms: only here"),
        ("rivals.shares=0.2", "", "rivals.norms: only there"),
    ],
)
def test_a_key_that_was_never_swept_cannot_come_or_go(first, second, says, run, contents):
    sweep = "sweep evaluate CONFIG engine=plain game.bonus=0,1"
    run(f"{sweep} {first}")
    before, ran = contents(Path("out")), run(f"{sweep} {second}")
    assert (ran.status, says in ran.err, contents(Path("out"))) == (2, True, before)


@pytest.mark.parametrize(
    "swept",
    [
        f"game.bonus=0,3,13 {RECORD}",
        "norm=null,norm.yaml grid.height=3,4 grid.width=${grid.height}",
        "approach=norm,altruist learning.steps=4 sanctioning.non_enforcers=0,map.csv",
        SOBOL,
    ],
)
def test_a_sweeps_folder_gives_its_sweep_again(swept, run, shop, contents):
    Path("norm.yaml").write_text("Clerk: {Clerk: 1}")
    Path("map.csv").write_text("0,1,0,0\n" * 3)
    status = run(f"sweep evaluate CONFIG {SMALL} {swept}").status
    tables = {path.name: path.read_text() for path in Path("out").glob("*.csv")}
    for gone in "norm.yaml", "map.csv":
        Path(gone).unlink()
    for gone in shop.parent, "out/settings", "out/points":
        shutil.rmtree(gone, ignore_errors=True)
    for output in "out", "copy":
        assert run("sweep evaluate out", output=output).status == status
        assert {path.name: path.read_text() for path in Path(output).glob("*.csv")} == tables


def test_a_sweep_is_extended_from_its_folder(run):
    run(f"sweep evaluate CONFIG {SMALL} game.bonus=0,1 norm.clerk.clerk=0,1")
    assert run("sweep evaluate out norm.clerk.clerk=0,1,2 seed=0,1").status == 0
    rows = tn.load("out").rows
    assert [(row["game.bonus"], row["norm.clerk.clerk"], row["seed"]) for row in rows] == [
        (bonus, amount, seed) for bonus in (0, 1) for amount in (0, 1, 2) for seed in (0, 1)
    ]
    assert [row["payoff"] for row in rows] == [2] * 6 + [3] * 6


@pytest.fixture
def released(root, tmp_path):
    for name in "design", "sweep_of_maps", "sweep_of_norms":
        shutil.copytree(root / "tests/experiment/format_1" / name, tmp_path / name)


@pytest.mark.parametrize("name", ["design", "sweep_of_maps", "sweep_of_norms"])
def test_a_releases_folder_gives_its_sweep_again(name, released, run, contents):
    before = contents(Path(name))
    assert run(f"sweep evaluate {name}", output=name).status == 0
    assert before.items() <= contents(Path(name)).items()
    assert run(f"sweep evaluate {name}").status == 0
    assert tn.load("out").rows == tn.load(name).rows


def test_a_setting_that_a_release_never_stored_is_named(released, run, contents):
    job = json.loads(Path("sweep_of_norms/sweep.json").read_text())["settings"][2]["job"]
    shutil.rmtree(f"sweep_of_norms/settings/{job}")
    before, ran = contents(Path()), run("sweep evaluate sweep_of_norms", output="sweep_of_norms")
    assert (ran.status, contents(Path())) == (2, before)
    assert "setting norm=b.yaml game.waste_max=0.0 again: its values were never stored" in ran.err


@pytest.fixture
def library(shop, tmp_path, monkeypatch):
    """The shop's wage comes from a module elsewhere, from one that it imports, and from a file."""
    (folder := tmp_path / "library").mkdir()
    (folder / "law.py").write_text("from rates import RATE\n")
    (folder / "rates.py").write_text("RATE = 1\n")
    (folder / "tax.txt").write_text("1")
    wages = f"import law\nWAGE = law.RATE + int(open({str(folder / 'tax.txt')!r}).read())\n"
    shop.with_name("wages.py").write_text(wages)
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in "law", "rates":
        sys.modules.pop(name, None)


@pytest.mark.parametrize("name", ["train", "grid", "design", "invade"])
def test_no_result_is_reused_once_a_file_behind_it_has_changed(name, library, run, contents):
    assert run(name).status == 0
    before = contents(Path("out"))
    for file in library / "rates.py", library / "tax.txt":
        text = file.read_text()
        file.write_text(text.replace("1", "22"))
        ran = run(name)
        assert (ran.status, f"{file} has changed" in ran.err) == (2, True)
        assert contents(Path("out")) == before
        file.write_text(text)
    assert run(name).status == 0


def test_a_run_is_not_explained_from_a_changed_file_but_is_without_it(library, run):
    run("evaluate")
    (library / "tax.txt").write_text("5")
    with pytest.raises(tn.InputError, match=r"tax\.txt has changed"):
        tn.load("out").replay()
    (library / "tax.txt").unlink()
    assert tn.load("out").replay().payoff.mean() == 2
