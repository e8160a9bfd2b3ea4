import shutil

import pytest

import torchnorms as tn
from torchnorms.config.plugins import load_plugin, user_code_errors


def test_a_users_game_has_checked_keys(shop):
    assert tn.evaluate(shop, "game.bonus=1.5").best.payoff.mean == 3.5
    with pytest.raises(tn.InputError, match=r"game\.bonus: must be a number of at least 0"):
        tn.evaluate(shop, "game.bonus=-1")


def test_an_edited_game_runs_as_edited_and_never_gets_the_old_results(command, shop):
    assert command("evaluate", shop, "output=out").status == 0
    (shop.parent / "wages.py").write_text("WAGE = 5\n")
    assert tn.evaluate(shop).best.payoff.mean == 5
    again = command("evaluate", shop, "output=out")
    assert again.status == 2
    assert "wages.py: the file has changed" in again.err

    shutil.rmtree(shop.parent)  # the folder has all that its game needs
    assert tn.evaluate("out").best.payoff.mean == 2
    assert type(tn.load("out").config.game).__name__ == "Shop"
    assert "is finished" in command("evaluate", "out/config.yaml", "output=out").out


def test_a_module_of_a_package_is_recorded_with_what_it_imports(shop, monkeypatch, tmp_path):
    package = tmp_path / "path" / "my_games"
    shutil.copytree(shop.parent, package)
    game = package / "shop.py"
    game.write_text(game.read_text().replace("from wages", "from .wages"))
    (package / "__init__.py").write_text("")
    (package / "unused.py").write_text("")
    monkeypatch.syspath_prepend(package.parent)
    result = tn.evaluate(shop, "game.name=my_games.shop:Shop")
    assert result.best.payoff.mean == 2
    names = {name.removeprefix("sources/game/my_games/") for name in result.config.files}
    assert names == {"__init__.py", "shop.py", "wages.py"}


def test_an_objective_can_come_from_a_file(tmp_path, small):
    (tmp_path / "aim.py").write_text("def cleaners(lives):\n    return lives.role_shares[..., 0]\n")
    best = tn.evolve("settlement", *small, f"evolution.objective={tmp_path}/aim.py:cleaners").best
    assert best.objective.mean == pytest.approx(best.role_shares["cleaner"])
    assert best.fitness == pytest.approx(best.objective.mean - 0.2 * best.rules)


@pytest.mark.parametrize(
    ("source", "name", "says"),
    [
        ("", "lost.py:Game", "cannot read lost.py"),
        ("", "mine.py", "must be file.py:Name"),
        ("", "no_such_module:Game", "there is no module"),
        ("class Game: pass", "mine.py:Gmae", "did you mean 'Game'"),
        ("class Game: pass", "mine.py:Game", "must be a subclass of tn.Game"),
        ("x = 1\ndef (", "mine.py:Game", "mine.py, line 2: SyntaxError"),
        ("\nimport no_such_module", "mine.py:Game", "mine.py, line 2: ModuleNotFoundError"),
    ],
)
def test_a_game_that_cannot_be_loaded_is_bad_input(source, name, says, command, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    ran = command("evaluate", "settlement", f"game.name={name}")
    assert ran.status == 2
    assert says in ran.err


def test_an_error_in_a_game_names_its_line_and_leaves_no_folder(command, shop, tmp_path):
    ran = command("evaluate", shop, "game.bonus=13", "output=out")
    assert ran.status == 2
    assert "shop.py, line 17: ZeroDivisionError" in ran.err
    assert not (tmp_path / "out").exists()


def test_a_command_warns_of_a_game_that_leaks_between_worlds(command, shop):
    game = shop.parent / "shop.py"
    game.write_text(game.read_text().replace("field + WAGE", "field + day.plays('Clerk').mean()"))
    assert "warning: this game's results may be wrong" in command("evaluate", shop).err


def test_the_same_source_in_two_folders_reads_and_is_named_by_its_own(tmp_path):
    reads = "from pathlib import Path\nwage = Path(__file__).with_name('wage.txt').read_text()\n"
    for name in "ab":
        folder = tmp_path / name
        folder.mkdir()
        (folder / "wage.txt").write_text(name)
        (folder / "reads.py").write_text(reads)
        (folder / "fails.py").write_text("def fail():\n    return 1 / 0\n")
        assert load_plugin("reads.py:wage", folder).value == name
        fail = load_plugin("fails.py:fail", folder).value
        with pytest.raises(tn.InputError) as caught, user_code_errors():
            fail()
        assert str(caught.value).startswith(f"{folder / 'fails.py'}, line 2")
