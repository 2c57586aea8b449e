from fastham.inputs._matrix import Array

MOST_VERTICES: int

def small_path(
    n: int, tails: Array, heads: Array, source: int | None, target: int | None, closed: bool
) -> list[int] | None: ...
