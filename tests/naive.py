"""Definitions and textbook tables that share nothing with the package."""

from collections import defaultdict
from itertools import pairwise, permutations
from math import prod


def rows_of(matrix):
    return matrix.tolist() if hasattr(matrix, "tolist") else matrix


def hamp(matrix):
    """The sum over all cyclic orders."""
    a = rows_of(matrix)
    if not a:
        return 0
    orders = permutations(range(1, len(a)))
    return sum(prod(a[i][j] for i, j in pairwise((0, *order, 0))) for order in orders)


def hamp_by_table(matrix):
    """Held and Karp's table, good for 14 vertices or so."""
    a = rows_of(matrix)
    level = {(1, 0): 1} if a else {}
    for _ in a[1:]:
        following = defaultdict(int)
        for (seen, end), ways in level.items():
            for vertex, weight in enumerate(a[end]):
                if weight and not seen >> vertex & 1:
                    following[seen | 1 << vertex, vertex] += ways * weight
        level = following
    return sum(ways * a[end][0] for (_, end), ways in level.items())


def permanent(matrix):
    """The sum over all ways to give each line of the shorter side its own line of the other."""
    a = rows_of(matrix)
    if a and len(a) > len(a[0]):
        a = list(zip(*a, strict=True))
    level = {0: 1}
    for row in a:
        following = defaultdict(int)
        for used, ways in level.items():
            for column, weight in enumerate(row):
                if not used >> column & 1:
                    following[used | 1 << column] += ways * weight
        level = following
    return sum(level.values())
