"""The Hamiltonian permanent and the permanent: the public calls."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from fastham._errors import InputError
from fastham.api._stacks import each_permanent
from fastham.api._verify import check_verifiable, verify_modulo_prime
from fastham.arithmetic._numbers import Number
from fastham.inputs._any_matrix import AnyMatrix, Counts, Repeats, as_any_matrix, identity
from fastham.inputs._labels import labels_of, pairing
from fastham.inputs._matrix import Matrix, as_counts, as_modulus, as_numbers
from fastham.methods.subsets._small import small_hamp
from fastham.planner._hamp import hamp_methods
from fastham.planner._permanent import permanent_methods
from fastham.planner._planner import Planner
from fastham.runtime import _isa
from fastham.runtime._run import FilePath, Progress, Run

if TYPE_CHECKING:
    from concurrent.futures import Executor


def hamp(
    matrix: Any,
    *,
    exact: bool = False,
    modulus: int | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
    scratch: FilePath | None = None,
    symmetry: bool = True,
    verify: bool = False,
) -> Any:
    """The Hamiltonian permanent, or Hamiltonian cycle polynomial, of a square matrix or LowRank.

    It is the sum, over the permutations that are one cycle, of the product of a[i, g(i)]. Integers
    give an exact int, fractions a Fraction, floats a float and complex numbers a complex. `exact`
    takes floats as the rationals they are and rounds once. `verify` repeats an exact result modulo
    a fresh prime. A long sum looks for automorphisms, unless `symmetry` is False.

    >>> from fastham import hamp
    >>> hamp([[0, 1, 2], [3, 0, 4], [5, 6, 0]])  # 1 * 4 * 5 + 2 * 6 * 3
    56
    """
    with Run(
        threads, progress, time_limit, memory_limit, checkpoint, executor, scratch, symmetry
    ) as run:
        planner = Planner("hamp", method, run)
        plain = modulus is None and method == "auto" and not (exact or verify or checkpoint)
        if plain and type(matrix) is np.ndarray and (small := small_hamp(matrix)) is not None:
            return small
        source = as_any_matrix(matrix, square=True).asked(as_modulus(modulus), bool(exact))
        check_verifiable(source, verify)
        if checkpoint is not None:
            run.bind("hamp", identity(source), source.exact, source.modulus)
        return _answer(source, None, None, planner, verify)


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
    scratch: FilePath | None = None,
    symmetry: bool = True,
    verify: bool = False,
) -> Any:
    """The permanent of a matrix or LowRank, square or not, or of each matrix in a stack.

    Integers give an exact int, fractions a Fraction, floats a float and complex numbers a complex.
    `rows` and `columns` say how many times each is repeated. `exact` takes floats as the rationals
    they are and rounds once. `modulus` gives an exact answer modulo that number. `verify` repeats
    an exact result modulo a fresh prime. A large sparse matrix stays sparse.

    `method` is "auto", "glynn", "frontier" or "separators" (sparse), "complement" (rank one plus
    sparse), "twins", "low-rank" or "table". It runs on `threads`, or on an `executor`, within a
    `time_limit` in seconds and a `memory_limit` in bytes, past which a sweep may fill the folder
    `scratch`.
    `checkpoint` is a file to save to and resume from. `progress` is True for a bar, or a callable.
    A long sum looks for permutations that leave the matrix alone, unless `symmetry` is False.

    >>> from fastham import permanent
    >>> permanent([[1, 2], [3, 4]]), permanent([[0.5, 1.0, 2.0]])
    (10, 3.5)
    >>> permanent([[1]], rows=[20], columns=[20])
    2432902008176640000
    """
    if (
        type(matrix) is np.ndarray
        and rows is columns is modulus is threads is time_limit is memory_limit is None
        and checkpoint is scratch is None
        and executor is None
        and exact is progress is verify is False
        and symmetry is True
        and method == "auto"
    ):
        small = _isa.core.small_permanent(matrix)
        if small is not None:
            return small[0]
    with Run(
        threads, progress, time_limit, memory_limit, checkpoint, executor, scratch, symmetry
    ) as run:
        planner = Planner("permanent", method, run)
        source = as_any_matrix(matrix, square=False).asked(as_modulus(modulus), bool(exact))
        rows = as_repeats(rows, matrix, source.shape, 0)
        columns = as_repeats(columns, matrix, source.shape, 1)
        check_verifiable(source, verify)
        if checkpoint is not None:
            run.bind("permanent", identity(source), rows, columns, source.exact, source.modulus)

        def answer(one: AnyMatrix) -> Number:
            return _answer(one, rows, columns, planner, verify)

        if not isinstance(source, Matrix) or source.entries.ndim == 2:
            return answer(source)
        plain = rows is columns is None and method == "auto" and not verify
        return each_permanent(source, answer, run, plain)


def _answer(
    source: AnyMatrix, rows: Counts, columns: Counts, planner: Planner, verify: bool
) -> Number:
    hamp, (m, n) = planner.quantity == "hamp", Repeats(source, rows, columns).shape
    task = f"the {'Hamiltonian ' * hamp}permanent of a {m} x {n} matrix"
    methods = (
        hamp_methods(source, [], planner)
        if hamp
        else permanent_methods(source, rows, columns, planner)
    )
    value = planner.answer(methods, source, task)

    def repeat(modulus: int, rng: np.random.Generator) -> int:
        down, across = map(rng.permutation, source.shape)
        shuffled = source.take(down, down if hamp else across).asked(modulus, False)
        new_rows = rows and tuple(rows[i] for i in down)
        new_columns = columns and tuple(columns[j] for j in across)
        return int(_answer(shuffled, new_rows, new_columns, planner, False).real)

    if verify:
        assert isinstance(value, int | Fraction)
        verify_modulo_prime(value, repeat, planner.run, source)
    return value


def as_repeats(given: Any, matrix: Any, shape: tuple[int, int], axis: int) -> Counts:
    if given is None:
        return None
    name, length = ("rows", "columns")[axis], shape[axis]
    plain = type(given) in (list, tuple) and all(type(c) is int and c >= 0 for c in given)
    if plain and len(given) == length:  # the checks below would cost as much as a small permanent
        return tuple(given)
    counts = as_counts(as_numbers(given, name), f"the multiplicities in {name}")
    if counts.shape != (length,):
        raise InputError(
            f"{name} must be a list of {length} multiplicities, but its shape is {counts.shape}"
        )
    labels = labels_of(matrix, axis), labels_of(given, 0)
    order = pairing(*labels, f"the {name} of matrix and their multiplicities")
    return tuple((counts if order is None else counts[order]).tolist())
