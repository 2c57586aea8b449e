"""The public permanent."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fastham._errors import InputError
from fastham.api._stacks import each_permanent
from fastham.api._verify import check_verifiable, verify_matrix_answer
from fastham.arithmetic._accuracy import accepted
from fastham.arithmetic._numbers import Number, present
from fastham.inputs._labels import labels_of, pairing
from fastham.inputs._matrix import (
    Factors,
    LowRank,
    Matrix,
    as_counts,
    as_modulus,
    as_numbers,
    check_shape,
)
from fastham.planner._permanent import METHODS, Counts, full_shape, permanent_methods
from fastham.runtime import _isa
from fastham.runtime._methods import check_method, choose
from fastham.runtime._run import FilePath, Progress, Run

if TYPE_CHECKING:
    from concurrent.futures import Executor


def permanent(
    matrix: Any,
    *,
    rows: Any = None,
    columns: Any = None,
    exact: bool = False,
    modulus: int | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Any:
    """The permanent of a matrix or LowRank, square or not, or of each matrix in a stack.

    Integers give an exact int, fractions a Fraction, floats a float and complex numbers a complex.
    `rows` and `columns` say how many times each is repeated. `exact` takes floats as the rationals
    they are and rounds once. `verify` repeats an exact result modulo a fresh prime.

    >>> from fastham import permanent
    >>> permanent([[1, 2], [3, 4]]), permanent([[0.5, 1.0, 2.0]])
    (10, 3.5)
    >>> permanent([[1]], rows=[20], columns=[20])
    2432902008176640000
    """
    if (
        type(matrix) is np.ndarray
        and rows is columns is modulus is threads is time_limit is memory_limit is None
        and checkpoint is None
        and executor is None
        and exact is progress is verify is False
        and method == "auto"
    ):
        small = _isa.core.small_permanent(matrix)
        if small is not None:
            return small[0]
    check_method(method, METHODS)
    with Run(
        threads=threads,
        progress=progress,
        time_limit=time_limit,
        memory_limit=memory_limit,
        checkpoint=checkpoint,
        executor=executor,
    ) as run:
        source = _source(matrix).asked(as_modulus(modulus), bool(exact))
        rows = _counts(rows, matrix, source.shape, 0)
        columns = _counts(columns, matrix, source.shape, 1)
        if verify:
            check_verifiable(source)
        run.bind("permanent", source.arrays, rows, columns, source.exact, source.modulus)

        def answer(one: Matrix | Factors) -> Number:
            return _answer(one, rows, columns, method, run, verify)

        if isinstance(source, Factors) or source.entries.ndim == 2:
            return answer(source)
        plain = rows is columns is None and method == "auto" and not verify
        return each_permanent(source, answer, run, plain)


def _answer(
    source: Matrix | Factors, rows: Counts, columns: Counts, method: str, run: Run, verify: bool
) -> Number:
    work = "the permanent of a {} x {} matrix".format(*full_shape(source, rows, columns))
    methods = permanent_methods(source, rows, columns, method, run)
    outcome = choose(methods, run, work).solve(run)
    value = present(accepted(outcome, source, run), source.kind, source.modulus)

    def repeat(modulus: int, rng: np.random.Generator) -> int:
        down, across = map(rng.permutation, source.shape)
        shuffled = source.take(down, across).asked(modulus, False)
        new_rows = rows and tuple(rows[i] for i in down)
        new_columns = columns and tuple(columns[j] for j in across)
        again = _answer(shuffled, new_rows, new_columns, method, run.without_checkpoint(), False)
        return int(again.real)

    if verify:
        verify_matrix_answer(value, source, repeat)
    return value


def _source(matrix: Any) -> Matrix | Factors:
    if isinstance(matrix, LowRank):
        return matrix._factors
    numbers = as_numbers(matrix, "matrix")
    return numbers if numbers.entries.ndim > 2 else check_shape(numbers, "matrix", square=False)


def _counts(given: Any, matrix: Any, shape: tuple[int, int], axis: int) -> Counts:
    if given is None:
        return None
    name, length = ("rows", "columns")[axis], shape[axis]
    counts = as_counts(as_numbers(given, name), f"the multiplicities in {name}")
    if counts.shape != (length,):
        raise InputError(
            f"{name} must be a list of {length} multiplicities, but its shape is {counts.shape}"
        )
    labels = labels_of(matrix, axis), labels_of(given, 0)
    order = pairing(*labels, f"the {name} of matrix and their multiplicities")
    return tuple((counts if order is None else counts[order]).tolist())
