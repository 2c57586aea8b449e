from concurrent.futures import Future
from typing import NamedTuple

import pytest

from fastham.runtime._agenda import Agenda
from fastham.runtime._run import Run


class Span(NamedTuple):
    start: int
    stop: int
    share: float = 0.0


def add_up(span, run, report):
    if span.stop - span.start > 3:
        middle = (span.start + span.stop) // 2
        return 0, [Span(span.start, middle), Span(middle, span.stop)]
    return sum(range(span.start, span.stop)), []


class AtOnce:
    _max_workers = 4

    def submit(self, task):
        future = Future()
        future.set_result(task())
        return future


@pytest.mark.parametrize("executor", [None, AtOnce()])
@pytest.mark.parametrize("interrupted_at", [3, 8, 20, None])
def test_what_is_recorded_always_adds_up(interrupted_at, executor):
    """Even if Ctrl-C falls between a task's end and its record, and others have ended too."""
    total, left, calls = 0, [Span(0, 100)], 0

    def record(found, chunks):
        nonlocal total, left, calls
        calls += 1
        if calls == interrupted_at:
            raise KeyboardInterrupt
        total, left = total + found, chunks

    try:
        Agenda(left, lambda: add_up, record, Run(executor=executor), 2).work_off(lambda _: None)
    except KeyboardInterrupt:
        assert left
    assert total + sum(sum(range(*span[:2])) for span in left) == 4950
    assert interrupted_at or not left
