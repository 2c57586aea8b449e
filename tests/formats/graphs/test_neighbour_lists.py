"""Each vertex and its neighbours, as House of Graphs and NetworkX write them."""

import io

import networkx as nx
import pytest
from file_samples import arcs, both_ways, parse

from fastham import InputError, count_cycles

pytestmark = pytest.mark.filterwarnings("error")


def with_colons(graph, colon=": ", comma=" "):
    return "".join(f"{u}{colon}{comma.join(map(str, graph[u]))}\n" for u in graph)


@pytest.mark.parametrize(
    ("colon", "comma"), [(": ", " "), (":", " "), (" : ", " "), (": ", ", "), (":\t", "\t")]
)
def test_lists_with_colons(colon, comma):
    for seed in range(20):
        graph = nx.gnp_random_graph(4 + seed % 5, 0.6, seed)
        found = parse(with_colons(graph, colon, comma))
        assert (found.labels, found.directed) == (list(graph), False)
        assert arcs(found) == both_ways(graph.edges)


def test_an_empty_line_begins_the_next_graph():
    graphs = nx.complete_graph(5), nx.petersen_graph(), nx.dodecahedral_graph()
    found = parse("\n".join(map(with_colons, graphs)))
    assert list(map(count_cycles, found)) == [12, 0, 30]


def test_networkx_keeps_isolated_vertices_and_arcs():
    graph, file = nx.DiGraph(["ab", "bc", "ca", "ac"]), io.BytesIO()
    nx.write_adjlist(graph, file)
    assert count_cycles(parse(file.getvalue()), directed=True) == 1
    assert parse(file.getvalue() + b"d\n").labels == list("abcd")


def test_bare_lists_are_told_or_stated(tmp_path):
    text = "0 1 2 3\n1 2\n2 3\n3\n"
    with pytest.warns(UserWarning, match="rows differ in length"):
        assert count_cycles(parse(text)) == 1
    assert count_cycles(parse(text, format="adjlist")) == 1
    assert parse("a b c\nb c\n", format="neighbours").labels == list("abc")


def test_a_ragged_table_is_not_taken_for_lists():
    for text in ("0 1 1\n1 0\n1 1 0\n", "1 2\n2 3 7\n3 1\n"):
        with pytest.raises(InputError, match="line 2: this row has"):
            parse(text)


def test_a_vertex_has_one_list():
    with pytest.raises(InputError, match=r"line 3: .* twice"):
        parse("1: 2\n2: 1\n1: 3\n", format="neighbours")
