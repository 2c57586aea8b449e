"""The methods that could compute one permanent, each with its estimate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fastham._errors import TooLargeError
from fastham.algebra._blocks import split_into_blocks
from fastham.algebra._factors import formed
from fastham.algebra._glynn import glynn
from fastham.algebra._low_rank import low_rank_permanent
from fastham.algebra._numbers import Value, in_floats
from fastham.algebra._small import MOST_SMALL_ROWS, small_method
from fastham.algebra._table import MOST_ROWS_TRIED, table_permanent
from fastham.algebra._twins import twins_permanent
from fastham.inputs._matrix import MOST_DENSE_ENTRIES, Factors, Matrix
from fastham.runtime import _isa
from fastham.runtime._methods import Method, known, worth_planning
from fastham.runtime._run import Run

METHODS = ("glynn", "low-rank", "twins", "table")
MOST_EXPANDED_ENTRIES = 1 << 20  # for `auto`, which can always leave multiplicities to twins

Counts = tuple[int, ...] | None
Methods = list[Method[Value] | None]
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
    found: Methods = []
    if isinstance(source, Factors):
        if method in ("auto", "low-rank"):
            factors = _expanded(source, rows, columns, method)
            found.append(None if factors is None else low_rank_permanent(factors, True))
        if method == "low-rank" or not worth_planning(found):
            return found
        matrix = formed(source, required=not any(found))
        if matrix is None:
            return found
        source = matrix
    small = max(full_shape(source, rows, columns)) <= MOST_SMALL_ROWS
    if method == "twins" or (method == "auto" and (rows, columns) != (None, None) and not small):
        found.append(twins_permanent(source, True, rows, columns, exact=source.exact))
    if method == "twins" or not worth_planning(found):
        return found
    whole = _expanded(source, rows, columns, method)
    if whole is None:
        return found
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
    if method == "auto" and (small := small_method(_isa.core.small_permanent, matrix)):
        return [small]
    blocks = split_into_blocks(matrix.entries)
    if blocks is None:
        return [known(0)]
    options = []
    for block in blocks:
        run.check()
        options.append(_for_block(replace(matrix, entries=block), method))
    if len(options) == 1:
        return options[0]
    fastest = [
        min(
            filter(None, methods),
            key=lambda m: (not run.fits(m.peak_memory(run)), m.wall_seconds(run)),
        )
        for methods in options
    ]
    return [_product(fastest)]


def _for_block(block: Matrix, method: str) -> Methods:
    if method != "auto":
        return [glynn(block) if method == "glynn" else table_permanent(block)]
    if small := small_method(_isa.core.small_permanent, block):
        return [small]
    found = [glynn(block)]
    if len(block.entries) <= MOST_ROWS_TRIED and not in_floats(block):
        found.append(table_permanent(block))
    if worth_planning(found):
        found.append(twins_permanent(block, False, exact=block.exact))
    if worth_planning(found):
        found.append(low_rank_permanent(block, False))
    return found


def _product(factors: Sequence[Method[Value]]) -> Method[Value]:
    def solve(run: Run) -> Value:
        return math.prod(factor.solve(run) for factor in factors)

    slowest = max(factors, key=lambda factor: factor.seconds)
    seconds, memory = sum(f.seconds for f in factors), max(f.memory for f in factors)
    return replace(slowest, seconds=seconds, memory=memory, solve=solve)
