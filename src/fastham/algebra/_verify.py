"""A second, independent run to check an exact result."""

from collections.abc import Callable

import gmpy2
import numpy as np

from fastham._errors import FasthamError
from fastham.algebra._residues import COMMON_LIMIT


def verify_modulo_prime(value: int, repeat: Callable[[int, "np.random.Generator"], int]) -> None:
    """Raise unless `repeat(prime, rng)` equals `value` modulo a fresh random prime.

    `repeat` relabels the input with `rng` and answers again modulo `prime`. It runs without the
    checkpoint (see `Run.without_checkpoint`), since every check is a new job.
    """
    rng = np.random.default_rng()
    # Results are joined from primes that are 1 modulo 4, so one that is 3 modulo 4 is always fresh.
    prime = 0
    while prime % 4 != 3:
        prime = int(gmpy2.next_prime(int(rng.integers(COMMON_LIMIT // 2, COMMON_LIMIT - 1000))))
    second = repeat(prime, rng) % prime
    if second != value % prime:
        raise FasthamError(
            f"verification failed: the result is {value % prime} modulo {prime}, but a relabelled "
            f"run gave {second}; suspect the hardware, or report a fault in fastham"
        )
