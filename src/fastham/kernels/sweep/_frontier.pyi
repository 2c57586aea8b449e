from collections.abc import Callable
from enum import IntEnum
from typing import IO, Any, Final, Self

from fastham.inputs._matrix import Array

class Domain(IntEnum):
    COUNTS = 0
    INTEGERS = 1
    RESIDUES = 2
    POSITIVES = 3
    REALS = 4
    COMPLEXES = 5

class Numbers:
    def __init__(self, domain: Domain, link_weights: list[Any], modulus: int = 0) -> None: ...

class Rule:
    n: Final[int]
    directed: Final[bool]
    def __init__(
        self, directed: bool, starts: Array, neighbours: Array, inward: Array, forced: Array
    ) -> None: ...

class Ledger:
    used: Final[int]
    peak: Final[int]
    def __init__(self, approve: Callable[[int], object]) -> None: ...

class Level:
    size: Final[int]
    position: Final[int]
    words: Final[int]
    routes: Final[int]
    moves: Final[int]
    backward_steps: int
    def keep(self) -> Self: ...
    def write(self, stream: IO[bytes], poll: Callable[[], object]) -> None: ...

class PatternFilter:
    size: Final[int]

class Sweep:
    routes: Final[int]
    moves: Final[int]
    effort: Final[int]
    level: Final[Level]
    def __init__(
        self, rule: Rule, numbers: Numbers | None, ledger: Ledger, poll: Callable[[], object]
    ) -> None: ...
    def resume(self, start: Level | IO[bytes]) -> None: ...
    def begin(self, viable: PatternFilter | None) -> int: ...
    def work(self, task: int) -> int: ...
    def end(self) -> None: ...
    def skim(self, words: int, budget: int) -> None: ...
    def total(self) -> int | tuple[float | complex, float, int]: ...
    def make_filter(self) -> PatternFilter: ...
