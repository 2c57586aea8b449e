"""Runs of small graphs, which `fastham count` takes in batches."""

import json
import math

import naive
import networkx as nx
import numpy as np
import pytest

import fastham as fh
from fastham.api._stacks import MOST_STACKED, count_each
from fastham.cli._main import main
from fastham.inputs._graph import GraphStack
from fastham.runtime._run import Run


@pytest.mark.parametrize("n", range(3, MOST_STACKED + 1))
def test_no_count_spills_into_its_neighbours(isa, n):
    rng = np.random.default_rng(n)
    matrices = (rng.random((70, n, n)) < rng.random((70, 1, 1))).astype(np.uint8)
    matrices[::3] = 1
    counts = count_each(GraphStack(matrices, True), False, Run(2)).tolist()
    assert set(counts[::3]) == {math.factorial(n - 1)}
    assert counts == list(map(naive.hamp if n < 7 else fh.hamp, matrices.astype(int)))


def digraph6(matrix):
    bits = "".join(map(str, matrix.flat)) + "0" * (-matrix.size % 6)
    codes = [len(matrix), *(int(bits[k : k + 6], 2) for k in range(0, len(bits), 6))]
    return b"&" + bytes(63 + code for code in codes) + b"\n"


def mixed_stream():
    rng = np.random.default_rng(0)
    for n in (2, 3, 4, 7, 15, 5):
        for seed in range(3):
            yield nx.to_graph6_bytes(nx.gnp_random_graph(n, 0.7, seed), header=False)
        yield b";\n"  # the same graph again
        upper = np.triu(rng.integers(2, size=(3, n, n)))
        yield from map(digraph6, upper | upper.transpose(0, 2, 1))


@pytest.mark.parametrize(
    "flags", ["", "--paths", "--directed", "--undirected", "--directed --paths", "--source 1"]
)
def test_a_batch_is_answered_as_its_graphs_would_be(flags, tmp_path, capsys):
    (path := tmp_path / "a.g6").write_bytes(b"".join(mixed_stream()))
    assert main(["count", str(path), "--json", *flags.split()]) == 0
    directed = {"--directed": True, "--undirected": False}.get(flags.partition(" ")[0])
    expected = []
    for graph in fh.read(path):
        count = fh.count_paths if "--paths" in flags or "--source" in flags else fh.count_cycles
        found = count(graph, *[1] * ("--source" in flags), directed=directed)
        way = graph.directed if directed is None else directed
        expected.append({"count": str(found), "directed": way, "vertices": graph.n})
    assert list(map(json.loads, capsys.readouterr().out.splitlines())) == expected


@pytest.mark.parametrize("damage", [b"D~~\n", b"D~ \n", b"D\0{\n", b"D~{D~{?\n"])
def test_a_long_stream_is_answered_in_order_as_far_as_its_damage(damage, tmp_path, capsys):
    (path := tmp_path / "a.g6").write_bytes(b"D~{\nDhc\nD??\n" * 20_000 + damage + b"D~{\n")
    assert main(["count", str(path), "--threads", "2"]) == 2
    output, errors = capsys.readouterr()
    assert output == "12\n1\n0\n" * 20_000 and "line 60001" in errors
