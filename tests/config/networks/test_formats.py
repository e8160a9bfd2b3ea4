import gzip
import io
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io

from torchnorms import InputError

GRAPH = nx.gnm_random_graph(11, 16, seed=1)
GRAPH.add_node(11)
WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
    "adjlist": nx.write_adjlist,
    "mtx": lambda graph, file: scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph)),
    "txt": lambda graph, file: np.savetxt(file, 2.5 * nx.to_numpy_array(graph)),
}


def written(kind, graph):
    file = io.BytesIO()
    WRITERS[kind](graph, file)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_graph_in_its_order_packed_or_not(kind, read):
    data, name = written(kind, GRAPH), f"g.{kind}"
    archive = zipped({f"d/{name}": data, "README.txt": "", f"__MACOSX/._{name}": ""})
    for graph in read(data, name), read(gzip.compress(data), f"{name}.gz"), read(archive, "g.zip"):
        assert (nx.to_numpy_array(graph) == nx.to_numpy_array(GRAPH)).all()


@pytest.mark.parametrize("kind", sorted(set(WRITERS) - {"adjlist", "txt"}))
def test_direction_loops_and_weights_are_left_out_and_named(kind, read, caplog):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(1, 2, 0.5), (2, 3, 0.0), (3, 3, 1.0)])
    with caplog.at_level("INFO", "torchnorms"):
        assert dict(read(written(kind, graph)).degree) == {1: 1, 2: 1, 3: 0}
    assert "weights, direction, 1 loop" in caplog.text and "1 edge of weight 0" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n",
        '% x\n*Network n\n*Vertices 3\n1 "a"\n2 "a"\n3 "b c"\n\n*Edgeslist\n2 1 3\n',
        "*Vertices 3\n*Matrix\n0 .5 0\n.5 0 1\n0 1 0\n",
        "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]\n"
        "edge [ source 1 target 2 ] edge [ source 2 target 1 ] edge [ source 2 target 3 ] ]",
        "%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2",
        '*Vertices 3\n*Edges :1\n1: 1 2\n1: 2 3 1 l "Jo\'s"\n',
        'graph [ directed 0 _x NaN node [ id 1 self "é\n[" ] node [ id 2 ] node [ id 3 ] # c\n'
        'edge [ source 1 target 2 key "a" ] edge [ source 2 target 3 weight NaN g [ x -Inf ] ] ]',
        '<graphml><key id="a" for="node"/><key id="b" attr.name="n" attr.type="int"/>'
        '<graph edgedefault="undirected"><node id="1"><data key="b">NA</data></node>'
        '<edge source="1" target="2" directed="true"><data key="c">x</data></edge>'
        '<edge source="3" target="2"/></graph></graphml>',
        *(
            f'<gexf{namespace}><graph defaultedgetype="undirected"><attributes class="node">'
            '<attribute id="0" title="age" type="integer"/></attributes><nodes><node id="1">'
            '<attvalues><attvalue for="0" value="NA"/><attvalue for="9" value=""/></attvalues>'
            '</node><node id="2"/><node id="3"/></nodes><edges>'
            '<edge source="1" target="2" type="directed"/><edge source="2" target="3"/>'
            "</edges></graph></gexf>"
            for namespace in (
                "",
                ' xmlns="http://www.gexf.net/1.3"',
                ' xmlns="http://gexf.net/1.2"',
            )
        ),
        "0,1,0\n1,0,1\n0,1,0\n",
        ",1,2,3\n1,False,True,False\n2,True,False,True\n3,False,True,False\n",
        "0;0,5;0\n0,5;0;2\n0;2;0\n",
        ",1,2,3\n1,,1,\n2,1,,1\n3,,1,\n",
        "Who knows whom\n,3,1,2\n1,0,0,1\n2,1,1,0\n3,0,0,1\n",
        '"1" "2" "3"\n"1" 0 1 0\n"2" 1 0 1\n"3" 0 1 0\n',
        "1,2,3\n0,1,0\n1,0,1\n0,1,0\n",
    ],
)
def test_a_path_as_other_programs_write_it(text, read):
    graph = read(text)
    assert (list(graph), sorted(graph.edges)) == ([1, 2, 3], [(1, 2), (2, 3)])


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gexf>&a;</gexf>'.encode("utf-16"), "entities"),
        ("<graphml><graph ></graph><graph ></graph></graphml>", "several graphs"),
        ("<graphml><graph>", "format graphml"),
        ("graph [ node [ id 1 ]", "format gml"),
        ("*Vertices 2\n*Edges\n1 3\n", "does not list"),
        ("*Vertices 99999999999\n", "limit is 16,000,000"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "matrix_market"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 999999999999\n", "memory"),
        ("0,1,0,1,1\n1,0,1,0,0\n0,1,0,0,1\n", "looks like a matrix"),
        ("0,2,0,1\n2,0,?,0\n0,3,0,1\n1,0,1,0\n", "looks like a matrix"),
        (",a,b,c\na,0,1,0\nb,#REF!,0,2\nc,0,2,0\n", "looks like a matrix"),
        (",2,4,3\n2,,5,1\n4,5,,7\n3,1,7,\n", "labels or weights"),
        (",a,b,c\nx,0,1,0\ny,1,0,1\nz,0,1,0\n", "the same nodes"),
        (gzip.compress(b"1 2\n", mtime=0)[:-5], "cannot unpack"),
        (zipped({"a.csv": "1,2", "b.csv": "2,3"}), "holds 2 files"),
        (zipped({"[Content_Types].xml": ""}), "save it as CSV"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_damaged_or_boundless_file_is_refused(content, says, read):
    with pytest.raises(InputError, match=says):
        read(content)


@pytest.mark.parametrize(
    "ties", ['*Edges :1 "likes"\n1 2\n*Edges :2 "dislikes"\n2 3', "*Arcs\n1: 1 2\n2: 2 3"]
)
def test_a_warning_says_that_relations_were_merged(ties, read, caplog):
    assert sorted(read(f"*Vertices 3\n{ties}").edges) == [(1, 2), (2, 3)]
    assert "2 relations were merged" in caplog.text


def test_pajeks_matrix_of_two_kinds_of_node_is_read(read):
    assert sorted(read("*Vertices 3 1\n*Matrix\n1 1\n").edges) == [(1, 2), (1, 3)]


@pytest.mark.parametrize("format", [None, "adjacency_matrix"])
@pytest.mark.parametrize(
    "text",
    [
        ",market,mill\nAda,1,0\nBen,1,1\nCy,0,1\n",
        "who,market,mill\nAda,3,\nBen,2,7\nCy,4,1\n",
        "id,market,mill,inn\n1,1,0,0\n2,1,1,0\n3,0,1,1\n4,0,0,1\n5,1,0,0\n",
        ",market,mill\nAda,1,0\nBen,0,1\n",
    ],
)
def test_people_by_places_are_refused_as_that_and_with_no_key(text, format, read):
    with pytest.raises(InputError, match="two-mode") as refused:
        read(text, format=format)
    assert "network." not in str(refused.value)


def test_the_limit_holds_for_the_unpacked_size(read, monkeypatch):
    monkeypatch.setattr("torchnorms.config.networks.from_file.MOST_BYTES", 1000)
    data = b"1 2\n" * 251
    for packed in gzip.compress(data), zipped({"a": data}):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(packed)
