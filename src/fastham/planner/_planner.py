"""The planner: it asks the table for methods, joins the parts of a question, and chooses."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from fastham._errors import TooLargeError
from fastham.arithmetic._accuracy import Methods, Outcome, accepted
from fastham.arithmetic._numbers import Number, present
from fastham.inputs._any_matrix import AnyMatrix, Sparse
from fastham.inputs._matrix import MOST_DENSE_ENTRIES, Kind, Matrix
from fastham.planner._table import Quantity, entries, load, method_names
from fastham.runtime._methods import (
    Inquiry,
    Method,
    OutOfRoomError,
    check_method,
    choose,
    worth_planning,
)
from fastham.runtime._rates import Work
from fastham.runtime._run import Run

T = TypeVar("T")

MOST_SUBSET_ROWS = 64  # beyond, 2 ** n steps are out of reach of any executor
LEAST_STRUCTURED_DENSITY = 1 / 16  # few twin classes, or a low rank, make a large matrix dense


class Planner:
    """For one call. `_hamp.py` and `_permanent.py` put each form of its question to it."""

    def __init__(self, quantity: Quantity, method: str, run: Run) -> None:
        if type(method) is not str or method != "auto":
            check_method(method, method_names(quantity))
        self.quantity, self.method, self.run, self.auto = quantity, method, run, method == "auto"
        self._entries = entries(quantity, method)
        self.as_given = not self.auto and self._entries[0].as_given

    def takes(self, form: type) -> bool:
        """Whether a method that is allowed takes this form of source."""
        return any(form in entry.takes for entry in self._entries)

    def offers(
        self, source: Any, *, forced: bool = False, rival: Callable[[], float] = lambda: math.inf
    ) -> Methods:
        """What the table has for `source`. A Sparse is made dense for a method that needs it so."""
        inquiry, dense = Inquiry(forced or not self.auto, self.run, rival), None
        found: list[Method[Outcome] | None] = []
        for entry in self._entries:
            if found and entry.auto == "if slow" and not worth_planning(found):
                continue
            if isinstance(source, entry.takes):
                found.append(load(entry.function)(source, inquiry))
            elif type(source) is Sparse and Matrix in entry.takes and self._may_serve(source):
                dense = dense or source.dense()
                found.append(load(entry.function)(dense, inquiry))
        return [method for method in found if method]

    def _may_serve(self, source: Sparse) -> bool:
        """Whether its dense form could be of use."""
        shorter = min(source.shape)
        if not self.auto or shorter <= MOST_SUBSET_ROWS:
            return True
        full = len(source.rows) >= LEAST_STRUCTURED_DENSITY * shorter**2
        return full and math.prod(source.shape) <= MOST_DENSE_ENTRIES

    def split(
        self, parts: Iterable[Methods], combine: Callable[[list[Outcome]], Outcome]
    ) -> Method[Outcome]:
        """One method that answers each part by the fastest of its own, and combines the answers."""
        run, chosen = self.run, []
        for methods in parts:
            run.check()
            chosen.append(
                min(methods, key=lambda m: (not run.fits(m.peak_memory(run)), m.wall_seconds(run)))
            )
        return replace(
            max(chosen, key=lambda method: method.seconds),
            work=sum((method.work for method in chosen), Work()),
            memory=max(method.memory for method in chosen),
            disk=max(method.disk for method in chosen),
            solve=lambda run: combine([method.solve(run) for method in chosen]),
        )

    def solve(self, methods: Sequence[Method[T]], task: str, exact: bool = True) -> T:
        """The answer by the best method, or by the next best if that outgrows its memory."""
        at_hand = len(methods) == 1 and not methods[0].memory and methods[0].seconds < 1e-3
        if at_hand and self.run.checkpoint is None:  # which records every choice
            return methods[0].solve(self.run)
        try:
            return choose(methods, self.run, task, exact).solve(self.run)
        except OutOfRoomError as error:
            shortage = str(error)
        try:
            fallback = choose([m for m in methods if m.memory_doubt == 1], self.run, task, exact)
        except TooLargeError:
            raise TooLargeError(f"{task} cannot finish here: {shortage}") from None
        return fallback.solve(self.run)

    def answer(self, methods: Methods, source: AnyMatrix, task: str) -> Number:
        """The number that the caller gets, as accurate as is promised."""
        final = [m.then(lambda outcome: accepted(outcome, source, self.run)) for m in methods]
        value = self.solve(final, task, source.kind < Kind.REAL or source.exact)
        return present(value, source.kind, source.modulus)
