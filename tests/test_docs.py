"""Runs the code of the tutorial and its sister pages, in order, as a reader would."""

import re
import runpy
import shlex
import shutil
import sys

import pytest

import torchnorms as tn
from torchnorms.__main__ import main
from torchnorms.config.resolve import load_config
from torchnorms.experiment.sweep.settings import settings_of

BLOCK = re.compile(r"(?P<before>.*?)^```(?P<language>\w+)\n(?P<code>.*?)^```$", re.S | re.M)


@pytest.fixture
def follow(root, tmp_path, monkeypatch, capsys):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("webbrowser.open", lambda address: None)
    monkeypatch.setattr("torchnorms.playground.worker.Worker.work", lambda self: None)
    examples = [path.read_text("utf-8") for path in (root / "examples").glob("*.py")]

    def follow(page, *more_words):
        names, printed = {"__name__": __name__}, None
        for block in BLOCK.finditer((root / "docs" / page).read_text("utf-8")):
            before, language, code = block.groups()
            if language == "text":
                assert printed == code
            elif language == "console":  # from the page's command at its full size
                assert code.splitlines()[0].split() in [
                    line.split() for line in printed.splitlines()
                ]
            elif file := re.search(r"Save\sthis\sas\s`(.+?)`", before):
                (tmp_path / file[1]).write_text(code, "utf-8")
            elif language == "sh":
                for program, *words in map(shlex.split, code.splitlines()):
                    if program == "python":
                        runpy.run_path(*words, run_name="__main__")
                        continue
                    status, (out, said) = main([*words, *more_words]), capsys.readouterr()
                    print(out, end="")
                    assert (program, status) == ("torchnorms", 0) and "warning" not in said, said
            elif language == "yaml":  # quoted from a shipped config
                assert any(code in path.read_text("utf-8") for path in root.glob("configs/*.yaml"))
            elif code.startswith("@dataclass"):  # quoted from an example, which the page then runs
                assert any(code in example for example in examples)
            else:
                assert language == "python"
                exec(compile(code, page, "exec"), names)
            printed = capsys.readouterr().out
        return names

    yield follow
    sys.modules.pop("fishery", None)


@pytest.mark.long
@pytest.mark.renders
def test_the_first_guides_evolve_a_norm_that_clearly_beats_selfish_learners(follow, root, tmp_path):
    follow("tutorial.md")
    follow("own_game.md")
    assert (tmp_path / "fishery.py").read_text() == (root / "examples/fishery.py").read_text()
    result = tn.load("runs/fishery")
    assert isinstance(result.config.topology, tn.Network)
    assert result.best.payoff.ci95[0] > 1.6 * result.baseline.payoff.ci95[1]
    assert "Why this norm works" in (tmp_path / "runs/fishery/report.html").read_text("utf-8")
    assert len((tmp_path / "runs/what-if/results.csv").read_text().splitlines()) == 1 + 2


def test_the_recipes_print_what_the_page_says(follow):
    assert "late" in follow("recipes.md")


@pytest.fixture
def lean_commands(monkeypatch):
    """No figures for TensorBoard, and a short check of the game. The tutorial has both in full."""
    monkeypatch.setattr("torchnorms.checking.settings.LONGEST", 20)
    monkeypatch.setattr("torchnorms.experiment.tensorboard.log.TensorBoardLog._show", lambda *_: 0)


@pytest.mark.long
@pytest.mark.renders
@pytest.mark.usefixtures("lean_commands")
def test_the_gallery_prints_and_draws_what_it_shows(follow, root, tmp_path):
    follow("gallery.md")
    for folder in "runs/valley", "runs/public-goods":
        result = tn.load(folder)
        assert result.engine == "fused"
        assert result.best.payoff.ci95[0] > 2 * result.baseline.payoff.ci95[1]
    drawn, shown = (
        {path.name for path in f.glob("*.png")} for f in (tmp_path, root / "docs/gallery")
    )
    assert drawn == shown


@pytest.mark.long
@pytest.mark.usefixtures("lean_commands")
def test_the_guide_to_whether_a_norm_holds_up_runs(follow):
    small = "evolution.runs=1", "evolution.budget=24", "evaluation.replicates=2"
    follow("holding_up.md", *small)
    assert len(tn.load("runs/matrix").results[3][1].best.environments) == 3
    assert tn.load("runs/torus").best.measures.keys() == {"gini"}


@pytest.mark.long
@pytest.mark.usefixtures("lean_commands")
def test_the_guide_to_institutions_runs(follow):
    small = "evolution.runs=1", "evolution.budget=12", "evaluation.replicates=2", "learning.steps=5"
    assert len(follow("institutions.md", *small, "engine=tensor")["sweep"].results) == 5
    assert tn.load("runs/climates").config.space().clauses == ("scarce",)
    assert len(tn.load("runs/irrigation").results) == 8


def test_the_page_on_games_runs(follow):
    assert follow("games.md")["lives"].engine == "fused"


def test_the_page_on_data_runs(follow):
    assert follow("data.md")["farm"].soil[0] == (0, 0, 1, 1)


@pytest.mark.usefixtures("lean_commands")
def test_the_page_on_learners_runs(follow, tmp_path):
    follow("learners.md")
    assert [tn.load(folder).engine for folder in tmp_path.glob("runs/*")] == ["fused"] * 2


def test_the_page_on_extending_runs(follow):
    assert len(follow("extending.md")["rewards"]) == 34


def test_the_page_on_python_runs(follow):
    names = follow("python.md")
    assert names["later"].recorded_steps[0] == 501
    assert names["elsewhere"].best.payoff.mean > names["elsewhere"].baseline.payoff.mean


def test_the_page_on_tables_runs(follow, tmp_path):
    assert len(follow("tables.md")["curves"]) == 2 * 50
    assert len((tmp_path / "runs/curves/history.csv").read_text().splitlines()) == 1 + 2 * 64 * 50


def test_the_config_reference_is_that_of_the_code(root):
    page = runpy.run_path(str(root / "docs/config_tables.py"))["page"]()
    assert page == (root / "docs/config.md").read_text("utf-8"), "run `make docs`"


@pytest.mark.long
@pytest.mark.parametrize("page", ["config.md", "sweeps.md", "sweep_reference.md"])
def test_the_configs_that_a_page_shows_are_right(page, root, tmp_path):
    blocks = BLOCK.finditer((root / "docs" / page).read_text("utf-8"))
    sizes = []
    for code in (block["code"] for block in blocks if block["language"] == "yaml"):
        (tmp_path / "my.yaml").write_text(code, "utf-8")
        command = "evaluate" if "norm:" in (tmp_path / "my.yaml").read_text() else "train"
        sizes.append(len(settings_of(command, str(tmp_path / "my.yaml"), [])))
    expected = {"sweeps.md": [1575, 8192], "sweep_reference.md": [2]}
    assert sizes == expected.get(page, [1] * max(3, len(sizes)))


def test_the_page_on_rivals_has_the_tables_of_its_data(root):
    script = runpy.run_path(str(root / "docs/rivals_page.py"))
    page = (root / "docs/free_riders.md").read_text("utf-8")
    assert script["updated"](page, script["read"](script["DATA"])) == page
    swept = settings_of("train", str(root / "docs/rivals/evolve.yaml"), []).jobs
    papers = [load_config(name).game for name in script["ENVIRONMENTS"]]
    assert [job.config.game for job in swept] == papers


def test_every_link_leads_somewhere(root):
    for page in root / "README.md", *(root / "docs").rglob("*.md"):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                slugs = [
                    re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
                ]
                assert anchor in slugs, f"{page.name}: {path}#{anchor}"


@pytest.mark.long
def test_the_page_on_explain_runs(follow, tmp_path):
    follow("explain.md")
    assert (tmp_path / "replay.gif").read_bytes().startswith(b"GIF89a")


def test_the_page_on_the_compiler_prints_what_it_says(follow):
    assert "Wells" in follow("compiler.md")
