from fastham.inputs._matrix import Array
from fastham.methods.search._links import Links

class Learning:
    exhausted: bool
    def __init__(self, links: Links, memory: int) -> None: ...
    def advance(self, work: int) -> Array | None: ...
