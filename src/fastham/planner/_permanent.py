"""The forms of a permanent: with its multiplicities or without, and split into blocks."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fastham._errors import TooLargeError
from fastham.arithmetic._accuracy import Approximation, Methods, Outcome, Rounded, product
from fastham.inputs._any_matrix import AnyMatrix, Counts, Repeats, Sparse
from fastham.inputs._matrix import MOST_DENSE_ENTRIES, Factors, Matrix
from fastham.methods.subsets._glynn import glynn
from fastham.methods.subsets._small import MOST_SMALL_ROWS, small_methods
from fastham.planner._factors import factor_methods
from fastham.planner._planner import Planner
from fastham.runtime import _isa
from fastham.runtime._methods import Method, known, worth_planning
from fastham.structure._blocks import split_into_blocks

Dense = TypeVar("Dense", Matrix, Factors)

MOST_EXPANDED_ENTRIES = 1 << 20  # for `auto`, which can always leave multiplicities to twins
MOST_DENSE_BLOCK = 256 * 256  # entries: so small a block may have few twin classes, however sparse


def permanent_methods(
    source: AnyMatrix, rows: Counts, columns: Counts, planner: Planner
) -> Methods:
    """The ways that the planner allows."""
    if 0 in (shape := Repeats(source, rows, columns).shape):
        return [known(1)]
    if isinstance(source, Sparse):
        if rows is columns is None and not planner.as_given:
            return _by_blocks(source, planner)
        source = source.dense()
    if isinstance(source, Matrix):
        return _for_matrix(Repeats(source, rows, columns), planner)

    def for_matrix(formed: Matrix, _: Methods) -> Methods:
        return _for_matrix(Repeats(formed, rows, columns), planner)

    wanted = planner.auto or planner.takes(Factors)
    expanded = _expanded(Repeats(source, rows, columns), planner) if wanted else None
    return factor_methods(source, min(shape), planner, expanded, for_matrix)


def _for_matrix(matrix: Repeats[Matrix], planner: Planner) -> Methods:
    as_they_are = not planner.auto and planner.takes(Repeats)
    repeated = (matrix.rows, matrix.columns) != (None, None)
    wanted = as_they_are or (repeated and max(matrix.shape) > MOST_SMALL_ROWS)
    found = planner.offers(matrix) if wanted else []
    if not worth_planning(found):
        return found
    expanded = None if as_they_are else _expanded(matrix, planner)
    if expanded is None:
        return found + _by_repeated_blocks(matrix, planner)
    return found + (planner.offers(expanded) if planner.as_given else _by_blocks(expanded, planner))


def _expanded(repeats: Repeats[Dense], planner: Planner) -> Dense | None:
    """With its multiplicities written out, or None if `auto` is better off without."""
    source, (m, n) = repeats.source, repeats.shape
    if repeats.rows is None and repeats.columns is None:
        return source
    entries = m * n if isinstance(source, Matrix) else (m + n) * max(1, source.left.shape[1])
    if planner.auto and entries > MOST_EXPANDED_ENTRIES:
        return None
    if entries > MOST_DENSE_ENTRIES:
        message = f"method {planner.method!r} would write out {entries} entries; try 'twins'"
        raise TooLargeError(message)
    down, across = (
        np.repeat(np.arange(length), 1 if counts is None else counts)
        for length, counts in zip(source.shape, (repeats.rows, repeats.columns), strict=True)
    )
    return source.take(down, across)


def _small(matrix: Matrix | Sparse, planner: Planner) -> Methods:
    if not planner.auto or isinstance(matrix, Sparse):
        return []
    return small_methods(_isa.core.small_permanent, matrix, glynn, planner.run)


def _by_blocks(matrix: Matrix | Sparse, planner: Planner) -> Methods:
    def for_block(block: Matrix | Sparse) -> Methods:
        if isinstance(block, Sparse) and math.prod(block.shape) <= MOST_DENSE_BLOCK:
            block = block.dense()
        return _small(block, planner) or planner.offers(block)

    if matrix.shape[0] > matrix.shape[1]:
        matrix = matrix.transposed()
    if small := _small(matrix, planner):
        return small
    blocks = split_into_blocks(matrix if isinstance(matrix, Sparse) else matrix.entries)
    if blocks is None:
        return [known(0)]
    if len(blocks) > 1:
        return [_product((for_block(matrix.take(*block)) for block in blocks), matrix, planner)]
    if isinstance(matrix, Matrix) and len(blocks[0][1]) == matrix.shape[1]:
        return planner.offers(matrix)
    return for_block(matrix.take(*blocks[0]))


def _by_repeated_blocks(repeats: Repeats[Matrix], planner: Planner) -> Methods:
    """The product over the blocks, if there are several, with no multiplicity written out."""
    given = zip((repeats.rows, repeats.columns), repeats.source.shape, strict=True)
    counts = [np.array(side or [1] * length, object) for side, length in given]
    matrix = repeats.source.take(*map(np.flatnonzero, counts))
    down, across = (side[side != 0] for side in counts)
    if down.sum() > across.sum():
        matrix, down, across = matrix.transposed(), across, down
    blocks = split_into_blocks(matrix.entries, (down.tolist(), across.tolist()))
    if blocks is None:
        return [known(0)]
    if len(blocks) == 1 and len(blocks[0][1]) == len(across):
        return []
    parts = (Repeats(matrix.take(i, j), tuple(down[i]), tuple(across[j])) for i, j in blocks)
    found = _product((_for_matrix(part, planner) for part in parts), matrix, planner)
    # Under a name of its own, so that a checkpoint of the unsplit sieve goes on with that.
    return [replace(found, name=f"{found.name}, by blocks")]


def _product(
    blocks: Iterable[Methods], matrix: Matrix | Sparse, planner: Planner
) -> Method[Outcome]:
    def combine(outcomes: list[Outcome]) -> Outcome:
        total = product(outcomes)
        if isinstance(matrix, Rounded) and isinstance(total, Approximation):
            covered = all(isinstance(outcome, Approximation) for outcome in outcomes)
            return total if covered else replace(total, error=math.inf)
        return total

    return planner.split(blocks, combine)
