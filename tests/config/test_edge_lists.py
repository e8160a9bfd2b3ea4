import pytest

from torchnorms import InputError
from torchnorms.config.edge_lists import edge_list_text, read_edge_list

NUMBERS = {
    "commas": "1,2\n2,10\n10,1\n2,3\n",
    "semicolons and weights": "from;to;weight\r\n1;2;0,5\r\n2;10;1\r\n10;1;2\r\n3;2;1\r\n;;\r\n",
    "tabs": "# Nodes: 4\n1\t2\n2\t10\n\n10\t1\n2\t3",
    "aligned": " 1   2\n 2  10\n10\t1\n 2   3 # the last\n",
    "any header": "left right\n1 2\n2 10\n10 1\n2 3\n",
    "NetworkX": "1 2 {}\n2 10 {'a': 1, 'b': 2}\n10 1 {}\n2 3 {}\n",
    "pandas": ",source,target\n0,1.0,2\n1,2.0,10\n2,10.0,1\n3,2.0,3\n",
    "R": '"","V1","V2"\n"1",1,2\n"2",2,10\n"3",10,1\n"4",2,3\n',
    "Excel": "\ufeffsep=;\nTarget;Source\n1;2\n2;10\n10;1\n2;3\n",
    "a title, and two files joined": "My survey,\n\nfrom,to\n1,2\n2,10\nfrom,to\n10,1\n2,3\n",
    "both ways, and a loop": "1, 2\n2, 1\n2, 10\n10, 1\n2, 3\n3, 3\n",
}


def read(tmp_path, text, header=None, encoding="utf-8"):
    (tmp_path / "edges.csv").write_bytes(text.encode(encoding))
    return read_edge_list(tmp_path / "edges.csv", header)


@pytest.mark.parametrize("way", NUMBERS)
def test_an_edge_list_gives_one_graph_however_it_was_saved(way, tmp_path):
    graph = read(tmp_path, NUMBERS[way])
    assert list(graph) == [1, 2, 3, 10]
    assert sorted(map(sorted, graph.edges)) == [[1, 2], [1, 10], [2, 3], [2, 10]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_names_and_lone_nodes_survive_the_run_folders_copy(encoding, tmp_path):
    text = 'source,target\nZoé,Ann Lee\n"Lee, Bo",Zoé\nNA\n"#1 {x}",Zoé\n'
    graph = read(tmp_path, text, encoding=encoding)
    assert dict(graph.degree) == {"#1 {x}": 1, "Ann Lee": 1, "Lee, Bo": 1, "NA": 0, "Zoé": 3}
    again = read(tmp_path, edge_list_text(graph), header=True)
    assert (list(again), again.edges) == (list(graph), graph.edges)


def test_the_user_is_told_what_was_read(tmp_path, caplog):
    with caplog.at_level("INFO", "torchnorms"):
        read(tmp_path, "Zoé,Bo\nZoe\u0301,Di\nBo,Di\ntotal\n")
    assert "4 nodes and 3 undirected edges" in caplog.text
    assert "With no edge: ['total']" in caplog.text


def test_a_first_line_that_may_be_a_header_is_not_guessed_at(tmp_path):
    text = "giver,taker\nann,bo\n"
    with pytest.raises(InputError, match=r"line 1: .* could be a header or an edge"):
        read(tmp_path, text)
    assert [len(read(tmp_path, text, header)) for header in (True, False)] == [2, 4]
    assert len(read(tmp_path, "u,v\nv,w\n")) == 3


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "no edges"),
        ("source,target\n", "no edges"),
        ("1,2\n2;3\n3,4\n", "line 2"),
        ("1,2\n,3\n", "line 2"),
        ("1|2\n2|3\n", "no line with two nodes"),
        ("0,1,0\n1,0,1\n0,1,0\n", "adjacency matrix"),
    ],
)
def test_what_is_no_edge_list_is_refused(text, says, tmp_path):
    with pytest.raises(InputError, match=says):
        read(tmp_path, text)
