"""The public Hamiltonian permanent. It lives here since the frontier method is among its own."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastham.algebra._barvinok import barvinok_hamp
from fastham.algebra._factors import formed
from fastham.algebra._hamp import hamp_methods
from fastham.algebra._low_rank import low_rank_hamp
from fastham.algebra._numbers import Number, Value, in_floats, present, via_integers
from fastham.algebra._small import small_hamp, small_method
from fastham.algebra._verify import check_verifiable, verify_matrix_answer
from fastham.graphs._frontier import frontier_method
from fastham.graphs._planning import METHODS, solve_within_memory
from fastham.inputs._matrix import Factors, Matrix, as_modulus, as_square_source
from fastham.runtime._methods import Method, check_method, worth_planning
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
    methods = list(filter(None, _methods(source, method, run)))
    work = "the Hamiltonian permanent of a {} x {} matrix".format(*source.shape)
    return present(solve_within_memory(methods, run, work), source.kind, source.modulus)


def _methods(source: Matrix | Factors, method: str, run: Run) -> list[Method[Value] | None]:
    found: list[Method[Value] | None] = []
    if isinstance(source, Factors):
        if method in ("low-rank", "barvinok"):
            return [(low_rank_hamp if method == "low-rank" else barvinok_hamp)(source, True)]
        if method == "auto":
            found.append(low_rank_hamp(source, True))
        matrix = formed(source, required=not any(found)) if worth_planning(found) else None
        if matrix is None:
            return found
        source = matrix
    if method == "auto" and (small := small_method(small_hamp, source)):
        return [small]
    found += hamp_methods(source, method)
    if method in ("auto", "frontier") and source.shape[0] >= 3 and worth_planning(found):
        rival = min((option.wall_seconds(run) for option in found if option), default=math.inf)

        def frontier(matrix: Matrix) -> Method[Value] | None:
            return frontier_method(matrix, rival, run)

        found.append(frontier(source) if in_floats(source) else via_integers(source, frontier))
    return found
