"""method="twins": the permanent of a matrix with repeated rows or columns."""

from collections.abc import Sequence

import numpy as np

from fastham.arithmetic._accuracy import Outcome
from fastham.inputs._any_matrix import Repeats
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.methods.twins._repeated import Repeated, exact_permanent
from fastham.methods.twins._repeated_floats import float_permanent
from fastham.methods.twins._vertices import NAME
from fastham.runtime._methods import Inquiry, Method, known


def twins_permanent(source: Matrix | Repeats[Matrix], inquiry: Inquiry) -> Method[Outcome] | None:
    """None if it is not `forced`, has no multiplicities, and no two rows or columns are equal."""
    given = source if isinstance(source, Repeats) else Repeats(source, None, None)
    matrix, rows, columns = given.source, given.rows, given.columns
    entries, row_counts = _merged(matrix.entries, rows)
    entries, column_counts = _merged(entries.T, columns)
    if not inquiry.forced and rows is columns is None and entries.size == matrix.entries.size:
        return None
    if not entries.size:
        return known(1, NAME)
    if 0 in (columns or ()):  # rows may have differed only in the columns that are now gone
        entries, row_counts = _merged(entries.T, row_counts)
        entries = entries.T
    repeated = Repeated(entries, column_counts, row_counts)
    if sum(column_counts) >= sum(row_counts):
        repeated = repeated.transposed()
    if matrix.kind < Kind.REAL or matrix.exact:
        return exact_permanent(repeated, matrix.kind, matrix.modulus)
    return float_permanent(repeated, matrix.kind)


def _merged(entries: Array, counts: Sequence[int] | None) -> tuple[Array, list[int]]:
    """The distinct rows that occur, and how often."""
    keys: Sequence[object]
    if entries.dtype == object or not entries.size:
        keys = list(map(tuple, entries.tolist()))
    else:
        plain = np.add(entries, 0, order="C")  # which turns -0.0 into 0.0
        keys = plain.view(f"V{plain[0].nbytes}")[:, 0].tolist()
    if counts is None and len(set(keys)) == len(keys):
        return entries, [1] * len(keys)
    firsts: dict[object, int] = {}
    totals: dict[int, int] = {}
    for row, (key, count) in enumerate(zip(keys, counts or [1] * len(keys), strict=True)):
        if count:
            first = firsts.setdefault(key, row)
            totals[first] = totals.get(first, 0) + count
    return entries.take(list(totals), axis=0), list(totals.values())
