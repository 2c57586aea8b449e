"""Splitting a permanent into the product of its blocks' (Dulmage and Mendelsohn)."""

from typing import Literal

import numpy as np

from fastham.inputs._matrix import Array
from fastham.kernels._scaling import assignment


def split_into_blocks(entries: Array) -> list[Array] | None:
    """The blocks of a matrix with no more rows than columns; None if its permanent has no term."""
    pattern = entries != 0
    m, n = pattern.shape
    # It splits only at s x t zeros with s + t >= n, where s and t cannot exceed these counts.
    most_zeros = n - pattern.sum(axis=1).min(), m - pattern.sum(axis=0).min()
    if sum(most_zeros) < n and most_zeros[1] < m:
        return [entries]
    if m == n <= 64:  # most such patterns do not split, which is quicker seen than SciPy imported
        owners = assignment(pattern.astype(np.float64, order="C"))
        if owners is None:
            return None
        reach = pattern[owners]
        for _ in range(n.bit_length()):
            reach = reach @ reach
        if reach.all():
            return [entries]
    from scipy.sparse import csgraph, csr_array

    def components(tails: Array, heads: Array, connection: Literal["strong", "weak"]) -> Array:
        arcs = csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(n + 1, n + 1))
        return np.asarray(csgraph.connected_components(arcs, connection=connection)[1])

    matched = csgraph.maximum_bipartite_matching(csr_array(pattern), perm_type="column")
    if matched.min() < 0:
        return None
    # Call a row by its matched column. An entry lies in some term if and only if it lies on a cycle
    # of exchanges, where node n stands for trading any matched column for a spare one.
    rows, columns = np.nonzero(pattern)
    rows = matched[rows].astype(columns.dtype)
    spare = np.setdiff1d(np.arange(n), matched)
    tails = np.concatenate([rows, spare, np.full(m, n)])
    heads = np.concatenate([columns, np.full(n - m, n), matched])
    strong = components(tails, heads, "strong")
    useful = strong[rows] == strong[columns]
    labels = components(rows[useful], columns[useful], "weak")[:n]
    return [
        entries[np.ix_(labels[matched] == label, labels == label)]
        for label in np.unique(labels[matched])
    ]
