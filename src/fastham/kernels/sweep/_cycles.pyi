from fastham.inputs._matrix import Array
from fastham.kernels.sweep._frontier import Rule

class CycleRule(Rule):
    def count_patterns(self) -> Array: ...
