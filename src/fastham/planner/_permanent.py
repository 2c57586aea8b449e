"""The methods that could compute one permanent, each with its estimate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fastham._errors import TooLargeError
from fastham.arithmetic._accuracy import Approximation, Methods, Outcome, Rounded, product
from fastham.arithmetic._numbers import in_floats
from fastham.inputs._matrix import MOST_DENSE_ENTRIES, Factors, Matrix
from fastham.methods.low_rank._exact import low_rank_permanent
from fastham.methods.subsets._glynn import glynn
from fastham.methods.subsets._small import MOST_SMALL_ROWS, small_method
from fastham.methods.subsets._tables import MOST_ROWS_TRIED, table_permanent
from fastham.methods.twins._permanent import twins_permanent
from fastham.planner._factors import needs_its_factors, through_product
from fastham.runtime import _isa
from fastham.runtime._methods import Method, known, worth_planning
from fastham.runtime._rates import Work
from fastham.runtime._run import Run
from fastham.structure._blocks import split_into_blocks

METHODS = ("glynn", "low-rank", "twins", "table")
MOST_EXPANDED_ENTRIES = 1 << 20  # for `auto`, which can always leave multiplicities to twins

Counts = tuple[int, ...] | None
Source = TypeVar("Source", Matrix, Factors)


def full_shape(source: Matrix | Factors, rows: Counts, columns: Counts) -> tuple[int, int]:
    m, n = source.shape
    return m if rows is None else sum(rows), n if columns is None else sum(columns)


def permanent_methods(
    source: Matrix | Factors, rows: Counts, columns: Counts, method: str, run: Run
) -> Methods:
    """The method of that name, or those that may be fastest."""
    if 0 in full_shape(source, rows, columns):
        return [known(1)]
    if isinstance(source, Matrix):
        return _for_matrix(source, rows, columns, method, run)
    found: Methods = []
    if method in ("auto", "low-rank") and (factors := _expanded(source, rows, columns, method)):
        needed = method == "low-rank" or any(map(needs_its_factors, (source, factors)))
        found.append(low_rank_permanent(factors, needed))
    if method == "low-rank":
        return found

    def plan(matrix: Matrix) -> Methods:
        return _for_matrix(matrix, rows, columns, method, run)

    return found + through_product(source, min(full_shape(source, rows, columns)), found, plan, run)


def _for_matrix(matrix: Matrix, rows: Counts, columns: Counts, method: str, run: Run) -> Methods:
    found: Methods = []
    small = max(full_shape(matrix, rows, columns)) <= MOST_SMALL_ROWS
    if method == "twins" or (method == "auto" and (rows, columns) != (None, None) and not small):
        found.append(twins_permanent(matrix, True, rows, columns, exact=matrix.exact))
    if not worth_planning(found):
        return found
    whole = None if method == "twins" else _expanded(matrix, rows, columns, method)
    if whole is None:
        return found + _by_repeated_blocks(matrix, rows, columns, method, run)
    if method == "low-rank":
        return [low_rank_permanent(whole, True)]
    return found + _by_blocks(whole, method, run)


def _expanded(source: Source, rows: Counts, columns: Counts, method: str) -> Source | None:
    """`source` with its multiplicities written out, or None if `auto` is better off without."""
    if rows is None and columns is None:
        return source
    m, n = full_shape(source, rows, columns)
    entries = m * n if isinstance(source, Matrix) else (m + n) * max(1, source.left.shape[1])
    if method == "auto" and entries > MOST_EXPANDED_ENTRIES:
        return None
    if entries > MOST_DENSE_ENTRIES:
        raise TooLargeError(f"method {method!r} would write out {entries} entries; try 'twins'")
    down, across = (
        np.repeat(np.arange(length), 1 if counts is None else counts)
        for length, counts in zip(source.shape, (rows, columns), strict=True)
    )
    return source.take(down, across)


def _by_blocks(matrix: Matrix, method: str, run: Run) -> Methods:
    if matrix.shape[0] > matrix.shape[1]:
        matrix = replace(matrix, entries=matrix.entries.T)
    if method == "auto" and (small := small_method(_isa.core.small_permanent, matrix, glynn)):
        return [small]
    blocks = split_into_blocks(matrix.entries)
    if blocks is None:
        return [known(0)]
    if len(blocks) == 1 and len(blocks[0][1]) == matrix.shape[1]:
        return _for_block(matrix, method, tried=True)
    options = []
    for block in blocks:
        run.check()
        options.append(_for_block(matrix.take(*block), method, tried=False))
    return options[0] if len(options) == 1 else [_product(options, matrix, run)]


def _by_repeated_blocks(
    matrix: Matrix, rows: Counts, columns: Counts, method: str, run: Run
) -> Methods:
    """The product over the blocks, if there are several, with no multiplicity written out."""
    counts = [
        np.array(c or [1] * n, object) for c, n in zip((rows, columns), matrix.shape, strict=True)
    ]
    matrix = matrix.take(*map(np.flatnonzero, counts))
    down, across = (side[side != 0] for side in counts)
    if down.sum() > across.sum():
        matrix, down, across = replace(matrix, entries=matrix.entries.T), across, down
    blocks = split_into_blocks(matrix.entries, (down.tolist(), across.tolist()))
    if blocks is None:
        return [known(0)]
    if len(blocks) == 1 and len(blocks[0][1]) == len(across):
        return []
    options = []
    for i, j in blocks:
        run.check()
        options.append(
            _for_matrix(matrix.take(i, j), tuple(down[i]), tuple(across[j]), method, run)
        )
    # Under a name of its own, so that a checkpoint of the unsplit sieve goes on with that.
    found = _product(options, matrix, run)
    return [replace(found, name=f"{found.name}, by blocks")]


def _for_block(block: Matrix, method: str, tried: bool) -> Methods:
    """`tried` says that the small kernels have seen this very matrix."""
    if method != "auto":
        return [glynn(block) if method == "glynn" else table_permanent(block)]
    if not tried and (small := small_method(_isa.core.small_permanent, block, glynn)):
        return [small]
    found = [glynn(block)]
    if len(block.entries) <= MOST_ROWS_TRIED and not in_floats(block):
        found.append(table_permanent(block))
    if worth_planning(found):
        found.append(twins_permanent(block, False, exact=block.exact))
    if worth_planning(found):
        found.append(low_rank_permanent(block, False))
    return found


def _product(options: Sequence[Methods], matrix: Matrix, run: Run) -> Method[Outcome]:
    """The product of the answers for the blocks of `matrix`, each by its fastest method."""
    factors = [
        min(
            filter(None, methods),
            key=lambda m: (not run.fits(m.peak_memory(run)), m.wall_seconds(run)),
        )
        for methods in options
    ]

    def solve(run: Run) -> Outcome:
        outcomes = [factor.solve(run) for factor in factors]
        total = product(outcomes)
        if isinstance(matrix, Rounded) and isinstance(total, Approximation):
            covered = all(isinstance(outcome, Approximation) for outcome in outcomes)
            return total if covered else replace(total, error=math.inf)
        return total

    slowest = max(factors, key=lambda factor: factor.seconds)
    work, memory = sum((f.work for f in factors), Work()), max(f.memory for f in factors)
    return replace(slowest, work=work, memory=memory, solve=solve)
