from collections.abc import Sequence

from fastham.inputs._matrix import Array

class Monomials:
    variables: int
    degree: int
    def __init__(self, variables: int, degree: int) -> None: ...
    def count(self, degree: int) -> int: ...
    def places(self, exponents: Array) -> Array: ...
    def link(self, start: int, stop: int) -> None: ...
    def multiply(
        self, polynomial: Array, degree: int, forms: Array, start: int, stop: int, modulus: int
    ) -> None: ...
    def weigh(
        self,
        polynomial: Array,
        degree: int,
        firsts: Array,
        step: int,
        start: int,
        stop: int,
        modulus: int,
    ) -> None: ...

class Minors:
    total: int
    def __init__(
        self,
        monomials: Monomials,
        left: Array,
        right: Array,
        groups: Sequence[tuple[int, int, int]],
        modulus: int,
    ) -> None: ...

def inner(first: Array, second: Array, modulus: int) -> int: ...
def pivots(matrix: Array, most: int, prime: int) -> tuple[list[int], list[int]] | None: ...
def multiply_floats(
    monomials: Monomials,
    polynomial: Array,
    form: Array,
    scale: float,
    start: int,
    stop: int,
    seed: int,
) -> float: ...
def pair_floats(
    monomials: Monomials, first: Array, second: Array, factors: Array, start: int, stop: int
) -> list[float]: ...
