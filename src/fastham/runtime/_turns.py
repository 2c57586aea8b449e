"""Work that cannot be cut into chunks, but pauses often: run in turns on a few threads."""

from collections import deque
from collections.abc import Generator, Sequence
from itertools import count
from typing import TypeVar

from fastham.runtime._run import Run
from fastham.runtime._threads import drain

T = TypeVar("T")
# It pauses every few tens of milliseconds, with the share that is done if it knows.
Resumable = Generator[float | None, None, T]


def run_in_turns(tasks: Sequence[Resumable[T]], threads: int, seconds: float, run: Run) -> list[T]:
    """The results of `tasks`, of about `seconds` each. At most `threads` are under way at once."""
    results: dict[int, T] = {}
    waiting = deque(enumerate(tasks))
    percents = [0] * len(tasks)
    lengthy = seconds * len(tasks) > 0.1

    def tick() -> None:
        run.check()
        if lengthy:
            run.report(sum(percents), 100 * len(tasks))

    def advance(_: int) -> None:
        try:
            index, task = waiting.popleft()
        except IndexError:  # another thread took the last, and will see it through
            return
        try:
            percents[index] = int(100 * (next(task) or 0))
            waiting.appendleft((index, task))
        except StopIteration as end:
            results[index], percents[index] = end.value, 100

    tick()
    if threads > 1 or lengthy:
        drain((0 if waiting else None for _ in count()), advance, threads, tick)
    else:
        while waiting:
            advance(0)
            run.check()
    run.report(100 * len(tasks), 100 * len(tasks))
    return [results[index] for index in range(len(tasks))]
