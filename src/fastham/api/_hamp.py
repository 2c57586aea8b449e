"""The public Hamiltonian permanent."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fastham.api._verify import check_verifiable, verify_matrix_answer
from fastham.inputs._matrix import as_modulus
from fastham.inputs._sources import as_source, identity
from fastham.methods.subsets._small import small_hamp
from fastham.planner._hamp import hamp_methods
from fastham.planner._planner import Planner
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
    with Run(threads, progress, time_limit, memory_limit, checkpoint, executor) as run:
        planner = Planner("hamp", method, run)
        plain = modulus is None and method == "auto" and not (exact or verify or checkpoint)
        if plain and type(matrix) is np.ndarray and (small := small_hamp(matrix)) is not None:
            return small
        source = as_source(matrix, square=True).asked(as_modulus(modulus), bool(exact))
        if verify:
            check_verifiable(source)
        if checkpoint is not None:
            run.bind("hamp", identity(source), source.exact, source.modulus)
        task = "the Hamiltonian permanent of a {} x {} matrix".format(*source.shape)
        value = planner.answer(hamp_methods(source, planner), source, task)

        def repeat(prime: int, rng: np.random.Generator) -> int:
            order = rng.permutation(source.shape[0])
            shuffled = source.take(order, order).asked(prime, False)
            return int(planner.answer(hamp_methods(shuffled, planner), shuffled, task).real)

        if verify:
            run.without_checkpoint()
            verify_matrix_answer(value, source, repeat)
        return value
