from collections.abc import Sequence

from fastham.inputs._matrix import Array

FLAGS_SHIFT: int

class Joins:
    states: int
    impossible: bool
    overflowed: bool
    def __init__(
        self,
        n: int,
        edges: tuple[Array, Array, Array, Array],
        order: Array,
        parts: Sequence[tuple[Sequence[int], int, Sequence[int]]],
        *,
        directed: bool,
        matching: bool,
        every: bool,
        memory: int,
    ) -> None: ...
    def advance(self, work: int) -> bool: ...
    def terms(self) -> Array: ...
    def owners(self) -> Array: ...
    def table(self, number: int) -> tuple[list[int], int, list[int], list[int]]: ...
    def witnessed(self) -> Array: ...
