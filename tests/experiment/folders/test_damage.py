"""Folders whose files were lost, cut or edited."""

import json
import shutil
from pathlib import Path

import pytest

import torchnorms as tn
from torchnorms.experiment.running import batch


@pytest.fixture
def stored(tmp_path, monkeypatch):
    for name in "finished", "sweep":
        shutil.copytree(Path(__file__).parents[1] / "format_1" / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)


def fields(value, at=()):
    """The path of each field, and of each list's first item, with its value."""
    items = value.items() if isinstance(value, dict) else enumerate(value[:1])
    for key, item in items:
        yield (*at, key), item
        if isinstance(item, dict | list):
            yield from fields(item, (*at, key))


def with_field(text, path, value):
    whole = part = json.loads(text)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return json.dumps(whole)


@pytest.mark.parametrize(
    ("name", "unread"),
    [
        ("finished/result.json", {"best", "front", "config", "rules"}),
        ("sweep/sweep.json", {"fixed"}),
    ],
)
def test_a_field_of_another_type_is_named_as_damage(name, unread, stored):
    text = Path(name).read_text("utf-8")
    for path, old in fields(json.loads(text)):
        if path[0] in unread or path[-1] in unread:
            continue
        for value in None, [] if isinstance(old, dict) else {}:
            Path(name).write_text(with_field(text, path, value))
            with pytest.raises(tn.InputError, match=r"json is damaged .*ove it away"):
                tn.load(Path(name).parent)


def test_a_null_norm_in_a_result_is_not_taken_for_no_norm(stored):
    file = Path("finished/result.json")
    text = file.read_text("utf-8")
    file.write_text(with_field(text, ("runs", json.loads(text)["best"], "norm"), None))
    with pytest.raises(tn.InputError, match="is damaged"):
        tn.Norm(tn.Settlement.roles, "finished")


@pytest.mark.parametrize("name", ["job.json", "provenance.json", "result.json"])
def test_a_run_is_mended_by_following_the_advice(name, stored, command, contents):
    words, file = ("train", "finished", "output=finished"), Path("finished", name)
    norms = [run.norm for run in tn.load("finished").runs]
    file.write_text(file.read_text("utf-8")[:40])
    before, ran = contents(Path()), command(*words)
    assert (ran.status, f"{name} is damaged" in ran.err, " away" in ran.err) == (2, True, True)
    assert contents(Path()) == before
    file.unlink()
    assert command(*words, "seed=5").status == 2
    assert command(*words).status == 0
    assert [run.norm for run in tn.load("finished").runs] == norms


def test_a_result_without_its_record_is_not_overwritten(command, shop):
    command("evaluate", shop, "output=out")
    Path("out/job.json").unlink()
    assert "move it away" in command("evaluate", shop, "output=out", "game.bonus=1").err
    assert tn.load("out").best.payoff.mean == 2


def test_a_sweep_is_mended_and_only_what_is_lost_is_computed(
    command, shop, contents, monkeypatch, caplog
):
    words = "sweep", "evaluate", shop, "approach=selfish,altruist", "output=out"
    monkeypatch.setattr("torchnorms.cli.job_command.warn_of_mistakes", lambda *jobs: None)
    monkeypatch.setattr("torchnorms.config.setting_resolver.LEAST_STEPS", 6)
    assert command(*words).status == 0
    tables = {path: path.read_text() for path in Path("out").glob("*.csv")}
    before, computed, run_cohort = contents(Path("out")), [], batch.run_cohort
    monkeypatch.setattr(
        batch, "run_cohort", lambda *given: computed.append(1) or run_cohort(*given)
    )
    assert (command(*words).status, contents(Path("out")), len(tables)) == (0, before, 2)

    def mended():
        return command(*words).status == 0 and {p: p.read_text() for p in tables} == tables

    Path("out/results.csv").write_text(tables[Path("out/results.csv")][:-30])
    assert mended()
    Path("out/differences.csv").unlink()
    assert mended()
    for name in "sweep.json", "provenance.json":
        Path("out", name).write_text("{")
        assert "ove it away" in command(*words).err
        Path("out", name).unlink()
        assert mended()
    assert not computed
    shutil.rmtree(next(Path("out/settings").iterdir()))
    assert len(tn.load("out").rows) == 1 and "1 of this sweep's results are missing" in caplog.text
    assert mended() and len(computed) == 1


def test_edited_sources_are_refused_before_they_run(command, shop):
    command("evaluate", shop, "output=out")
    wages = Path("out/sources/game/wages.py")
    wages.write_bytes(b"WAGE = 2\r\n")
    assert tn.load("out").config.game.bonus == 0
    wages.write_text("open('ran', 'w').close()\nWAGE = 7\n")
    ran = command("explain", "out")
    assert (ran.status, "wages.py has changed" in ran.err, Path("ran").exists()) == (2, True, False)
    wages.unlink()
    with pytest.raises(tn.InputError, match=r"wages\.py is missing"):
        tn.explain(tn.load("out"))
    assert "is finished" in command("evaluate", shop, "output=out").out
    assert wages.read_text() == "WAGE = 2\n"


@pytest.mark.parametrize(("path", "value"), [(("game", "hunt"), 9), (("sanctioning",), None)])
def test_a_results_edited_config_is_not_explained(path, value, stored):
    file = Path("finished/result.json")
    file.write_text(with_field(file.read_text("utf-8"), ("config", *path), value))
    with pytest.raises(tn.InputError, match=f"is not that of its job.json.*{path[0]}"):
        tn.explain("finished")
