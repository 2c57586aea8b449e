import errno
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import fastham as fh
from fastham.runtime import _checkpoint, _isa, _tally

FIXTURES = Path(__file__).with_name("checkpoints")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def matrix(n):
    i, j = np.indices((n, n))
    return (i * i * 7 + j * j * j * 3 + i * j + (i ^ j)) % 11


def with_a_forced_arc(n):
    entries = matrix(n)
    entries[0] = 3 * (np.arange(n) == 1)
    return entries


def mostly_empty():
    """Its imaginary parts are -0.0, which a dense copy does not keep."""
    return sparse.csr_array(np.hstack([matrix(20) / 3 + 0j, np.zeros((20, 300))])).conj()


# A call for each kind of job that a checkpoint can hold. The stored files were written by these
# calls: add to them, but never change one.
CALLS = {
    "cycles": lambda **run: fh.count_cycles(
        np.minimum(matrix(20), matrix(20).T), directed=False, **run
    ),
    "paths": lambda **run: fh.count_paths(matrix(19) % 2, 3, method="elimination", **run),
    "trace": lambda **run: fh.hamp(matrix(15), method="trace", modulus=10007, **run),
    "hamp-fractions": lambda **run: fh.hamp(matrix(17) * Fraction(10**20, 7), **run),
    "hamp-floats": lambda **run: fh.hamp(matrix(19) / 3, method="elimination", **run),
    "permanent": lambda **run: fh.permanent(matrix(20), method="glynn", **run),
    "permanent-complex": lambda **run: fh.permanent(matrix(20) / 3 + 1j, method="glynn", **run),
    "repeated": lambda **run: fh.permanent(
        matrix(14), rows=[2] * 14, columns=[2] * 14, method="twins", **run
    ),
    "repeated-floats": lambda **run: fh.permanent(
        matrix(13) / 3, rows=[3] * 13, columns=[3] * 13, method="twins", **run
    ),
    "low-rank": lambda **run: fh.hamp(
        fh.LowRank(matrix(60)[:, :2], matrix(60)[:2]), method="low-rank", **run
    ),
    "hamp-forced-arc": lambda **run: fh.hamp(with_a_forced_arc(19), method="elimination", **run),
    "sparse": lambda **run: fh.permanent(mostly_empty(), method="glynn", **run),
    "factors-floats": lambda **run: fh.permanent(
        fh.LowRank(matrix(20)[:, :9] / 3 - 1.5, matrix(21)[:9, 1:] / 7 - 0.6), method="glynn", **run
    ),
}
# Float jobs as they are begun today. The files above hold their forerunners.
for kind in ("hamp-floats", "permanent-complex", "repeated-floats", "factors-floats"):
    CALLS[f"{kind}-checked"] = CALLS[kind]


class Enough(Exception):
    pass


@pytest.fixture
def chunks(monkeypatch):
    """Lists the chunks that are summed, and stops a run when the list is `limit` long."""

    class Chunks(list):
        limit = None

    seen, add = Chunks(), _tally.Tally.add

    def counting(self, start, stop, terms):
        if seen.limit is not None and len(seen) >= seen.limit:
            raise Enough
        add(self, start, stop, terms)
        seen.extend(range(start, stop))

    monkeypatch.setattr(_tally.Tally, "add", counting)
    return seen


def saved(path):
    """The chunks done, and those in all."""
    jobs = json.loads(path.read_text())["jobs"].values()
    return sum(b - a for job in jobs for a, b in job["done"]), sum(job["chunks"] for job in jobs)


def same(value, expected):
    return value == (
        pytest.approx(expected, rel=1e-12) if isinstance(value, float | complex) else expected
    )


@pytest.mark.parametrize("name", CALLS)
def test_a_run_resumes_on_other_threads_and_instruction_sets(name, tmp_path, chunks, monkeypatch):
    expected, path = CALLS[name](), tmp_path / "run"
    total = len(chunks)
    chunks.clear()
    for chunks.limit, isa in enumerate(_isa.supported(), 1):
        monkeypatch.setattr(_isa, "core", import_module(_isa.BUILDS[isa]))
        monkeypatch.setattr(_isa, "NAME", isa)
        with pytest.raises(Enough) as caught:
            CALLS[name](checkpoint=path, threads=1)
        assert saved(path) == (chunks.limit, total)
        assert str(path) in caught.value.__notes__[0]
    chunks.limit = None
    for _ in range(2):  # the second time there is nothing left to do
        assert same(CALLS[name](checkpoint=path, threads=3), expected)
        assert sorted(chunks) == list(range(total))


@pytest.mark.parametrize("name", CALLS)
def test_version_1_files_still_resume(name, tmp_path, chunks):
    path = Path(shutil.copy(FIXTURES / f"version-1-{name}.json", tmp_path))
    done, total = saved(path)
    value = CALLS[name](checkpoint=path)
    assert 0 < len(chunks) == total - done < total
    assert same(value, CALLS[name]())


def test_a_hamp_that_was_begun_uncontracted_goes_on_so(tmp_path, chunks):
    """Begun today, it would be summed on one vertex fewer."""
    path = Path(shutil.copy(FIXTURES / "version-1-hamp-forced-arc.json", tmp_path))
    done, total = saved(path)
    value = fh.hamp(with_a_forced_arc(19), checkpoint=path)
    assert (len(chunks), saved(path)) == (total - done, (total, total))
    assert value == fh.hamp(with_a_forced_arc(19), checkpoint=tmp_path / "new")
    assert json.loads((tmp_path / "new").read_text())["methods"] == ["elimination, contracted"]


def test_a_time_limit_saves_the_work(tmp_path):
    with pytest.raises(fh.TimeLimitError):
        fh.permanent(matrix(36), checkpoint=tmp_path / "run", time_limit=0.5, method="glynn")
    done, total = saved(tmp_path / "run")
    assert 0 < done < total


def test_another_question_is_refused(tmp_path):
    path, a = tmp_path / "run", matrix(5)
    fh.hamp(a, checkpoint=path)
    before = path.read_bytes()
    for call in (
        lambda: fh.hamp(a.T, checkpoint=path),
        lambda: fh.hamp(a * 1.0, checkpoint=path),
        lambda: fh.hamp(a, modulus=7, checkpoint=path),
        lambda: fh.permanent(a, checkpoint=path),
        lambda: fh.count_cycles(a, checkpoint=path),
    ):
        with pytest.raises(fh.InputError, match="another input"):
            call()
        assert path.read_bytes() == before


def test_any_damage_is_refused_and_left_alone(tmp_path):
    whole = (FIXTURES / "version-1-trace.json").read_bytes().rstrip()
    flipped = [whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :] for i in range(len(whole))]
    path = tmp_path / "run"
    for damaged in [*flipped, b"", whole[:-9], b"[]", b"[" * 10**5, b"\xff\x00 a thesis"]:
        path.write_bytes(damaged)
        with pytest.raises(fh.InputError, match=r"damaged.*left untouched"):
            CALLS["trace"](checkpoint=path)
        assert path.read_bytes() == damaged


def test_a_later_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_checkpoint, "VERSIONS", (3, 3))
        fh.hamp([[1]], checkpoint=tmp_path / "run")
    with pytest.raises(fh.InputError, match="version 3"):
        fh.hamp([[1]], checkpoint=tmp_path / "run")


def test_a_path_that_cannot_be_written_fails_at_once(tmp_path):
    for path in (tmp_path / "no" / "folder", tmp_path):
        with pytest.raises(fh.InputError, match="checkpoint"):
            fh.hamp(matrix(39), checkpoint=path, time_limit=5)


def test_a_full_disk_loses_neither_the_old_file_nor_the_run(tmp_path, monkeypatch):
    path = Path(shutil.copy(FIXTURES / "version-1-permanent.json", tmp_path))
    before = saved(path)

    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_disk(*_):
        monkeypatch.setattr(os, "fsync", fail)

    with pytest.warns(RuntimeWarning, match="No space left"):
        assert CALLS["permanent"](checkpoint=path, progress=fill_disk) == CALLS["permanent"]()
    assert saved(path) == before
    assert list(tmp_path.iterdir()) == [path]


PROGRAM = """
import sys, numpy, fastham
from fastham.runtime import _checkpoint
_checkpoint.SHORTEST_INTERVAL = _checkpoint.LONGEST_INTERVAL = float(sys.argv[2])
fastham.permanent(1 - numpy.eye(28, dtype=int), method="glynn", threads=1, checkpoint=sys.argv[1],
                  progress=lambda done, total: print(done, flush=True))
"""


def stop_midway(path, number, interval, delay=0.0):
    command = [sys.executable, "-c", PROGRAM, path, str(interval)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        first = int(child.stdout.readline())
        with suppress(StopIteration):
            next(line for line in child.stdout if int(line) > first)
        time.sleep(delay)
        child.send_signal(number)
        return child.wait(60)


@posix
def test_signals_and_kills_lose_nothing_and_count_nothing_twice(tmp_path):
    path, done = tmp_path / "run", 0
    for number in (signal.SIGTERM, signal.SIGINT):  # only the signal can have saved
        assert stop_midway(path, number, interval=1000) == -number
        assert saved(path)[0] > done
        done = saved(path)[0]
    rng = random.Random(0)
    for _ in range(4):
        stop_midway(path, signal.SIGKILL, interval=0, delay=rng.uniform(0.02, 0.1))
    assert saved(path)[0] > done
    derangements = 1
    for n in range(1, 29):
        derangements = n * derangements + (-1) ** n
    assert fh.permanent(1 - np.eye(28, dtype=int), method="glynn", checkpoint=path) == derangements
