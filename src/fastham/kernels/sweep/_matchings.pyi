from typing import Final

from fastham.kernels.sweep._frontier import Rule

KEY_SLOTS: Final[int]

class MatchingRule(Rule): ...
