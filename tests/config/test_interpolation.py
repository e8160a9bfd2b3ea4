import random
import runpy
import sys

import pytest
from omegaconf import OmegaConf

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.sweep.settings import settings_of


def refusal(*arguments, **sections):
    with pytest.raises(tn.InputError) as caught:
        load_config(*arguments, **sections)
    return str(caught.value)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("text", "output"),
    [
        ("runs/${game.name}", "runs/pasture"),
        ("${Game.Natural-Growth}_${ seed }", "0.10_0"),
        ("${seed}", "0"),
        ("${learning.steps}-${grid.width}", "5000-10"),
        (r"\${seed} \${oc.env:HOME} $5 {a}", "${seed} ${oc.env:HOME} $5 {a}"),
        (r"runs\\${seed}", r"runs\0"),
        ("why???", "why???"),
    ],
)
def test_a_reference_gives_a_value_as_written_or_its_default(text, output):
    assert load_config("pasture", f"output={text}", "game.natural_growth=0.10").output == output


def test_references_see_overrides_and_keep_the_strict_reading(write):
    file = write(
        "my.yaml",
        "game: settlement\nseed: ${grid.width}\ngrid: {height: 010, width: '${.height}'}\n"
        "norm: {hunter: {forager: 2, cleaner: '-${.forager}'}}\nevolution:\n  start: ${norm}\n",
    )
    assert (load_config(file).topology, load_config(file).seed) == (tn.Torus(10, 10), 10)
    config = load_config(file, "grid.height=4", "norm.Hunter.forager=3")
    assert (config.topology, config.seed) == (tn.Torus(4, 4), 4)
    assert config.norm.to_dict() == {"hunter": {"forager": 3, "cleaner": -3}}
    assert config.keys["evolution"]["start"] == config.norm.to_dict()
    assert "line 3: grid.width: '1:30' is ambiguous" in refusal(file, "grid.height=1:30")


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["output=${oc.env:HOME}"], "output: '${oc.env:HOME}' may only refer to keys"),
        (["output=${game.${seed}}"], "may only refer to keys"),
        (["output=${seed"], "may only refer to keys"),
        (["output=${a..b}"], "is not a reference"),
        (["output=${game.nope}"], "output: '${game.nope}' refers to a key that has no value"),
        (["seed=${seed}"], "seed: '${seed}' refers to itself"),
        (["seed=${threads}", "threads=${seed}"], "threads: '${seed}' refers to itself"),
        (["norm={hunter: '${norm}'}"], "refers to itself"),
        (["norm=a.yaml", "norm.hunter.forager=1", "seed=${norm.hunter}"], "not known"),
        (["grid={width: ${seed}}"], "a reference needs quotes"),
        (["output=???"], "output: is ???, and must be given a value"),
        (["game=???"], "game.name: is ???"),
        (["evolution.forbid=['???']"], "evolution.forbid.0: is ???"),
        (["output=" + "${seed}" * 101], "100 references"),
        (["device=" + "x" * 200, "output=" + "${device}" * 51], "10,000 characters"),
        (["extends=pasture"], "extends: belongs at the top of a config"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_reference_is_refused(words, says):
    assert says in refusal("settlement", *words)


def test_references_cannot_multiply_without_limit():
    rows = ["x" * 500, *([f"${{norm[{n}]}}"] * 3 for n in range(6))]
    assert "10,000 characters" in refusal("settlement", norm=rows)


def test_no_text_reaches_a_resolver(monkeypatch):
    monkeypatch.setenv("WORD", "leaked")
    pieces, pick = ["\\", "$", "${", "}", "${oc.env:WORD}", "${seed}", "'"], random.Random(0)
    outputs = []
    for _ in range(60):
        try:
            text = "".join(pick.choices(pieces, [4, 1, 1, 1, 3, 1, 1], k=3))
            outputs.append(load_config("settlement", "seed=1", f"output={text}").output)
        except tn.InputError as error:
            outputs.append(str(error))
    assert any(text.startswith("${oc.env:WORD}") for text in outputs)
    assert not any("leaked" in text for text in outputs)


def test_a_missing_value_names_its_line_and_can_be_given_later(write):
    file = write("my.yaml", "game: settlement\nseed: ???\nnorm:\n  hunter:\n    forager: ???\n")
    assert "line 2: seed: is ???" in refusal(file)
    assert "line 5: norm.hunter.forager: is ???" in refusal(file)
    for source in file, OmegaConf.load(file):
        config = load_config(source, "seed=3", "norm.hunter.forager=-1")
        assert (config.seed, config.norm.to_dict()) == (3, {"hunter": {"forager": -1}})


@pytest.mark.parametrize("text", ["${seed}", "???", r"\${a:b"])
def test_what_is_stored_is_never_interpolated(text, shop, command, tmp_path):
    typed = {"${seed}": r"\${seed}", r"\${a:b": r"\\\${a:b"}.get(text)
    if typed is None:  # only an object or a resolved config can hold this text
        shop.write_text("format: 1\ngame: {name: shop.py:Shop, motto: '???'}\n")
    words = [f"game.motto={typed}"] if typed else []
    assert command("evaluate", shop, *words, "evaluation.replicates=2", "output=a").status == 0
    result = tn.load("a")
    for source in "a", "a/config.yaml", {"extends": "a"}, result.config, result.config.game:
        assert load_config(source).game.motto == text
    assert load_config("a", "output=runs/${game.motto}").output == f"runs/{text}"
    assert "is finished" in command("evaluate", "a", "output=a").out
    search = "evolution.runs=1", "evolution.budget=15", "evolution.strategy=paper"
    assert tn.evolve("a", *search).settings["game"]["motto"] == text


def test_a_sweep_interpolates_each_setting_and_has_one_output():
    words = ["+grid.height=4,5", "grid.width=${grid.height}", "output=${game.name}"]
    configs = [job.config for _, job in settings_of("evaluate", "pasture", words)]
    assert [(c.topology.cells, c.output) for c in configs] == [(16, "pasture"), (25, "pasture")]
    with pytest.raises(tn.InputError, match=r"output: .* cannot refer to a swept key"):
        settings_of("evaluate", "pasture", [*words, "output=${grid.width}"])


def test_a_config_extends_another_whose_paths_stay_its_own(write):
    write("base/start.yaml", "soldier: {hunter: 1}")
    write(
        "base/base.yaml",
        "extends: settlement_2\nseed: 010\nnorm: {hunter: {forager: -2, cleaner: 1}}\n"
        "norm.soldier.hunter: 3\noutput: runs/${seed}\n"
        "evolution: {start: start.yaml, forbid: [hunter punishes]}",
    )
    text = "extends: base/base.yaml\ngame: {forage: 1}\nnorm: {hunter: {cleaner: 0}}\n"
    file = write("my.yaml", text + "evolution: {forbid: []}")
    config = load_config(file)
    assert (config.game, config.seed) == (tn.Settlement(6, 0, forage=1), 10)
    assert config.norm.to_dict() == {"hunter": {"forager": -2}, "soldier": {"hunter": 3}}
    assert config.keys["evolution"]["start"] == {"soldier": {"hunter": 1}}
    assert not config.evolution.forbid
    assert load_config(file, "seed=7").output == "runs/7"


def test_a_bad_base_is_refused_with_the_file_and_line_at_fault(write):
    write("base.yaml", "game: settlement\nseed: -1")
    for base, says in {
        "base.yaml": "base.yaml, line 2: seed",
        "gone.yaml": "my.yaml, line 1: extends: there is no file",
        "my.yaml": "my.yaml, line 1: extends: leads in a circle",
        "[a, b]": "extends: must name one file",
    }.items():
        assert says in refusal(write("my.yaml", f"extends: {base}"))
    files = [write(f"{n}.yaml", f"extends: {n - 1}.yaml") for n in range(1, 12)]
    write("0.yaml", "game: pasture")
    assert load_config(files[-2]).game == tn.Pasture()
    assert "limit of 10" in refusal(files[-1])


def test_hydras_plus_signs_are_accepted():
    config = load_config("settlement", "+seed=3", "++grid.width=4", "+output=[x]")
    assert (config.seed, config.topology.width, config.output) == (3, 4, "[x]")
    with pytest.raises(tn.InputError, match="scheduler: needs an `output`"):
        tn.evaluate("settlement", "+scheduler=a")


def test_omegaconfs_lists_stand_wherever_a_list_does():
    rows = [[0, 0, 0], [1.5, 0, 0.5], [0, 0, 0]]
    norm, listed = tn.Norm(tn.Pasture.roles, rows), OmegaConf.create
    assert load_config("pasture", norm=listed(rows)).norm == norm
    assert load_config("pasture", norm=[listed(row) for row in rows]).norm == norm
    assert tn.Norm(tn.Pasture.roles, listed(rows)) == norm
    assert tn.Sanctioning(non_enforcers=listed([[0, 1], [0, 0]])).non_enforcers == ((0, 1), (0, 0))
    strategy = type(load_config("pasture").evolution)
    assert strategy(forbid=listed(["greedy punishes"])).forbid == ("greedy punishes",)
    with pytest.raises(tn.InputError, match="non_enforcers: Missing"):
        tn.Sanctioning(non_enforcers=listed([0, "???"]))
    options = {"learning": tn.Learning(steps=3), "engine": "plain"}
    ours = tn.simulate(tn.Pasture(), [rows], [1, 2], record=["roles"], **options)
    theirs = tn.simulate(
        tn.Pasture(), listed([rows]), listed([1, 2]), record=listed(["roles"]), **options
    )
    assert theirs.payoff.tolist() == ours.payoff.tolist()


def test_an_omegaconf_config_is_resolved_once_and_its_faults_are_input_errors():
    assert load_config(OmegaConf.create({"game": "pasture", "output": r"\${a}"})).output == "${a}"
    for value in "???", "${nope}":
        assert refusal(OmegaConf.create({"game": "pasture", "seed": value})).startswith("seed: ")


@pytest.mark.filterwarnings("ignore::UserWarning:hydra")
@pytest.mark.renders
def test_the_hydra_example_scores_each_setting(root, tmp_path, monkeypatch, capsys):
    pytest.importorskip("hydra")
    words = ["learning.steps=20", "evaluation.replicates=2", "engine=tensor"]
    changes = ["fine=-1", "experiment.game.waste_max=0,6", *(f"+experiment.{w}" for w in words)]
    quiet = ["hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.sweep.dir=out"]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["app.py", "--multirun", *changes, *quiet])
    runpy.run_path(str(root / "examples/hydra_app/app.py"), run_name="__main__")
    printed, norm = capsys.readouterr().out, {"hunter": {"forager": -1, "cleaner": 0.57}}
    for job, waste in enumerate([0, 6]):
        assert (
            str(tn.evaluate("settlement", f"game.waste_max={waste}", *words, norm=norm)) in printed
        )
        assert (tmp_path / f"out/{job}/waste_{waste}.png").exists()
