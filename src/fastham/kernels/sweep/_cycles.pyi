from typing import Any

from numpy.typing import NDArray

from fastham.kernels.sweep._frontier import Rule

class CycleRule(Rule):
    def count_patterns(self, factors: NDArray[Any]) -> NDArray[Any]: ...
