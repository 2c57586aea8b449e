from typing import Any

from numpy.typing import NDArray

def sorting_order(vertices: NDArray[Any], n: int) -> NDArray[Any]: ...

class Sockets:
    def __init__(
        self,
        n: int,
        starts: NDArray[Any],
        ends: NDArray[Any],
        twins: NDArray[Any],
        status: NDArray[Any],
    ) -> None: ...
    def settle(self, forced_links: NDArray[Any]) -> bool: ...
    def strongly_connected(self) -> bool: ...
    def survey(self) -> tuple[bool, bool, NDArray[Any] | None]: ...
