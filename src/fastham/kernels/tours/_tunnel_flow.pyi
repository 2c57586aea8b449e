import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def profits(
    rows: _Floats,
    basis: _Floats | None,
    prices: _Floats,
    sign: float,
    picks: NDArray[np.intp] | None,
) -> _Floats: ...

class Flow:
    prices: _Floats
    tunnels: NDArray[np.intp]
    def __init__(
        self, exits: _Floats, entries: _Floats, basis: _Floats | None, prices: _Floats
    ) -> None: ...
    def place(self, work: int) -> int: ...
    def balance(self, work: int) -> int: ...
