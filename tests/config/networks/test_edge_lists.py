import random

import networkx as nx
import pytest

from torchnorms import InputError
from torchnorms.config.networks.graphs import stored_text
from torchnorms.config.resolve import load_config

NUMBERS = {
    "commas": "1,2\n2,10\n10,1\n2,3\n",
    "semicolons and weights": "from;to;weight\r\n1;2;0,5\r\n2;10;1\r\n10;1;2\r\n3;2;1\r\n;;\r\n",
    "tabs": "# Nodes: 4\n1\t2\n2\t10\n\n10\t1\n2\t3",
    "aligned": " 1   2\n 2  10\n10\t1\n 2   3 # the last\n",
    "any header": "left right\n1 2\n2 10\n10 1\n2 3\n",
    "NetworkX": "1 2 {}\n2 10 {'a': 1, 'b': 2}\n10 1 {}\n2 3 {}\n",
    "pandas": ",source,target\n0,1.0,2\n1,2.0,10\n2,10.0,1\n3,2.0,3\n",
    "pandas, with no names": ",0,1\n0,1,2\n1,2,10\n2,10,1\n3,2,3\n",
    "R": '"","V1","V2"\n"1",1,2\n"2",2,10\n"3",10,1\n"4",2,3\n',
    "Excel": "\ufeffsep=;\nTarget;Source\n1;2\n2;10\n10;1\n2;3\n",
    "a title, and two files joined": "My survey,\n\nfrom,to\n1,2\n2,10\nfrom,to\n10,1\n2,3\n",
    "both ways, and a loop": "1, 2\n2, 1\n2, 10\n10, 1\n2, 3\n3, 3\n",
    "weights": "1 2 0.5\n2 10 1\n10 1 2\n2 3 1\n",
    "whole weights": "1 2 30\n2 10 15\n10 1 15\n2 3 20\n",
    "weights of 1": "1 2 1\n2 10 1\n10 1 1\n2 3 1\n",
    "named amounts": "giver,taker,amount\n1,2,3\n2,10,1\n10,1,1\n2,3,2\n",
    "KONECT": "% sym posweighted\n1 2 3 0\n2 10 1 5\n10 1 1 9\n2 3 2 9\n",
    "Gephi": "Source,Target,Type,Id\n1,2,Mixed,0\n2,10,Mixed,1\n10,1,Mixed,2\n2,3,Mixed,3\n",
    "decimal commas": "1 2 0,5\n2 10 1,5\n10 1 2\n2 3 1\n",
    "comments after edges": "1,2 #a, b\n2,10 % c\n10,1#d\n2,3\n#3,10\n",
    "R's row names": '"from" "to"\n"1" 1 2\n"2" 2 10\n"3" 10 1\n"4" 2 3\n',
    "missing values": "from,to\n1,2.0\n2,10\n10,1\n2,3\n3,NA\n1,nan\n",
    "a named weight of 0": "from,to,weight\n1,2,1\n2,10,1\n10,1,1\n2,3,1\n3,10,0\n",
    "a decimal weight of 0": "1 2 .5\n2 10 1\n10 1 1\n2 3 1\n3 10 0.0\n",
    "an attribute of 0": "1 2 {}\n2 10 {}\n10 1 {}\n2 3 {}\n3 10 {'weight': 0}\n",
}
TRIANGLE = [[1, 2], [1, 3], [2, 3]]


@pytest.mark.parametrize("way", NUMBERS)
def test_an_edge_list_gives_one_graph_however_it_was_saved(way, read):
    graph = read(NUMBERS[way])
    assert list(graph) == [1, 2, 3, 10]
    assert sorted(map(sorted, graph.edges)) == [[1, 2], [1, 10], [2, 3], [2, 10]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_names_and_lone_nodes_survive_the_run_folders_copy(encoding, read):
    text = 'source,target\nZoé,Ann Lee\n"Lee, Bo",Zoé\nNA\n"#1 {x}",Zoé\n'
    graph = read(text.encode(encoding))
    assert dict(graph.degree) == {"#1 {x}": 1, "Ann Lee": 1, "Lee, Bo": 1, "NA": 0, "Zoé": 3}
    again = read(stored_text(graph), header=True)
    assert (list(again), again.edges) == (list(graph), graph.edges)


def test_the_user_is_told_what_was_read(read, caplog):
    with caplog.at_level("INFO", "torchnorms"):
        read("Zoé,Bo\nZoe\u0301,Di\nBo,Di\nEd\n")
    assert "4 nodes and 3 undirected edges" in caplog.text
    assert "With no edge: ['Ed']" in caplog.text


def test_a_first_line_that_may_be_a_header_is_not_guessed_at(read):
    text = "giver,taker\nann,bo\n"
    with pytest.raises(InputError, match=r"line 1: .* could be a header or an edge"):
        read(text)
    assert [len(read(text, header=header)) for header in (True, False)] == [2, 4]
    assert len(read("u,v\nv,w\n")) == 3


@pytest.mark.parametrize("top", ["0,1", "4,5"])
def test_pandas_header_and_a_line_of_counts_are_not_taken_for_edges(top, read):
    text = f"{top}\na,b\nb,c\nc,d\nd,a\na,c\n"
    with pytest.raises(InputError, match=r"line 1: this could be an edge, or .*network\.header"):
        read(text)
    assert [len(read(text, header=header)) for header in (True, False)] == [4, 6]


@pytest.mark.parametrize("top", ["4 5", "4 4 5", "5 5", "4", "0,1"])
def test_such_a_line_is_refused_though_it_fits_the_edges(top, read):
    low = 0 if top == "4" else 1
    edges = [(a + low, b + low) for a, b in [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)]]
    text = top + "".join(f"\n{a}{',' if ',' in top else ' '}{b}" for a, b in edges)
    with pytest.raises(InputError, match=r"line 1: .*network\.header"):
        read(text)
    assert read(text, header=True).edges == nx.Graph(edges).edges


def test_a_path_from_0_has_no_header(read):
    assert list(read("0,1\n1,2\n2,3\n")) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("1,2\n2,3\n3,1\nTotal,3\n", 1),
        ("1 2\n2 3\n3 1\nSumme 3\n\nStand 2020\n", 2),
        ("from,to,weight\n1,2,1\n2,3,1\n3,1,1\n,Total:,3\n", 1),
        ("from,to\na,b\nb,c\nc,a\nGrand Total,3\n", 1),
        ("from,to\nA a,B b\nB b,C c\nC c,A a\nSource: our survey\n", 1),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\nTotal,2,2,2\n", 1),
    ],
)
def test_last_lines_that_may_be_no_edges_are_refused_with_their_number(text, lines, read):
    with pytest.raises(InputError, match=f"network.footer to {lines} "):
        read(text)
    assert [degree for _, degree in read(text, footer=lines).degree] == [2, 2, 2]


@pytest.mark.parametrize("word", ["Total", "#REF!"])
def test_a_word_among_numbers_is_a_node_only_if_that_is_said(word, read):
    text = f"1,2\n2,{word}\n2,10\n"
    with pytest.raises(InputError, match=r"line 2: .* among numbered nodes.*network\.footer"):
        read(text)
    assert set(read(text, footer=0)) == {"1", "2", "10", word}


@pytest.mark.parametrize("header", ["ego,alter,tie\n", "# ego, alter, tie\n", "a,b,c\n", ""])
@pytest.mark.parametrize("marks", [("0", "1"), ("FALSE", "TRUE"), ("no", "yes"), ("0.0", "1.0")])
@pytest.mark.parametrize("pairs", [6, 5])
def test_a_table_of_pairs_is_no_complete_graph(header, marks, pairs, read):
    listed = [(12, 13), (11, 13), (11, 12), (13, 14), (11, 14), (12, 14)][:pairs]
    text = header + "".join(f"{a},{b},{marks[b == a + 1]}\n" for a, b in listed)
    if header or "TRUE" not in marks:  # else it is a weight, as decimals are
        with pytest.raises(InputError, match=r"network.columns to \[1,2,3\]"):
            read(text)
    else:
        assert len(read(text).edges) == 3
    assert sorted(read(text, columns=[1, 2, 3]).edges) == [(11, 12), (12, 13), (13, 14)]
    assert len(read(text, columns=[1, 2]).edges) == pairs


@pytest.mark.parametrize("marks", ["NY", "FT"])
def test_some_pairs_with_letters_for_the_tie_are_refused(marks, read):
    listed = [(2, 3), (1, 3), (1, 2), (3, 4), (1, 4)]
    text = "ego,alter,tie\n" + "".join(f"{a},{b},{marks[b == a + 1]}\n" for a, b in listed)
    with pytest.raises(InputError, match="which of the listed pairs are tied"):
        read(text)
    assert sorted(read(text, columns=[1, 2, 3]).edges) == [(1, 2), (2, 3), (3, 4)]


@pytest.mark.parametrize("marks", [("", "1"), ("stranger", "friend")])
def test_all_pairs_with_other_marks_are_refused(marks, read):
    listed = nx.complete_graph(4).edges
    text = "ego,alter,tie\n" + "".join(f"{a},{b},{marks[b == a + 1]}\n" for a, b in listed)
    with pytest.raises(InputError, match="which of the listed pairs are tied"):
        read(text)
    with pytest.raises(InputError, match="has no weight"):
        read(text, columns=[1, 2, 3])


@pytest.mark.parametrize("mark", ["# ", "#", "% ", "# made in 2020\n# "])
@pytest.mark.parametrize(
    ("text", "keys", "edges"),
    [
        ("source, target\n0,1\n1,2\n2,3\n3,0\n", {"header": True}, 4),
        ("giver,taker\n0,1\n1,2\n2,3\n3,0\n", {"header": True}, 4),
        ("from to\na b\nc d\n", {}, 2),
        ("day,giver,taker\n1,0,1\n1,1,2\n2,2,3\n", {"columns": ["giver", "taker"]}, 3),
        ("source, target, time, weight\n0,1,0.0,2\n1,2,0.5,1\n2,3,1.5,1\n", {}, 3),
        ("source, target, year, weight\n0,1,2001,2\n1,2,2001,0\n2,3,2002,1\n", {}, 2),
        ("a b time\n0 1 0.0\n1 2 0.5\n2 3 1.5\n", {}, 3),
    ],
)
def test_names_behind_a_comments_mark_are_a_header(mark, text, keys, edges, read):
    assert len(read(mark + text, **keys).edges) == len(read(text, **keys).edges) == edges


def test_a_comment_above_a_header_is_no_header(read):
    assert list(read("# karate club\nleft right\n1 2\n", header=True)) == [1, 2]
    with pytest.raises(InputError, match="or the comment above it could"):
        read("# giver,taker\nann,bo\ncy,di\n", header=True)


def test_a_first_column_of_days_is_not_taken_for_nodes(read):
    text = "1 1 2\n1 1 3\n1 2 3\n2 3 4\n2 4 5\n2 1 2\n3 4 1\n3 4 5\n3 5 2\n"
    with pytest.raises(InputError, match=r"set network.columns to \[2,3\]"):
        read(text)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "no edges"),
        ("source,target\n", "no edges"),
        ("1,2\n2;3\n3,4\n", "line 2"),
        ("1,2\n,3\n", "line 2"),
        ("1|2\n2|3\n", "no line with two nodes"),
        ("0 2\n1 {}\n2 {}\n1 1\n2 {}\n2 0\n", "multiline adjacency list"),
        ("Ann Lee fair\nAnn Lee ball\nBo Roy fair\n", "names may hold spaces"),
        ("1,2\nNA,3\n", "line 2"),
        ("1E+00,2\n2E+00,1\n", "spelled in two ways"),
        ('{"nodes": [1, 2], "links": []}', "JSON"),
        ("graph G {\n1 -- 2\n}", "DOT"),
        ("dl n=3\ndata:\n1 2\n", "UCINET"),
        ("ann bo 0,5\nbo cy 1,5\n", "decimal commas"),
        ("ann\tbo\nbo\tcy\nDee Wu\n", "line 3"),
    ],
)
def test_what_is_no_edge_list_is_refused(text, says, read):
    with pytest.raises(InputError, match=says):
        read(text)


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("100 1 2\n120 2 3\n140 3 1\n", "columns", [2, 3]),
        ("2020-01-01,1,2\n2020-01-02,2,3\n2020-01-02,3,1\n", "columns", [2, 3]),
        ("edge,giver,taker\n1,1,2\n2,2,3\n3,3,1\n", "columns", ["Giver", "taker"]),
        ("from to\n1 1 2\n2 2 3\n3 3 1\n", "columns", [2, 3]),
        ("1 1 2\n2 2 3\n3 3 1\n4 2 1\n", "columns", [2, 3]),
        ("1 -> 2\n2 -> 3\n3 -> 1\n", "columns", [1, 3]),
        ("1 pp 2\n2 pp 3\n3 pp 1\n", "columns", [1, 3]),
        ("1 2 0\n2 3 20\n3 1 40\n", "columns", [1, 2]),
        ("1 2 7\n2 3 7\n3 1 7\n1 1 0\n", "columns", [1, 2, 3]),
        ("1 2 3\n2 3\n3\n", "format", "adjacency_list"),
        ("1: 2 3\n2: 3\n", "format", "adjacency_list"),
        ("1 2 3\n2 3 1\n3 1 2\n", "columns", [1, 2]),
        (",round,p,q\n0,2,1,2\n1,1,2,3\n2,2,3,1\n", "columns", [3, 4]),
        ("1,1,1\n1,1,2\n1,2,1\n", "format", "adjacency_matrix"),
    ],
)
def test_two_readings_are_refused_with_the_key_that_settles_them(text, key, value, read):
    with pytest.raises(InputError, match=f"network.{key}") as refused:
        read(text)
    assert f"1 | {text.splitlines()[0]}" in str(refused.value)
    assert sorted(map(sorted, read(text, **{key: value}).edges)) == TRIANGLE


@pytest.mark.parametrize(
    ("text", "if_comments", "if_names"),
    [
        ("from,to\nann,bo\n#sun,bo\n", ["ann", "bo"], ["#sun", "ann", "bo"]),
        ("from,to\nann,bo\nbo,ann #2\n", ["ann", "bo"], ["ann", "ann #2", "bo"]),
    ],
)
def test_a_hash_that_may_be_part_of_a_name_is_not_guessed_at(text, if_comments, if_names, read):
    with pytest.raises(InputError, match=r"network\.comments"):
        read(text)
    assert [list(read(text, comments=c)) for c in (True, False)] == [if_comments, if_names]


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("from,to\nAda Lee,Bo Roy\nDee Wu\n", {"Ada Lee": 1, "Bo Roy": 1, "Dee Wu": 0}),
        ("from\tto\nAda Lee\tBo Roy\nDee Wu\n", {"Ada Lee": 1, "Bo Roy": 1, "Dee Wu": 0}),
        ('"from","to"\n"a","b"\n"c",NA\n', {"a": 1, "b": 1, "c": 0}),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", {"(0, 0)": 1, "(0, 1)": 2, "(1, 1)": 1}),
        ("from,to,weight\n1,0,1\n2,0,1\n3,0,1\n", {0: 3, 1: 1, 2: 1, 3: 1}),
        ("% bip unweighted\n1 1\n1 2\n2 2\n", {1: 2, 2: 1, 3: 1, 4: 2}),
    ],
)
def test_unusual_nodes_are_read_as_they_were_meant(text, degrees, read):
    assert dict(read(text).degree) == degrees


@pytest.mark.parametrize(
    ("text", "level", "says"),
    [
        ("from,to\nAnn,Bo\nANN,Bo\n", "WARNING", "['ANN', 'Ann'] are taken for different"),
        ("1,2\n01,3\n", "WARNING", "['01'] and ['1'] are taken for the same"),
        ("1 2 0.5\n2 3 0\n", "WARNING", "1 edge of weight 0"),
        ("1 2 -1\n2 3 1\n", "WARNING", "1 edge of negative weight"),
        (
            "# x\n1 2 .5\n2 1 1\n2 3 1\n3 3 1\n",
            "INFO",
            "Left out: weights, direction, 1 loop, 1 repeated or reversed edge, 1 comment line.",
        ),
    ],
)
def test_what_was_left_out_or_changed_is_said(text, level, says, read, caplog):
    with caplog.at_level(level, "torchnorms"):
        read(text)
    assert says in caplog.text


def test_a_stored_graph_is_read_back_whatever_its_names(read):
    names = ["NA", "nan", "*Edges", "#a", "a #b", "01", "1", "->", "source", "target", 'a"b', "1:"]
    for seed in range(40):
        chosen = sorted(random.Random(seed).sample(names, 4))
        graph = nx.relabel_nodes(nx.gnm_random_graph(4, seed % 5, seed), dict(enumerate(chosen)))
        again = read(stored_text(graph), header=True)
        assert (list(again), again.edges) == (chosen, graph.edges)


def test_days_and_two_people_are_never_taken_for_weighted_edges(read):
    for seed in range(60):
        draw = random.Random(seed)
        graph = nx.gnm_random_graph(draw.randint(6, 20), 12, seed)
        text = "".join(f"{draw.randint(1, 1 + seed)} {a} {b}\n" for a, b in graph.edges)
        with pytest.raises(InputError, match=r"network.columns to \[2,3\]"):
            read(text, header=False)
        assert read(text, header=False, columns=[2, 3]).edges == graph.edges


def test_a_config_depends_on_the_graph_and_not_on_how_it_was_read(tmp_path):
    (tmp_path / "a").write_text("1 2 0.5\n2 3 1\n")
    (tmp_path / "b").write_text("t,x,y\n7,3,2\n9,1,2\n")
    for words in (
        [f"network.file={tmp_path}/a"],
        [f"network.file={tmp_path}/b", "network.columns=[2,y]"],
    ):
        config = load_config("settlement", *words)
        assert config.keys["network"] == {"file": "sources/network.csv", "header": True}
        assert config.files == {"sources/network.csv": '"source","target"\n1,2\n2,3\n'}


def test_a_run_folders_header_does_not_cost_another_file_its_first_edge(tmp_path):
    stored = "game: {name: settlement}\nnetwork: {file: sources/network.csv, header: true}"
    (tmp_path / "config.yaml").write_text(stored)
    (tmp_path / "new").write_text("1 2\n2 3\n")
    config = load_config(tmp_path / "config.yaml", f"network.file={tmp_path}/new")
    assert config.topology.nodes == [1, 2, 3]


@pytest.mark.parametrize("columns", [[0, 1], [1, 1], [1], "2,3", [1, 3], ["a", "b"], [[1], 2]])
def test_columns_that_cannot_be_used_are_refused(columns, read):
    with pytest.raises(InputError, match="column"):
        read("1,2\n2,3\n", columns=columns)
