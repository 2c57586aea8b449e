"""Searches that take turns until one has an answer."""

from collections.abc import Generator
from functools import partial
from itertools import count

from fastham.inputs._matrix import Array
from fastham.runtime._run import Run
from fastham.runtime._threads import map_tasks

# A search in progress. It yields after each slice of work, some 10 ms that it counts in operations
# and not by the clock, so that the winner depends on neither the machine's load nor the threads. It
# returns the vertices of a cycle in order, or None once it has proved that there is none.
Search = Generator[None, None, Array | None]


class Undecided(Exception):
    """A search has given up, or a race has ended, without an answer."""


def _turn(searches: list[Search], index: int) -> StopIteration | Undecided | None:
    try:
        return next(searches[index])
    except (StopIteration, Undecided) as outcome:
        return outcome.with_traceback(None)


def race(searches: list[Search], run: Run, rounds: int | None = None) -> Array | None:
    """The first answer, or Undecided after `rounds`."""
    for _ in count() if rounds is None else range(rounds):
        if not searches:
            break
        outcomes = map_tasks(partial(_turn, searches), len(searches), run)
        for outcome in outcomes:
            if isinstance(outcome, StopIteration):
                answer: Array | None = outcome.value
                return answer
        searches = [s for s, outcome in zip(searches, outcomes, strict=True) if not outcome]
    raise Undecided
