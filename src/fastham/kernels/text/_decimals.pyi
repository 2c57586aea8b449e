from typing import Any

from numpy.typing import NDArray

def parse(
    block: bytes, wanted: NDArray[Any], mark: int, values: NDArray[Any]
) -> tuple[list[tuple[int, str]], bool] | None: ...
