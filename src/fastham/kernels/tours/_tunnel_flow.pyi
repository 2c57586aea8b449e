from fastham.inputs._tours import Floats, Indices

def profits(
    rows: Floats, basis: Floats | None, prices: Floats, sign: float, picks: Indices | None
) -> Floats: ...

class Flow:
    prices: Floats
    tunnels: Indices
    def __init__(
        self, exits: Floats, entries: Floats, basis: Floats | None, prices: Floats
    ) -> None: ...
    def place(self, work: int) -> int: ...
    def balance(self, work: int) -> int: ...
