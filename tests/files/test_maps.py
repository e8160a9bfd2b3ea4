import copy
import gzip
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch

import torchnorms as tn
from torchnorms.files.maps import MOST_CELLS, KindMap

ROWS = ((0.5, 1.25, 0.0), (2.0, 0.1, 1.5))


@dataclass(frozen=True)
class Land(tn.Game):
    roles = ("farmer", "idler")
    soil: tn.Map = tn.parameter(1.0, low=0, high=2)

    def earn(self, field, day):
        return field, field


@pytest.mark.parametrize("form", [list, np.array, lambda r: torch.tensor(r, dtype=torch.float64)])
def test_rows_are_frozen(form):
    rows = form([list(row) for row in ROWS])
    game = Land(soil=rows)
    rows[0][0] = 2
    assert game.soil == ROWS
    assert len({game, Land(soil=ROWS), replace(game), pickle.loads(pickle.dumps(game))}) == 1
    assert copy.deepcopy(game) == game != Land(soil=rows)


def test_a_number_stays_a_number():
    assert [Land().soil, Land(soil=np.int64(2)).soil] == [1.0, 2.0]


@pytest.mark.parametrize(
    "content",
    [
        b"0.5,1.25,0\n2,0.1,1.5\n",
        "Soil;;\r\n0,5;1,25;0\r\n2;0,1;1,5\r\n;;\r\n".encode("utf-16"),
        b"# by NumPy\n5e-01 1.25e+00 0\n2 1e-1 1.5",
        b",0,1,2\n0,0.5,1.25,0.0\n1,2.0,0.1,1.5\n",
        b"0,1,2\n0.5,1.25,0.0\n2.0,0.1,1.5\n",
        b'"","V1","V2","V3"\n"1",0.5,1.25,0\n"2",2,0.1,1.5\n',
        b"NCOLS 3\r\nNROWS 2\r\nXLLCORNER -0.5\r\nNODATA_VALUE NaN\r\n0.5 1.25 0 \r\n2 0.1 1.5",
        b"ncols  3\nnrows  2\nyllcenter 0,5\ncellsize 30\n0,5 1,25\n0 2 0,1 1,5\n",
        gzip.compress(b"0.5\t1.25\t0\n2\t0.1\t1.5\n", mtime=0),
    ],
    ids=["plain", "Excel", "NumPy", "pandas", "no index", "R", "NetLogo", "ArcGIS", "gzip"],
)
def test_a_table_is_read_as_programs_save_it(tmp_path, content):
    (tmp_path / "soil.csv").write_bytes(content)
    assert Land(soil=tmp_path / "soil.csv").soil == ROWS


def test_an_array_is_read_and_read_again_after_an_edit(tmp_path):
    for rows in ROWS, ROWS[::-1]:
        np.save(tmp_path / "soil.npy", np.asfortranarray(rows))
        assert Land(soil=str(tmp_path / "soil.npy")).soil == rows


@pytest.mark.parametrize("rows", [[[0, 1, 2], [0, 1, 2]], [[0, 1, 2], [0.5, 1e30, -1e-9]], [0, 1]])
def test_the_stored_copy_gives_the_same_map(tmp_path, rows):
    (tmp_path / "copy.csv").write_text(tn.Map(rows).stored("copy")[1])
    assert np.array(tn.Map(tmp_path / "copy.csv")).tolist() == rows


@pytest.mark.parametrize(
    "content",
    [
        "wood cutter,fox,fox\nfox,fox,hen\n",
        ",0,1,2\n0,wood cutter,fox,fox\n1,fox,fox,hen\n",
        '"V1";"V2";"V3"\n"wood cutter";"fox";"fox"\n"fox";"fox";"hen"\n',
    ],
)
def test_a_table_of_names_is_read(tmp_path, content):
    (tmp_path / "roles.csv").write_text(content)
    assert KindMap(tmp_path / "roles.csv") == (("wood cutter", "fox", "fox"), ("fox", "fox", "hen"))


def test_a_first_row_of_1_2_3_is_part_of_the_map(tmp_path):
    (tmp_path / "soil.csv").write_text("1,2,3\n0.5,0.5,0.5\n")
    assert tn.Map(tmp_path / "soil.csv") == ((1, 2, 3), (0.5, 0.5, 0.5))


@pytest.mark.parametrize(
    "content",
    [
        "Zoé,1\n7,0\n",
        "member,soil\nZoé,1\n7.0,0\n",
        "# node soil\nZoé 1\n7 0\n",
        "Our soil;\nId;Soil\nZoe\u0301;1,0\n007;0\n;\n",
        ",0\nZoé,True\n7,False\n",
        ",node,soil\n5,Zoé,1\n2,7,0\n",
        '"node" "soil"\n"1" "Zoé" 1\n"2" "7" 0\n',
        '"x"\n"Zoé" TRUE\n"7" FALSE\n',
    ],
)
def test_two_columns_are_nodes_and_their_entries(tmp_path, content):
    (tmp_path / "soil.csv").write_text(content, encoding="utf-8")
    assert Land(soil=tmp_path / "soil.csv").soil == tn.Map({"Zoé": 1, 7: 0}) != (1, 0)


def test_a_map_by_node_survives_copying_and_storing(tmp_path):
    nodes = ["node", "#a", "NA", 'a "b", c', "True", "1 2", (0, 1), "sep=;", "x;y", 0, "%"]
    for first in range(len(nodes)):
        for entries in range(len(nodes)), "abcdefghijk":
            given = KindMap(dict(zip(nodes[first:] + nodes[:first], entries, strict=True)))
            (tmp_path / "copy.csv").write_text(given.stored("copy")[1])
            again = KindMap(tmp_path / "copy.csv")
            assert set(zip(again.nodes, again, strict=True)) == set(
                zip(given.nodes, given, strict=True)
            )
    assert pickle.loads(pickle.dumps(given)) == copy.deepcopy(given) == given


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (3, "soil: must be a number from 0 to 2, or a map of them: rows, by node, or a file"),
        ([[1, 1], [2.5, 1]], "soil: row 2, column 1: must be a number from 0 to 2, not 2.5"),
        ([1, -1], "entry 2: must be a number from 0 to 2, not -1"),
        ([1, float("nan")], "entry 2 is nan"),
        ([[1, 1], [1]], "of one length"),
        ([["1", "1"]], "a number for each cell"),
        (np.ma.masked_equal([1, 2], 2), "a number for each cell"),
        ([], "1 to 1,048,576 entries"),
        (np.zeros(MOST_CELLS + 1, bool), "1 to 1,048,576 entries"),
        (np.zeros((2, 2, 2)), r"not of shape \[2, 2, 2\]"),
        ("absent.csv", "cannot read absent.csv"),
        (b"1,1,1\n1,,1\n", "line 2: an empty cell is not a number"),
        (b"inf\n1\n1\n", "line 1: 'inf' is not a number"),
        (b"#DIV/0!\n1\n1\n", "line 1: '#DIV/0!' is not a number"),
        (b"1,1,1\n1,7,1\n", "soil.csv, row 2, column 2: must be"),
        (b"bob,ann,cy\n1,2,1\n", "names its entries"),
        (b"bob,1\nann,2\nbob,1\n", "has 'bob' twice"),
        (b"bob,1\nann,\n", "line 2: an empty cell"),
        ({"bob": 1, "ann": 3}, "node 'ann': must be a number from 0 to 2"),
        ({"bob": 1, "ann": float("nan")}, "node 'ann' is nan"),
        ({"bob": [1, 1], "ann": [1, 1]}, "a number for each cell"),
        (b"ncols 3\nnrows 2\nnodata_value -9\n1 1 1\n1 -9 1", "row 2, column 2 is nan; none"),
        (b"ncols 3\nnrows 2\n1 1 1\n1 1", "damaged ESRI grid"),
        (b"\x93NUMPY\x01\x00damaged", "is no array of numbers"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, given, cause):
    if isinstance(given, bytes):
        (tmp_path / "soil.csv").write_bytes(given)
        given = tmp_path / "soil.csv"
    with pytest.raises(tn.InputError, match=cause):
        Land(soil=given)


def test_a_pickle_is_not_loaded(tmp_path):
    np.save(tmp_path / "soil.npy", np.array([1, 2], object))
    with pytest.raises(tn.InputError, match="is no array of numbers"):
        Land(soil=tmp_path / "soil.npy")


def test_a_large_map_is_printed_by_its_shape():
    assert repr(Land(soil=np.ones((30, 40)))).startswith("Land(soil=<30×40 map ")
