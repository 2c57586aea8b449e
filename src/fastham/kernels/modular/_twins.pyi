from fastham.inputs._matrix import Array

def twin_classes(codes: Array, most: int) -> list[list[int]] | None: ...
def extend_words(
    queues: Array, counts: Array, weights: Array, start: int, stop: int, modulus: int
) -> int: ...

class RootSum:
    def __init__(
        self,
        entries: Array,
        orders: Array,
        counts: Array,
        degree: int,
        inner: int,
        prime: int,
        root: int,
        period: int,
    ) -> None: ...
    def total(self, start: int, stop: int) -> int: ...

def balance(parts: Array, rows: Array, columns: Array) -> tuple[float, int]: ...
