import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

def best_on_sides(sides: _Floats, start: int, stop: int) -> _Floats: ...
def swap_corners(
    weight: _Floats, triples: _Indices, names: _Indices, heat: float, turns: int, state: int
) -> None: ...
