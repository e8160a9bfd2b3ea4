import io
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.running import cluster
from torchnorms.files import data_files
from torchnorms.model.setting import Setting
from torchnorms.model.starts import Fixed

FARM = """
import functools
from dataclasses import dataclass
import numpy as np
import torchnorms as tn

@dataclass(frozen=True)
class Farm(tn.Game):
    roles, steps = ("farmer", "town crier"), 2
    soil: tn.Map = tn.parameter("soil.csv", low=0)
    prices: tn.DataFile = tn.parameter("prices.npy")

    @functools.cached_property
    def price(self):
        return float(np.load(self.prices)[0])

    def initial_field(self):
        return self.soil

    def earn(self, field, day):
        return self.price * field, field
"""
CONFIG = """
game: ../farm.py:Farm
grid: {height: 3, width: 4}
evaluation: {replicates: 2}
engine: plain
"""


def write_map(path, entry, rows=3, columns=4):
    Path(path).write_text((",".join([str(entry)] * columns) + "\n") * rows)


@pytest.fixture
def farm(tmp_path, monkeypatch):
    """Everyone earns a soil of 2 times a price of 3."""
    monkeypatch.chdir(tmp_path)
    os.makedirs("farm/configs")
    Path("farm/farm.py").write_text(FARM)
    Path("farm/configs/farm.yaml").write_text(CONFIG)
    write_map("farm/soil.csv", 2)
    np.save("farm/prices.npy", [3.0])
    return "farm/configs/farm.yaml"


def test_a_path_is_relative_to_where_it_was_written(farm):
    write_map("soil.csv", 5)
    write_map("farm/configs/soil.csv", 7)
    Path("farm/configs/own.yaml").write_text("extends: farm.yaml\ngame: {soil: soil.csv}")
    sources = [farm], [farm, "game.soil=soil.csv"], ["farm/configs/own.yaml"]
    assert [load_config(*source).game.soil[0][0] for source in sources] == [2, 5, 7]


def test_equal_games_in_two_folders_have_their_own_defaults(farm):
    shutil.copytree("farm", "other")
    write_map("other/soil.csv", 5)
    kinds = [type(load_config(path).game) for path in (farm, "other/configs/farm.yaml")]
    assert [kind().soil[0][0] for kind in kinds] == [2, 5]


@pytest.mark.renders
def test_a_run_keeps_its_data_and_is_known_by_it(farm, command):
    first = command("evaluate", farm, "output=out")
    assert (first.status, "warning" in first.err) == (0, False)
    write_map("farm/soil.csv", 4)
    np.save("farm/prices.npy", [5.0])
    again = command("evaluate", farm, "output=out")
    assert again.status == 2
    assert "sources/game.soil.csv: the file has changed" in again.err
    assert "sources/game.prices/prices.npy: the file has changed" in again.err

    shutil.rmtree("farm")
    assert tn.evaluate("out").best.payoff.mean == 6
    assert tn.evaluate(tn.load("out").config).best.payoff.mean == 6
    assert "is finished" in command("evaluate", "out", "output=out").out
    np.save("out/sources/game.prices/prices.npy", [4.0])
    with pytest.raises(tn.InputError, match=r"prices\.npy has changed since the run"):
        _ = tn.load("out").config


def test_a_worker_gets_the_data_with_the_task(farm):
    job = Job("evaluate", load_config(farm))
    shutil.rmtree("farm")
    sent = [(job.command, job.config.keys, job.config.files, JobState(job).saved())]
    (saved,) = cluster._run_slice(cluster._TaskArguments((tn.__version__, sent)), 5)
    assert JobState(job, saved).result().best.payoff.mean == 6


def test_a_job_is_known_by_a_maps_numbers_and_stays_small(farm):
    large = "grid.height=30", "grid.width=40"
    np.save("soil.npy", np.full((30, 40), 2))
    given = "soil.npy", [[2] * 40] * 30, np.full((30, 40), 2.5)
    roles = {"initial_roles": [["farmer"] * 40] * 30}
    configs = [load_config(farm, *large, game={"soil": one}, learning=roles) for one in given]
    jobs = [Job("evaluate", config) for config in configs]
    assert jobs[0].id == jobs[1].id != jobs[2].id
    assert all(len(json.dumps(job.identity)) < 1500 for job in jobs)


def test_a_sweep_tells_maps_apart_by_short_names(farm):
    write_map("rich.csv", 4, 12, 12)
    soils = {
        "game.soil": ["rich.csv", 1, np.full((12, 12), 5), np.full((12, 12), 6), [[1] * 3] * 3]
    }
    sweep = tn.sweep("evaluate", farm, "grid.height=12", "grid.width=12", sweep=soils)
    assert [row["payoff"] for row in sweep.rows] == [12, 3, 15, 18]
    names = [row["game.soil"] for row in sweep.rows]
    assert names[:2] == ["rich.csv", 1]
    assert names[2] != names[3]
    assert len(names[2]) < 60
    assert "game.soil: the map has 3×3 entries for 12×12 cells" in str(sweep.failures)


def test_each_environment_may_have_its_own_files(farm):
    write_map("farm/configs/dry.csv", 1)
    environments = "evolution: {environments: [{soil: dry.csv}, {soil: 4}]}"
    Path("farm/configs/both.yaml").write_text(CONFIG + environments)
    config = load_config("farm/configs/both.yaml")
    assert [one.mean for one in tn.evaluate(config).best.environments] == [3, 12]
    stored = config.keys["evolution"]["environments"][0]["soil"]
    assert np.loadtxt(io.StringIO(config.files[stored]), delimiter=",").tolist() == [[1] * 4] * 3
    write_map("farm/configs/dry.csv", 1, rows=4)
    with pytest.raises(tn.InputError, match=r"environments\[0\]\.soil: the map has 4×4 entries"):
        load_config("farm/configs/both.yaml")


@pytest.mark.parametrize(
    ("key", "entries", "numbers"),
    [
        ("learning.initial_roles", ["farmer", "Town crier"], "first_role"),
        ("learning.initial_roles", [0, 1], "first_role"),
        ("rivals.placement", [0, 1], "held"),
        ("sanctioning.non_enforcers", [0, 1], None),
    ],
)
def test_a_map_of_kinds_may_be_a_file(farm, key, entries, numbers):
    kinds = [0] * 9 + [1] * 3
    rows = np.array(entries)[kinds].reshape(3, 4)
    np.savetxt("farm/configs/kinds.csv", rows, "%s", ";")
    Path("farm/configs/own.yaml").write_text(f"{CONFIG}{key}: kinds.csv")
    first = load_config("farm/configs/own.yaml")
    Path("copy.csv").write_text(first.files[f"sources/{key}.csv"])
    config = load_config(farm, f"{key}=copy.csv")
    assert Job("evaluate", config).id == Job("evaluate", first).id
    parts = config.game, config.topology, config.learning, config.sanctioning, config.rivals
    if numbers:
        assert Setting(*parts).starts()[numbers] == Fixed.of(kinds)
    else:
        assert (~config.sanctioning.enforcers([0], config.topology)[0]).tolist() == kinds


def test_a_data_file_is_held_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(data_files, "_SETTLED_SECONDS", -1)
    path, held = tmp_path / "notes.txt", []
    for text in "é\r\n", "edited":
        path.write_bytes(text.encode("utf-16"))
        held.append(tn.DataFile(path))
    assert [one.read_text() for one in held] == ["é\n", "edited"]
    assert Path(held[0]).read_bytes() == held[0].read_bytes() == "é\r\n".encode("utf-16")
    assert held[0] != held[1] == tn.DataFile(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("game.prices=3", "game.prices: must be a file's path, not 3"),
        ("game.prices=lost.npy", "game.prices: cannot read lost.npy"),
        ("game.soil=[[1,1],[1,-1]]", "game.soil: row 2, column 2: must be a number of at least 0"),
        ("sanctioning.non_enforcers=30%", "must be a number from 0 to 1"),
        ("sanctioning.non_enforcers=farm/soil.csv", "a map has even rows of 0 and 1"),
    ],
)
def test_bad_data_is_refused(farm, change, cause):
    with pytest.raises(tn.InputError, match=cause):
        load_config(farm, change)


def test_an_undeclared_file_is_noticed_once(farm, caplog):
    np.savetxt("tax.txt", [1])
    Path("farm/farm.py").write_text(FARM + 'TAX = np.loadtxt("tax.txt") + np.loadtxt("tax.txt")')
    load_config(farm)
    (notice,) = caplog.messages
    assert f"farm.py, line 22 opens {Path('tax.txt').absolute()}, which it has not" in notice


def test_check_game_notices_an_undeclared_file(tmp_path, caplog):
    class Taxed(tn.Game):
        roles, steps = ("a", "b"), 1

        def earn(self, field, day):
            return field + float((tmp_path / "tax.txt").read_text()), field

    (tmp_path / "tax.txt").write_text("1")
    tn.check_game(Taxed(), tn.Torus())
    (tmp_path / "later.txt").touch()
    (tmp_path / "later.txt").read_text()
    (notice,) = caplog.messages
    assert "tax.txt, which it has not declared" in notice
