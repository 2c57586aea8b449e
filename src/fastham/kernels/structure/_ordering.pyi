from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

class Orderer:
    @property
    def work(self) -> int: ...
    def __init__(
        self,
        starts: NDArray[Any],
        neighbours: NDArray[Any],
        increments: NDArray[Any],
        loads: Sequence[float],
        hubs: NDArray[Any],
        poll: Callable[[], object],
    ) -> None: ...
    def breadth_first(self, start: int) -> tuple[NDArray[Any], int, bool]: ...
    def cost(self, order: NDArray[Any]) -> tuple[float, bool]: ...
    def beam(self, firsts: NDArray[Any], width: int, seed: int) -> NDArray[Any] | None: ...
