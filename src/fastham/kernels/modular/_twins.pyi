from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]

def twin_classes(codes: _Array, most: int) -> list[list[int]] | None: ...
def extend_words(
    queues: _Array, counts: _Array, weights: _Array, start: int, stop: int, modulus: int
) -> int: ...

class RootSum:
    def __init__(
        self,
        entries: _Array,
        orders: _Array,
        counts: _Array,
        degree: int,
        inner: int,
        prime: int,
        root: int,
        period: int,
    ) -> None: ...
    def total(self, start: int, stop: int) -> int: ...

def balance(parts: _Array, rows: _Array, columns: _Array) -> tuple[float, int]: ...
