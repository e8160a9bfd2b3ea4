import json

import pytest

from torchnorms import InputError
from torchnorms.config.resolve import load_config

TEXT = """\
# café
game:
  name: settlement
  waste_max: 0.5
learning: {steps: 1000}
seed: 10
norm: {hunter: {forager: -2}}
"""
TREE = {
    "game": {"name": "settlement", "waste_max": 0.5},
    "learning": {"steps": 1000},
    "seed": 10,
    "norm": {"hunter": {"forager": -2}},
}
SAME = {
    "BOM": TEXT.encode("utf-8-sig"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "UTF-16": TEXT.encode("utf-16"),
    "Latin-1": TEXT.encode("latin-1"),
    "Windows quotes": TEXT.replace("café", "“so…”").encode("cp1252"),
    "JSON": json.dumps(TREE, separators=(",", ":")).encode(),
    "JSON with tabs": json.dumps(TREE, indent="\t").encode(),
    "exponent": TEXT.replace("1000", "1e3").replace("0.5", "5e-1").encode(),
    "underscore": TEXT.replace("1000", "1_000").encode(),
    "leading zero": TEXT.replace("seed: 10", "seed: 010").encode(),
    "quoted": TEXT.replace("1000", '"1000"').encode(),
    "letter case": TEXT.replace("café", "").upper().encode(),
    "no-break spaces": TEXT.replace("  ", "\xa0\xa0").replace(": ", ":\xa0").encode(),
    "tabs after keys": TEXT.replace(": ", ":\t").replace("\n", "\t\n").encode(),
    "minus sign": TEXT.replace("-2", "−2").encode(),
    "dotted": TEXT.replace("learning: {steps: 1000}", "learning.steps: 1000").encode(),
    "document marks": f"---\n{TEXT}...\n---\n".encode(),
    "merge key": TEXT.replace(
        "{steps: 1000}", "{<<: &a {steps: 5, rate: .1}, steps: 1000}"
    ).encode(),
    "matrix": TEXT.replace(
        "{hunter: {forager: -2}}", "[[0,0,0,0], [0,0,0,0], [0,-2,0,0], [0,0,0,0]]"
    ).encode(),
}


def refused(tmp_path, text):
    path = tmp_path / "my.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(InputError) as caught:
        load_config(path)
    return str(caught.value)


@pytest.mark.parametrize("way", SAME)
def test_a_config_means_the_same_however_it_was_saved(way, tmp_path):
    path = tmp_path / "à la carte.yaml"
    path.write_bytes(SAME[way])
    config = load_config(path)
    assert (config.game.waste_max, config.learning.steps, config.seed) == (0.5, 1000, 10)
    assert config.to_dict() == load_config(TREE).to_dict()


@pytest.mark.parametrize(
    ("old", "new", "line", "key", "says"),
    [
        ("0.5", "0,5", 4, "game.waste_max", "ambiguous"),
        ("1000", "1,000", 5, "learning.steps", "ambiguous"),
        ("1000", "1:30", 5, "learning.steps", "ambiguous"),
        ("-2", "-2,5", 7, "norm.hunter.forager", "ambiguous"),
        ("0.5", ".nan", 4, "game.waste_max", "finite"),
        ("-2", "-inf", 7, "norm.hunter.forager", "finite"),
        ("0.5", "1e999", 4, "game.waste_max", "must be a number"),
        ("0.5", "???", 4, "game.waste_max", "must be given a value"),
        ("0.5", "", 4, "game.waste_max", "must be a number"),
        ("1000", "10.5", 5, "learning.steps", "whole number"),
        ("1000", "true", 5, "learning.steps", "whole number"),
        ("seed: 10", "seed: 10\nseed: 11", 7, "seed", "twice, first on line 6"),
        ("seed: 10", "game.waste_max: 1", 6, "game.waste_max", "twice"),
        ("  waste_max", "\twaste_max", 4, "waste_max", "tab"),
        ("waste_max", "wast_max", 4, "game.wast_max", "did you mean 'waste_max'"),
        ("seed", "steps", 6, "steps", "did you mean 'learning.steps'"),
        ("forager", "forger", 7, "norm.hunter.forger", "did you mean 'forager'"),
        ("0.5", "!!python/name:os.getcwd", 4, "game.waste_max", "not allowed"),
    ],
)
def test_a_mistake_is_told_with_its_file_line_and_key(old, new, line, key, says, tmp_path):
    message = refused(tmp_path, TEXT.replace(old, new))
    assert f"my.yaml, line {line}: {key}: " in message
    assert says in message
    assert "problems" not in message


def test_all_mistakes_are_listed_together(tmp_path):
    text = TEXT.replace("0.5", "-1").replace("steps", "step").replace("hunter", "fisher")
    lines = refused(tmp_path, text + "seed: 3\nengine: steam\n").splitlines()
    assert lines[0] == "5 problems:"
    assert [line.split("line ")[1][0] for line in lines[1:]] == list("45789")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "must hold keys"),
        ("- 1\n- 2\n", "must hold keys"),
        ("seed: 1\n", "game.name: is missing"),
        ("game: {name: settlement\n", "not YAML"),
        ("game: settlement\n---\ngame: pasture\n", "second document"),
        ("format: 2\ngame: settlement\n", "newer torchnorms"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        ("#" * 2_000_001, "limit of 2 MB"),
        ("norm: " + "[" * 100_000, "limit of 20"),
        ("norm: &a [*a]\n", "no finished anchor"),
        (
            "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40)),
            "limit of 20",
        ),
        (
            "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            "limit of 200,000 values",
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_config_or_is_past_a_limit_is_refused(text, says, tmp_path):
    assert says in refused(tmp_path, text)


@pytest.mark.parametrize("name", ["no", "1.10", "010", "runs/a #1", "$seed", "[x]", "a,b"])
def test_an_output_folder_is_named_as_it_was_typed(name):
    assert load_config("settlement", f"output={name}").output == name
