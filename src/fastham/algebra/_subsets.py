"""What the subset methods share: an exact answer from residues, and a float one that is checked."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from fastham.algebra._bounds import permanent_bound
from fastham.algebra._numbers import Gaussian, Value
from fastham.algebra._residues import centred, join, primes_for, split_modulus
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.runtime import _isa
from fastham.runtime._chunks import sum_chunks
from fastham.runtime._methods import Method, choose
from fastham.runtime._run import Run
from fastham.runtime._tally import FIXED_POINT_BITS, Job, fixed_point

Totals = tuple[list[float], list[float], list[float]]

MOST_ROWS = 64  # of the kernels; the estimate refuses far smaller matrices

# Lane operations a second on one core, and the Python time around one chunk and around one call,
# all measured on a 2 GHz Skylake Xeon.
RATES = {"baseline": 5e9, "avx2": 1.5e10, "avx512": 2.5e10}
CHUNK_SECONDS = 4e-5
CALL_SECONDS = 2e-4
THREAD_MEMORY = 1 << 22  # the elimination kernel, the largest, holds 2.8 MB at 36 complex rows

ROUNDING = Fraction(1, 1 << 53)
# A float answer stands if its estimated relative error is below this. Cancellation in a signed
# sum may be the matrix's own, so there only a real loss of digits is worth the exact route.
TOLERANCE = {"non-negative": Fraction(1, 10**10), "signed": Fraction(1, 10**8)}
SMALLEST_TRUSTED = Fraction(1, 1 << 800)  # of a balanced sum: far above what underflow can lose
MOST_ROWS_KEPT_WHOLE = 18  # whole floats take the exact route while that is a matter of milliseconds


@dataclass(frozen=True)
class Pass:
    """One sum over all subsets, in 2 ** fixed chunks. `operations` counts one lane at a time."""

    name: str
    chunk: Callable[..., Totals]  # (matrix, modulus, *options, fixed, index), at module level
    options: tuple[object, ...]
    fixed: int
    operations: float
    divisor: int  # the sum is this times the answer

    @property
    def seconds(self) -> float:
        return self.operations / RATES[_isa.NAME] + CHUNK_SECONDS * 2.0 ** min(self.fixed, 1000)


def _residue_terms(
    chunk: Callable[..., Totals], entries: Array, moduli: Array, options: Sequence[object], index: int
) -> list[int]:
    index, place = divmod(index, len(moduli))
    modulus = int(moduli[place])
    residues = entries % modulus
    residues = np.where(2 * residues > modulus, residues - modulus, residues)
    parts = chunk(residues.astype(np.float64, order="C")[None], modulus, *options, index)[0]
    return [0] * place + [sum(map(int, parts)) % modulus]


def exact_method(name: str, matrix: Matrix, sieve: Pass, limit: int, share: int = 1) -> Method[Value]:
    """Run `sieve` on an INTEGER matrix modulo enough primes up to `limit`, and join the residues.

    The sum may be known to cover exactly one `share`-th of the answer, which then needs fewer bits.
    """
    entries = matrix.entries
    signed = bool(entries.min() < 0)
    # The answer lies between 0 and the bound, or between its negative and itself.
    span = (permanent_bound(entries) // share) << signed
    direct = None if matrix.modulus is None else split_modulus(matrix.modulus, limit)
    if direct is not None and math.gcd(math.prod(direct), sieve.divisor) != 1:
        direct = None
    count = span.bit_length() // (limit.bit_length() - 1) + 1 if direct is None else len(direct)
    seconds = count * sieve.seconds
    if entries.dtype == object:  # each chunk divides every entry, and adds a list of residues
        seconds += count * 2.0**sieve.fixed * (entries.size * (1e-7 + count * 1e-9) + count * 1e-7)

    def solve(run: Run) -> Value:
        moduli = direct or primes_for(span, limit)
        arguments = (entries, np.array(moduli), (*sieve.options, sieve.fixed))
        function = partial(_residue_terms, sieve.chunk)
        job = Job(sieve.name, function, arguments, len(moduli) << sieve.fixed, seconds)
        product = math.prod(moduli)
        value = join(sum_chunks(job, run), moduli) * pow(sieve.divisor, -1, product) % product
        return share * (centred(value, product) if signed else value)

    memory = THREAD_MEMORY + 3 * entries.nbytes
    return Method(name, CALL_SECONDS + seconds, memory, solve, threaded=True, chunked=True)


def _float_terms(
    chunk: Callable[..., Totals], parts: Array, options: Sequence[object], index: int
) -> list[int]:
    return [sum(map(fixed_point, part)) for part in chunk(parts, 0, *options, index)]


@dataclass(frozen=True)
class Attempt:
    """A float pass over `parts`, a matrix whose answer is `scale` times the one that is wanted."""

    sieve: Pass
    parts: Array
    scale: Fraction
    error: Fraction  # of the sum, as a share of the sum of its terms' sizes
    wide: bool = False  # its two parts lead and trail, and are not real and imaginary

    def value(self, run: Run, tolerance: Fraction) -> Value | None:
        """The answer, or None if cancellation may have cost more than `tolerance`."""
        sieve = self.sieve
        arguments = (self.parts, (*sieve.options, sieve.fixed))
        function = partial(_float_terms, sieve.chunk)
        sums = sum_chunks(Job(sieve.name, function, arguments, 1 << sieve.fixed, sieve.seconds), run)
        real, imag, size = (Fraction(total, 1 << FIXED_POINT_BITS) for total in sums)
        if self.wide:
            real, imag = real + imag, Fraction(0)
        larger = max(abs(real), abs(imag))
        if larger < SMALLEST_TRUSTED or self.error * size > tolerance * larger:
            return None
        total = Gaussian(real, imag) if len(self.parts) == 2 and not self.wide else real
        return total * (1 / (self.scale * sieve.divisor))


def is_non_negative(matrix: Matrix) -> bool:
    entries = matrix.entries
    return bool(entries.real.min() >= 0) and not (matrix.kind is Kind.COMPLEX and entries.imag.any())


def float_method(
    name: str,
    matrix: Matrix,
    seconds: float,
    attempts: Callable[[], Iterable[Attempt]],
    exact: Callable[[], Method[Value] | None],
) -> Method[Value] | None:
    """Take the first of `attempts` that is accurate, and failing all, the `exact` route."""
    entries = matrix.entries
    if len(entries) <= MOST_ROWS_KEPT_WHOLE:
        parts = as_parts(entries)
        if abs(parts).max() <= 1000 and (parts == parts.round()).all():
            return exact()

    def solve(run: Run) -> Value:
        tolerance = TOLERANCE["non-negative" if is_non_negative(matrix) else "signed"]
        for attempt in attempts():
            value = attempt.value(run, tolerance)
            if value is not None:
                return value
        work = "floats lose this answer to cancellation, and computing it exactly"
        return choose([exact()], run, work).solve(run)

    memory = THREAD_MEMORY + 6 * entries.nbytes
    return Method(name, 2 * CALL_SECONDS + seconds, memory, solve, threaded=True, chunked=True)


def as_parts(entries: Array) -> Array:
    """Floats as a kernel takes them: a stack of the real part and any imaginary part."""
    return np.array([entries.real, entries.imag] if entries.dtype.kind == "c" else [entries], order="C")


def exact_product(mantissas: Array, exponent: int) -> Fraction:
    """The product of floats between 1/4 and 4, times 2 ** exponent."""
    whole = math.prod((mantissas * 2.0**54).astype(np.int64).tolist())
    return whole * Fraction(2) ** (exponent - 54 * len(mantissas))


def out_of_reach(name: str, operations: float) -> Method[Value]:
    """The estimate alone, for a matrix with more than MOST_ROWS rows."""

    def solve(_: Run) -> Value:
        raise AssertionError("no limit admits this estimate")

    seconds = operations / RATES[_isa.NAME]
    return Method(name, seconds, 0, solve, threaded=True)
