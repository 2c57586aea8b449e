from typing import Any

from numpy.typing import NDArray

def rounded_product(
    left: NDArray[Any], right: NDArray[Any]
) -> tuple[NDArray[Any], bool] | None: ...
