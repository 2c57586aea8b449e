"""NumPy's and SciPy's .npz files, and the formats that are only named."""

import io
import re
import shlex
import subprocess
import sys
import zipfile

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_samples import parse

from fastham import InputError, TooLargeError, count_cycles, permanent, read
from fastham.formats import _source


def npz(save=np.savez, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


def csr(**changes):
    parts = {"format": b"csr", "shape": [2, 2], "data": [1, 2], "indices": [1, 0]}
    return npz(**parts | {"indptr": [0, 1, 2]} | changes)


def test_a_long_sparse_matrix_stays_sparse():
    found = parse(npz(scipy.sparse.save_npz, scipy.sparse.eye_array(20_000, dtype=int)))
    assert scipy.sparse.issparse(found) and permanent(found) == 1


def test_repeated_entries_add_up_without_overflow():
    twice = csr(data=np.array([100, 100], np.int8), indices=[1, 1], indptr=[0, 2, 2])
    assert parse(twice).tolist() == [[0, 200], [0, 0]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npz(a=[[1]], b=[[2]]), r"several arrays \(a, b\)"),
        (npz(a=np.array([[None]])), "pickled"),
        (csr(data=np.array([1, None])), "pickled"),
        (csr()[:-30], "cut short or damaged"),
        (csr(indices=[1, 2]), "not a sparse matrix as SciPy saves one"),
        (csr(indices=[1, -1]), "not a sparse matrix as SciPy saves one"),
        (csr(indptr=[0, 9, 2]), "not a sparse matrix as SciPy saves one"),
        (csr(format=b"lil"), "not a sparse matrix as SciPy saves one"),
        (csr(data=["a", "b"]), "not"),
        (csr(shape=[2, 10**12]), "limit"),
    ],
    ids=range(10),
)
def test_faults_are_named(content, cause):
    with pytest.raises((InputError, TooLargeError), match=cause):
        parse(content)


def test_an_archive_is_held_to_the_limit_on_compression(monkeypatch):
    monkeypatch.setattr(_source, "FREELY_UNPACKED", 100_000)
    monkeypatch.delattr(zipfile.ZipFile, "read")
    with pytest.raises(TooLargeError, match="unpacks to over 200 times"):
        parse(npz(np.savez_compressed, np.zeros((1000, 1000))))


def as_dl(graph, path):
    with open(path, "w") as file:
        file.write(f"DL n={len(graph)}\nformat = edgelist1\ndata:\n")
        file.writelines(f"{u + 1} {v + 1}\n" for u, v in graph.edges)


def as_matlab(graph, path):
    scipy.io.savemat(path, {"A": nx.to_numpy_array(graph, dtype=int)}, appendmat=False)


def as_excel(graph, path):
    with open(path, "wb") as file:
        nx.to_pandas_adjacency(graph).to_excel(file)


# The name in the message, a writer, and the cycles of the cube, which a matrix counts both ways.
UNREAD = {
    "DOT": (nx.nx_pydot.write_dot, 6),
    "Pajek": (nx.write_pajek, 6),
    "GEXF": (nx.write_gexf, 6),
    "LEDA": (lambda g, p: igraph.Graph.from_networkx(g).write_leda(p, None, None), 6),
    "UCINET": (as_dl, 6),
    "MATLAB": (as_matlab, 6),
    "Excel": (as_excel, 12),
}


@pytest.mark.parametrize("name", UNREAD)
def test_the_conversion_in_the_message_works(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write, cycles = UNREAD[name]
    write(nx.cubical_graph(), "FILE")
    with pytest.raises(InputError, match=name) as refusal:
        read("FILE")
    (line,) = re.findall("`python (.*)`", str(refusal.value))
    subprocess.run(f"{shlex.quote(sys.executable)} {line}", shell=True, check=True)
    (converted,) = set(tmp_path.iterdir()) - {tmp_path / "FILE"}
    assert count_cycles(read(converted, format="graph")) == cycles
