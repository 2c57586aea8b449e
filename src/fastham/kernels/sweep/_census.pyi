from typing import Final

from fastham.inputs._matrix import Array
from fastham.kernels.sweep._frontier import Rule

class Census:
    patterns: Final[Array]
    cycles: Final[Array]
    cyclic: Final[Array]
    def __init__(self, rule: Rule, degree: int) -> None: ...
