import numpy as np
from numpy.typing import NDArray

_Indices = NDArray[np.intp]

class ThreeOpt:
    kicks: int
    def __init__(
        self,
        cost: NDArray[np.float64],
        near: _Indices,
        order: _Indices,
        symmetric: bool,
        noise: float,
    ) -> None: ...
    def search(self, work: int, kicks: int) -> _Indices: ...
