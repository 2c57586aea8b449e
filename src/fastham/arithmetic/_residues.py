"""Primes for the modular kernels, and the joining of their residues."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count, islice
from typing import Any

import gmpy2

from fastham._errors import TooLargeError
from fastham.runtime._run import check_time

# Every kernel takes moduli up to this, so a product of `primes_below` it runs prime by prime.
COMMON_LIMIT = 1 << 24


@lru_cache(maxsize=1 << 14)
def _prime_before(limit: int) -> int:
    candidate = limit - 1 - (limit - 2) % 4
    while not gmpy2.is_prime(candidate):  # deterministic below 2 ** 64
        candidate -= 4
    return candidate


def primes_below(limit: int) -> Iterator[int]:
    """The primes below `limit` that are 1 modulo 4 (so -1 has a square root), largest first."""
    while limit > 5:
        limit = _prime_before(limit)
        yield limit
    raise TooLargeError("the answer has too many digits for this method's primes")


def primes_for(span: int, limit: int) -> list[int]:
    """Just enough primes below `limit` to tell apart the integers from 0 to `span`."""
    primes: list[int] = []
    candidates, product = primes_below(limit), gmpy2.mpz(1)
    while not primes or product <= span:
        # So many more cannot be too many, as each is below the limit.
        missing = (span.bit_length() - product.bit_length() - 1) // limit.bit_length()
        batch = list(islice(candidates, min(max(missing, 1), 1024)))
        primes += batch
        product *= tree_product(batch)
        check_time()
    return primes


def tree_product(factors: Iterable[Any], times: Callable[[Any, Any], Any] = gmpy2.mul) -> Any:
    """Of one factor or more. Those of like size are multiplied first, which GMP is fast at."""
    level = list(factors)
    while len(level) > 1:
        paired = level[len(level) // 2 * 2 :]
        for first, second in zip(level[::2], level[1::2], strict=False):
            check_time()
            paired.append(times(first, second))
        level = paired
    return level[0]


def split_modulus(modulus: int, limit: int) -> list[int] | None:
    """Odd coprime factors up to `limit` whose product is `modulus`, where such are easily seen."""
    if modulus % 2 and 1 < modulus <= limit:
        return [modulus]
    factors = []
    for prime in primes_below(COMMON_LIMIT):
        if modulus % prime:
            break
        factors.append(prime)
        modulus //= prime
        check_time()
    return factors if factors and modulus == 1 else None


def join(residues: Sequence[int], moduli: Sequence[int]) -> int:
    """The least non-negative integer with these residues, for coprime moduli."""
    return int(_join(residues, moduli)[0])


def _join(residues: Sequence[int], moduli: Sequence[int]) -> tuple[Any, Any]:
    """That integer, and the product of the moduli."""
    if len(moduli) == 1:
        return gmpy2.mpz(residues[0] % moduli[0]), gmpy2.mpz(moduli[0])
    half = len(moduli) // 2
    low, left = _join(residues[:half], moduli[:half])
    high, right = _join(residues[half:], moduli[half:])
    check_time()
    return low + left * ((high - low) * gmpy2.invert(left, right) % right), left * right


def centred(value: int, modulus: int) -> int:
    """The residue of `value` that is nearest to zero."""
    return int((value + modulus // 2) % modulus - modulus // 2)


def root_of_minus_one(prime: int) -> int:
    """A square root of -1 modulo a prime that is 1 modulo 4."""
    return pow(next(a for a in count(2) if gmpy2.legendre(a, prime) == -1), prime // 4, prime)
