from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]

class Monomials:
    variables: int
    degree: int
    def __init__(self, variables: int, degree: int) -> None: ...
    def count(self, degree: int) -> int: ...
    def places(self, exponents: _Array) -> _Array: ...
    def link(self, start: int, stop: int) -> None: ...
    def multiply(
        self, polynomial: _Array, degree: int, forms: _Array, start: int, stop: int, modulus: int
    ) -> None: ...
    def weigh(
        self,
        polynomial: _Array,
        degree: int,
        firsts: _Array,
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
        left: _Array,
        right: _Array,
        groups: Sequence[tuple[int, int, int]],
        modulus: int,
    ) -> None: ...

def inner(first: _Array, second: _Array, modulus: int) -> int: ...
def pivots(matrix: _Array, most: int, prime: int) -> tuple[list[int], list[int]] | None: ...
def multiply_floats(
    monomials: Monomials,
    polynomial: _Array,
    form: _Array,
    scale: float,
    start: int,
    stop: int,
    seed: int,
) -> float: ...
def pair_floats(
    monomials: Monomials, first: _Array, second: _Array, factors: _Array, start: int, stop: int
) -> list[float]: ...
