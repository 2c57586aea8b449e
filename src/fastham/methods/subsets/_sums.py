"""What the subset methods share: a pass over all subsets, and exact answers from residues."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastham.arithmetic._bounds import permanent_bound
from fastham.arithmetic._numbers import Value
from fastham.arithmetic._residues import centred, join, primes_for, split_modulus, tree_product
from fastham.inputs._matrix import Array, Matrix
from fastham.runtime import _isa
from fastham.runtime._chunks import sum_chunks
from fastham.runtime._methods import Method
from fastham.runtime._run import Run
from fastham.runtime._tally import Job
from fastham.runtime._units import power_of_two

Totals = tuple[list[float], list[float], list[float]]

MOST_ROWS = 64  # of the kernels; the estimate refuses far smaller matrices

# Lane operations a second on one core, and the Python time around one chunk and around one call,
# all measured on a 2 GHz Skylake Xeon.
RATES = {"baseline": 4e9, "avx2": 1.2e10, "avx512": 2e10}
CHUNK_SECONDS = 4e-5
CALL_SECONDS = 2e-4


@dataclass(frozen=True)
class Pass:
    """One sum over all subsets, in 2 ** fixed chunks. `operations` counts one lane at a time.

    `chunk` is a module-level function. For floats it takes (parts, *options, fixed, index) and
    gives Totals; for integers it takes (parts, moduli, *options, fixed, index) and gives residues.
    """

    name: str
    chunk: Callable[..., Any]
    options: tuple[object, ...]
    fixed: int
    operations: float
    divisor: int  # the sum is this times the answer
    together: int = 1  # moduli at a time; if several, the entries must be below 2 ** 26
    shared: float = 0.0  # further operations, done once for all of those

    @property
    def signs(self) -> int:
        """How many there are to choose, in a sum whose divisor is the number of its terms."""
        return self.divisor.bit_length() - 1

    @property
    def seconds(self) -> float:
        return self.operations / RATES[_isa.NAME] + CHUNK_SECONDS * power_of_two(self.fixed)


def whole_sum(totals: Totals) -> list[int]:
    """The residue in the Totals of a kernel that takes one modulus at a time."""
    return [sum(map(int, totals[0]))]


def _residue_terms(
    chunk: Callable[..., list[int]],
    entries: Array,
    moduli: Array,
    together: int,
    options: Sequence[object],
    index: int,
) -> list[int]:
    index, group = divmod(index, -(-len(moduli) // together))
    chosen = moduli[group * together : (group + 1) * together].tolist()
    if len(chosen) == 1:
        entries = entries % chosen[0]
        entries = np.where(2 * entries > chosen[0], entries - chosen[0], entries)
    sums = chunk(entries.astype(np.float64, order="C")[None], chosen, *options, index)
    return [0] * (group * together) + [x % p for x, p in zip(sums, chosen, strict=True)]


def exact_method(
    name: str, matrix: Matrix, sieve: Pass, limit: int, share: int = 1
) -> Method[Value]:
    """Run `sieve` on an INTEGER matrix modulo enough primes up to `limit`, and join the residues.

    The sum may be known to cover exactly one `share`-th of the answer, which then needs fewer bits.
    """
    entries = matrix.entries
    signed = bool(entries.min() < 0)
    # The answer lies between 0 and the bound, or between its negative and itself.
    span = (permanent_bound(entries) // share) << signed
    direct = None if matrix.modulus is None else split_modulus(matrix.modulus, limit)
    if direct is not None and any(math.gcd(factor, sieve.divisor) != 1 for factor in direct):
        direct = None
    count = int(span.bit_length() / math.log2(limit)) + 1 if direct is None else len(direct)
    seconds = count * sieve.seconds + -(-count // sieve.together) * sieve.shared / RATES[_isa.NAME]
    if entries.dtype == object:  # each chunk divides every entry, and adds a list of residues
        seconds += count * 2.0**sieve.fixed * (entries.size * (1e-7 + count * 1e-9) + count * 1e-7)

    def solve(run: Run) -> Value:
        moduli = direct or primes_for(span, limit)
        groups = -(-len(moduli) // sieve.together)
        arguments = (entries, np.array(moduli), sieve.together, (*sieve.options, sieve.fixed))
        function = partial(_residue_terms, sieve.chunk)
        job = Job(sieve.name, function, arguments, groups << sieve.fixed, seconds)
        total, product = join(sum_chunks(job, run), moduli), tree_product(moduli)
        value = total * pow(sieve.divisor, -1, product) % product
        return share * (centred(value, product) if signed else int(value))

    return Method(
        name, CALL_SECONDS + seconds, 3 * entries.nbytes, solve, threaded=True, chunked=True
    )


def out_of_reach(name: str, operations: float) -> Method[Value]:
    """The estimate alone, for a matrix with more than MOST_ROWS rows."""

    def solve(_: Run) -> Value:
        raise AssertionError("no limit admits this estimate")

    seconds = operations / RATES[_isa.NAME]
    return Method(name, seconds, 0, solve, threaded=True)
