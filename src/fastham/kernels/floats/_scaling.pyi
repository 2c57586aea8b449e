from typing import Any

from numpy.typing import NDArray

_Scales = tuple[NDArray[Any], NDArray[Any]]

def balance(sizes: NDArray[Any]) -> tuple[_Scales, _Scales] | None: ...
def assignment(sizes: NDArray[Any]) -> NDArray[Any] | None: ...
