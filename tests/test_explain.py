import json
import re
import shutil

import numpy as np
import pytest
from PIL import Image, ImageColor

import torchnorms as tn
from torchnorms.__main__ import main
from torchnorms.explanation.replay import frame_steps
from torchnorms.explanation.report import page
from torchnorms.plotting.style import ROLE_COLOURS

SMALL = ["learning.steps=120", "evaluation.replicates=3"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explain") / "run"
    search = ["evolution.runs=2", "evolution.budget=400", f"output={folder}"]
    assert main(["train", "settlement_1", *SMALL, *search]) == 0
    return folder


def test_the_command_prints_the_best_norm_and_writes_the_page(trained, capsys):
    assert main(["explain", str(trained), "--by", "waste"]) == 0
    result, printed = tn.load(trained), capsys.readouterr().out
    text = (trained / "report.html").read_text("utf-8")
    assert result.best.rules
    answers = f"{result.best.payoff.mean:.2f}", "by waste", "their share goes from 10% to"
    for said in *result.best.norm.sentences(), *answers:
        assert said in printed
        assert said in text
    assert all(said in text for entry in result.front for said in entry.norm.sentences())
    assert str(trained) not in text


def test_the_function_writes_the_same_page_for_a_folder_and_none_for_a_result(trained):
    file = trained / "report.html"
    assert main(["explain", str(trained), "--run", "1"]) == 0
    expected = file.read_bytes()
    file.unlink()
    assert tn.explain(tn.load(trained), run=1).norm == tn.load(trained).runs[1].norm
    assert not file.exists()
    tn.explain(trained / "config.yaml", run=1)
    assert file.read_bytes() == expected


def test_a_gif_ends_with_hunters_under_the_norm_and_foragers_without(trained, tmp_path):
    path = tmp_path / "new" / "replay.gif"
    assert main(["explain", str(trained), "--gif", str(path)]) == 0
    with Image.open(path) as gif:
        assert gif.n_frames > 30
        gif.seek(gif.n_frames - 1)
        last = np.array(gif.convert("RGB"), int)
    for left, role in (20, "hunter"), (260, "forager"):
        centres = last[51:260:22, left + 11 : left + 220 : 22]
        colour = ImageColor.getrgb(ROLE_COLOURS[tn.Settlement.roles.index(role)])
        assert (centres == colour).all(-1).mean() > 0.7


def test_a_run_is_explained_with_the_game_as_it_was(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(root / "examples/fishery.py", "fishery.py")
    (tmp_path / "edges.csv").write_text("Ada,Ben\nBen,Cy\n")
    (tmp_path / "own.yaml").write_text(
        "game: {name: fishery.py:Fishery}\nnetwork: {file: edges.csv}"
    )
    assert main(["evaluate", "own.yaml", *SMALL, "norm.trawler.breeder=1", "output=run"]) == 0
    (tmp_path / "fishery.py").write_text("raise RuntimeError")
    (tmp_path / "edges.csv").unlink()
    found = tn.explain("run").periods[-1].payoff
    assert found.mean == pytest.approx(tn.load("run").best.payoff.mean)


@pytest.mark.parametrize(("cells", "limit"), [(10, "MOST_BYTES_IF_SMALL"), (33, "MOST_BYTES")])
def test_a_page_stays_within_its_size_by_dropping_frames(tmp_path, monkeypatch, cells, limit):
    assert page.MOST_BYTES_IF_SMALL < 5e6 and page.MOST_BYTES < 1e7
    size = f"grid.height={cells}", f"grid.width={cells}", "learning.steps=40"
    explanation = tn.explain(tn.evaluate("pasture", *size, "evaluation.replicates=1"))
    whole = len(page.page(explanation).encode())
    monkeypatch.setattr(page, limit, whole - 3000)
    text = page.page(explanation)
    steps = json.loads(re.search(r'json">(.*?)</script>', text)[1])["steps"]
    assert len(text.encode()) <= whole - 3000
    assert (steps[0], steps[-1]) == (1, 40) and 10 < len(steps) < 40


@pytest.mark.parametrize("steps", [1, 160, 161, 10**6])
def test_frames_rise_from_the_first_step_to_the_last(steps):
    frames = frame_steps(steps, 160)
    assert (frames[0], frames[-1], len(frames)) == (1, steps, min(steps, 160))
    assert frames == sorted(set(frames))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--run", "2"], "run: must be a whole number from 0 to 1"),
        (["--by", "wast"], "by: unknown field name 'wast' (did you mean 'waste'?)"),
        (["--replicates", "0"], "replicates: must be a whole number from 1"),
        (["--gif", "result.json"], "--gif: must name a file that ends in .gif"),
        (["--output", "config.yaml"], "--output: must name a file that ends in .html"),
    ],
)
def test_a_bad_option_is_refused(trained, capsys, words, message):
    assert main(["explain", str(trained), *words]) == 2
    assert message in capsys.readouterr().err


def test_the_summary_is_not_lost_when_the_page_cannot_be_written(trained, capsys):
    assert main(["explain", str(trained), "--output", str(trained / "result.json/a.html")]) == 2
    printed = capsys.readouterr()
    assert "cannot write" in printed.err
    assert "Who pays whom" in printed.out


def test_what_is_no_run_is_refused(tmp_path):
    with pytest.raises(tn.InputError, match="holds no result"):
        tn.explain(tmp_path)
    (tmp_path / "own.yaml").touch()
    for name in "own.yaml", "absent":
        with pytest.raises(tn.InputError, match=f"{name} is not a run folder"):
            tn.explain(tmp_path / name)
    with pytest.raises(tn.InputError, match="must be a run folder or a Result"):
        tn.explain(tn.Norm(tn.Pasture.roles))
    sweep = ["sweep", "evaluate", "settlement", *SMALL, "seed=0,1", f"output={tmp_path / 'sweep'}"]
    assert main(sweep) == 0
    with pytest.raises(tn.InputError, match="holds a sweep"):
        tn.explain(tmp_path / "sweep")
    assert tn.explain(next((tmp_path / "sweep/settings").iterdir())).gain is None
