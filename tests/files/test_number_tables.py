import pytest

from torchnorms import InputError, Norm
from torchnorms.files.number_tables import read_number_table

NORMS = {
    "plain.csv": "0,0\n0.5,-2\n",
    "labelled.csv": ",fox,hen\nfox,0,0\nhen,0.5,-2\n",
    "reordered.csv": "who,Hen,fox\nhen,-2,.5\n",
    "excel.csv": "\ufeffsep=;\r\nMy norm;;;\r\n;fox;hen;\r\nfox;;;\r\nhen;0,5;−2;\r\n;;;\r\n",
    "columns.tsv": "fox\then\n0\t0\n0.5\t-2\n",
    "rows.csv": "fox,0,0\nhen,0.5,-2\n",
    "pandas.csv": ",0,1\n0,0,0\n1,0.5,-2\n",
    "R.txt": '"fox" "hen"\n"fox" 0 0\n"hen" 0.5 -2\n',
    "numpy.txt": "# amounts\n0e0 0e0\n5e-1 -2e0\n",
    "yaml.txt": "hen:\n  fox: 0.5\n  hen: -2\n",
    "commented.yaml": '# of the "runs": [1, 2]\nhen: {fox: 0.5, hen: -2}\n',
}


@pytest.mark.parametrize("name", NORMS)
def test_a_norm_is_the_same_however_it_was_saved(name, tmp_path):
    (tmp_path / name).write_bytes(NORMS[name].encode())
    assert Norm(("fox", "hen"), tmp_path / name).to_dict() == {"hen": {"fox": 0.5, "hen": -2}}


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "no table"),
        ("0,0\n0,5,1\n", "line 2: has 3 cells"),
        ("0,x\n0,1\n", "'x'|in that order"),
        ("0,0\nNA,1\n", "line 2: 'NA' is not a number"),
        ("0\t0\n1,000\t1\n", "ambiguous"),
        ("hen,fox\n0,0\n0,1\n", "in that order"),
        ("0,0,0\n0,0,1\n", "2 rows of 3 amounts"),
        (",fox,fox\nhen,1,2\n", "twice"),
        (",fox,hem\nhen,1,2\n", "unknown role 'hem'"),
    ],
)
def test_a_table_that_is_no_norm_is_refused(text, says, tmp_path):
    (tmp_path / "norm.csv").write_text(text)
    with pytest.raises(InputError, match=says):
        Norm(("fox", "hen"), tmp_path / "norm.csv")


def test_an_empty_cell_is_refused_unless_the_caller_gives_it_a_meaning(tmp_path):
    (tmp_path / "map.csv").write_text("1,,3\n4,5,6\n")
    assert read_number_table(tmp_path / "map.csv", 100, 0) == ([[1, 0, 3], [4, 5, 6]], None, None)
    with pytest.raises(InputError, match="line 1: an empty cell"):
        read_number_table(tmp_path / "map.csv", 100)
