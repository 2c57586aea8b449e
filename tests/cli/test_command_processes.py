"""The command as a process: pipes, signals and what it imports."""

import os
import shutil
import signal
import subprocess
import sys
from subprocess import PIPE

import networkx as nx
import pytest

COMMAND = [sys.executable, "-m", "fastham"]

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs pipes and signals")


def start(*arguments, **streams):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    streams = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE} | streams
    return subprocess.Popen([*COMMAND, *arguments], env=environment, **streams)


def test_each_graph_is_answered_before_the_next_arrives_and_a_closed_pipe_ends_quietly():
    with start("count", "-") as process:
        for graph, count in ((b"Bw\n", b"1\n"), (b"C~\n", b"3\n")):
            process.stdin.write(graph)
            process.stdin.flush()
            assert process.stdout.readline() == count
        process.stdout.close()
        process.stdin.write(b"D~{\n")
        process.stdin.flush()
        assert process.wait(30) == 0
        assert process.stderr.read() == b"fastham: counting undirected Hamiltonian cycles\n"


def test_a_closed_pipe_does_not_lose_the_output_files(tmp_path):
    paths = [tmp_path / "tour.json", tmp_path / "tour.png"]
    with start("tour", "-", "--output", paths[0], "--plot", paths[1]) as process:
        process.stdout.close()
        process.stdin.write(b"x,y\n0,0\n4,0\n4,3\n0,3\n")
        process.stdin.close()
        assert process.wait(120) == 0
    assert all(path.stat().st_size for path in paths)


def test_an_interrupt():
    with start("count", "-", "--method", "elimination") as process:
        process.stdin.write(nx.to_graph6_bytes(nx.gnp_random_graph(36, 0.5, seed=1)))
        process.stdin.close()
        assert b"counting" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert process.stderr.read() == b"fastham: interrupted\n"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_an_error():
    with open("/dev/full", "wb") as full, start("info", stdout=full) as process:
        assert process.communicate()[1] == b"fastham: error: No space left on device\n"
        assert process.returncode == 2


@pytest.mark.skipif(shutil.which("nauty-geng") is None, reason="needs nauty")
def test_graphs_from_nauty():
    """853 connected graphs on 7 vertices (OEIS A001349), 383 of them Hamiltonian (A003216)."""
    graphs = subprocess.check_output(["nauty-geng", "-cq", "7"])
    counts = subprocess.check_output([*COMMAND, "count", "-"], input=graphs).split()
    assert (len(counts), len(counts) - counts.count(b"0")) == (853, 383)


def test_a_small_count_imports_nothing_heavy():
    script = (
        "import sys; from fastham.cli._main import main; main(['count', '-']); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], input=b"C~").decode().split()
    assert modules[0] == "3" and not {"scipy", "networkx", "flint", "tqdm"} & set(modules)
