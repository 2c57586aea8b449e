from collections.abc import Callable, Sequence

from fastham.inputs._matrix import Array

class Orderer:
    @property
    def work(self) -> int: ...
    def __init__(
        self,
        starts: Array,
        neighbours: Array,
        increments: Array,
        loads: Sequence[float],
        hubs: Array,
        loops: Array,
        poll: Callable[[], object],
    ) -> None: ...
    def breadth_first(self, start: int) -> tuple[Array, int]: ...
    def crossing(self) -> float: ...
    def cost(self, order: Array) -> tuple[float, bool]: ...
    def beam(self, firsts: Array, width: int, seed: int) -> Array | None: ...
