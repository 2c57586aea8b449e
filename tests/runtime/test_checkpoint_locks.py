"""A checkpoint among several processes and threads: its lock, and SIGTERM."""

import errno
import math
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest

import fastham as fh
from fastham.cli._main import main
from fastham.runtime import _file_lock

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork and links")
ANSWER = math.factorial(20)

# It opens the checkpoint, forks a child that outlives it, and waits.
HOLDER = """
import os, sys, numpy, fastham

def hold(*_):
    if os.fork():
        print("holding", flush=True)
    sys.stdin.read()
    os._exit(0)

fastham.permanent(numpy.ones((20, 20), int), method="glynn", checkpoint=sys.argv[1], progress=hold)
"""


def call(path, **options):
    return fh.permanent(np.ones((20, 20), int), method="glynn", checkpoint=path, **options)


@contextmanager
def holder(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, path], **pipes) as process:
        assert process.stdout.readline() == b"holding\n"
        yield process


def assert_refused(path):
    before = path.read_bytes()
    with pytest.raises(fh.InputError, match="in use by another run"):
        call(path)
    assert path.read_bytes() == before


@posix
def test_a_second_process_is_refused_until_the_first_is_killed(tmp_path, capsys):
    folder = tmp_path / "folder"
    folder.mkdir()
    path = folder / "run"
    (tmp_path / "link").symlink_to(path)
    (tmp_path / "linked").symlink_to(folder)
    np.savetxt(tmp_path / "ones.txt", np.ones((20, 20)), fmt="%d")
    with holder(path) as process:
        for spelling in (path, tmp_path / "link", tmp_path / "linked" / "run"):
            assert_refused(spelling)
        assert main(["permanent", str(tmp_path / "ones.txt"), "--checkpoint", str(path)]) == 2
        assert "in use by another run" in capsys.readouterr().err
        process.kill()
        process.wait()
        assert call(path) == ANSWER  # though its child lives on
    assert list(folder.iterdir()) == [path]


def no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "lockf", refuse)


def as_windows(monkeypatch, locking=lambda *_: None):
    monkeypatch.setattr(_file_lock, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(LK_NBLCK=2, locking=locking))


@pytest.mark.parametrize("system", [lambda _: None, no_locks, as_windows])
def test_a_second_thread_is_refused(system, tmp_path, monkeypatch):
    path, refusals = tmp_path / "run", []
    system(monkeypatch)

    def intrude(done, total):
        if done == 0:
            with ThreadPoolExecutor(1) as pool:
                refusals.append(pool.submit(assert_refused, path).result())

    assert call(path, progress=intrude) == call(path) == ANSWER
    assert refusals
    assert list(tmp_path.iterdir()) == [path]


def test_a_lock_that_windows_denies_is_a_refusal(tmp_path, monkeypatch):
    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    call(tmp_path / "run")
    as_windows(monkeypatch, deny)
    assert_refused(tmp_path / "run")


@posix
def test_a_lock_on_a_file_that_was_just_removed_does_not_count(tmp_path, monkeypatch):
    """Its holder leaves, and a third run comes, between our opening the file and locking it."""
    path, lock = tmp_path / "run", _file_lock._lock
    call(path)
    third = holder(path)

    def overtaken(descriptor):
        monkeypatch.setattr(_file_lock, "_lock", lock)
        os.unlink(f"{path}{_file_lock.SUFFIX}")
        third.__enter__()
        lock(descriptor)

    monkeypatch.setattr(_file_lock, "_lock", overtaken)
    try:
        assert_refused(path)
    finally:
        third.__exit__(None, None, None)


def test_every_way_out_releases_the_lock_though_the_error_is_kept(tmp_path):
    path, errors = tmp_path / "run", []

    def interrupt(*_):
        raise KeyboardInterrupt

    for kind, attempt in (
        (KeyboardInterrupt, lambda: call(path, progress=interrupt)),
        (fh.TimeLimitError, lambda: call(path, time_limit=0)),
        (fh.InputError, lambda: fh.hamp([[1]], checkpoint=path)),
    ):
        with pytest.raises(kind) as caught:
            attempt()
        errors.append(caught)
        assert list(tmp_path.iterdir()) == [path]
    assert call(path, verify=True) == ANSWER
    assert list(tmp_path.iterdir()) == [path]


POOL = """
import multiprocessing, sys, numpy, fastham
from concurrent.futures import ProcessPoolExecutor

with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    ones = numpy.random.default_rng(0).integers(0, 2, (36, 36))
    fastham.permanent(ones, method="glynn", checkpoint=sys.argv[1],
                      executor=pool, progress=lambda done, total: done and print(done, flush=True))
"""


@posix
def test_sigterm_to_the_group_saves_the_work_and_ends_a_forked_pool(tmp_path):
    path = tmp_path / "run"
    command = [sys.executable, "-c", POOL, path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            assert int(process.stdout.readline())
            os.killpg(process.pid, signal.SIGTERM)
            process.communicate(timeout=30)  # the pipe stays open as long as any worker lives
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == -signal.SIGTERM
    assert b'"done": [[' in path.read_bytes()
    assert list(tmp_path.iterdir()) == [path]
