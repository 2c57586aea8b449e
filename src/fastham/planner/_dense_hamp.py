"""The methods for the Hamiltonian permanent that do not look at sparsity."""

from dataclasses import replace

import numpy as np

from fastham.arithmetic._accuracy import Methods, Outcome
from fastham.arithmetic._numbers import in_floats
from fastham.inputs._matrix import Matrix
from fastham.methods.low_rank._barvinok import barvinok_hamp
from fastham.methods.low_rank._exact import low_rank_hamp
from fastham.methods.subsets import _tables as _table
from fastham.methods.subsets._elimination import elimination
from fastham.methods.subsets._trace import trace
from fastham.methods.twins._permanent import twins_hamp
from fastham.runtime._methods import Method, known, worth_planning


def hamp_methods(matrix: Matrix, method: str = "auto") -> list[Method[Outcome]]:
    """The method of that name, or those that may be fastest."""
    n = len(matrix.entries)
    found: Methods
    if n < 3:  # too few vertices for any sieve
        found = [_table.table_hamp(matrix) if n else known(0)]
    elif method == "auto":
        found = [elimination(without_loops(matrix))]
        if n <= _table.MOST_ROWS_TRIED and not in_floats(matrix):
            found.append(_table.table_hamp(matrix))
        for look in (twins_hamp, low_rank_hamp):
            if worth_planning(found):
                found.append(look(matrix, False))
    elif method in ("elimination", "trace"):
        found = [(trace if method == "trace" else elimination)(without_loops(matrix))]
    elif method == "table":
        found = [_table.table_hamp(matrix)]
    else:
        structured = {"twins": twins_hamp, "low-rank": low_rank_hamp, "barvinok": barvinok_hamp}
        found = [structured[method](matrix, True)] if method in structured else []
    return list(filter(None, found))


def without_loops(matrix: Matrix) -> Matrix:
    """No Hamiltonian cycle uses the diagonal, which would only loosen bounds and spoil scaling."""
    entries = matrix.entries.copy()
    np.fill_diagonal(entries, 0)
    return replace(matrix, entries=entries)
