"""The public Hamiltonian permanent. It lives here since the frontier method is among its own."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastham.api._verify import check_verifiable, verify_matrix_answer
from fastham.arithmetic._accuracy import Methods, accepted
from fastham.arithmetic._numbers import Number, present
from fastham.inputs._matrix import Factors, Matrix, as_modulus, as_square_source
from fastham.methods.low_rank._barvinok import barvinok_hamp
from fastham.methods.low_rank._exact import low_rank_hamp
from fastham.methods.subsets._small import small_hamp, small_method
from fastham.methods.subsets._tables import table_hamp
from fastham.methods.sweep._frontier import frontier_method
from fastham.planner._dense_hamp import hamp_methods
from fastham.planner._factors import needs_its_factors, through_product
from fastham.planner._planning import METHODS, beats_planning, solve_within_memory
from fastham.runtime import _isa
from fastham.runtime._methods import check_method, worth_planning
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
    verify: bool = False,
) -> Any:
    """The Hamiltonian permanent, or Hamiltonian cycle polynomial, of a square matrix or LowRank.

    It is the sum, over the permutations that are one cycle, of the product of a[i, g(i)]. Integers
    give an exact int, fractions a Fraction, floats a float and complex numbers a complex. `exact`
    takes floats as the rationals they are and rounds once. `verify` repeats an exact result modulo
    a fresh prime.

    >>> from fastham import hamp
    >>> hamp([[0, 1, 2], [3, 0, 4], [5, 6, 0]])  # 1 * 4 * 5 + 2 * 6 * 3
    56
    """
    check_method(method, METHODS)
    with Run(
        threads=threads,
        progress=progress,
        time_limit=time_limit,
        memory_limit=memory_limit,
        checkpoint=checkpoint,
        executor=executor,
    ) as run:
        plain = modulus is None and method == "auto" and not (exact or verify or checkpoint)
        if plain and type(matrix) is np.ndarray and (small := small_hamp(matrix)) is not None:
            return small
        source = as_square_source(matrix).asked(as_modulus(modulus), bool(exact))
        if verify:
            check_verifiable(source)
        run.bind("hamp", source.arrays, source.exact, source.modulus)
        value = _answer(source, method, run)

        def repeat(prime: int, rng: np.random.Generator) -> int:
            order = rng.permutation(source.shape[0])
            shuffled = source.take(order, order).asked(prime, False)
            return int(_answer(shuffled, method, run.without_checkpoint()).real)

        if verify:
            verify_matrix_answer(value, source, repeat)
        return value


def _answer(source: Matrix | Factors, method: str, run: Run) -> Number:
    methods = [
        found.then(lambda outcome: accepted(outcome, source, run))
        for found in filter(None, _methods(source, method, run))
    ]
    work = "the Hamiltonian permanent of a {} x {} matrix".format(*source.shape)
    return present(solve_within_memory(methods, run, work), source.kind, source.modulus)


def _methods(source: Matrix | Factors, method: str, run: Run) -> Methods:
    n = source.shape[0]
    found: Methods
    if isinstance(source, Factors):
        if method in ("low-rank", "barvinok"):
            return [(low_rank_hamp if method == "low-rank" else barvinok_hamp)(source, True)]
        found = [low_rank_hamp(source, needs_its_factors(source))] if method == "auto" else []

        def plan(matrix: Matrix) -> Methods:
            return _for_matrix(matrix, method, found, run)

        return found + through_product(source, n, found, plan, run)
    return _for_matrix(source, method, [], run)


def _for_matrix(matrix: Matrix, method: str, rivals: Methods, run: Run) -> Methods:
    if method == "auto" and (small := small_method(_isa.core.small_hamp, matrix, table_hamp)):
        return [small]
    found: Methods = [*hamp_methods(matrix, method)]
    if (
        method in ("auto", "frontier")
        and matrix.shape[0] >= 3
        and worth_planning(found + rivals)
        and not beats_planning(found, matrix.entries)
    ):
        seconds = (option.wall_seconds(run) for option in found + rivals if option)
        found.append(frontier_method(matrix, min(seconds, default=math.inf), run))
    return found
