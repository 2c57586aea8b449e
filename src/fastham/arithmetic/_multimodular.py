"""A Gaussian integer from passes of a kernel, each modulo one word, and ways to run the passes.

A pass is a modulus with a root of unity in it, of an order divisible by 4. Sending i to a square
root of -1 is a ring map, so the kernels never see complex numbers: a second pass with the inverse
root gives the conjugate.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeVar

import gmpy2
import numpy as np

from fastham._errors import TooLargeError
from fastham.arithmetic._gaussian import Pair
from fastham.arithmetic._residues import centred, join, tree_product
from fastham.inputs._matrix import Array
from fastham.runtime._chunks import INLINE_SECONDS, sum_chunks
from fastham.runtime._methods import Method
from fastham.runtime._run import Run
from fastham.runtime._tally import Job
from fastham.runtime._threads import drain

T = TypeVar("T")
Pass = tuple[int, int]  # modulus, root
# Work that pauses every few tens of milliseconds, with the share that is done if it knows.
Steps = Generator[float | None, None, T]

PRIME_BITS = 57  # every prime lies between 2 ** 57 and the kernels' limit
MODULUS_LIMIT = 2 << PRIME_BITS
# Checkpoints hold sums of chunks, so the sizes of chunks are counted in products, never timed.
CHUNK_PRODUCTS = 1 << 23
PASS_SECONDS = 1e-4  # to find a prime, reduce a small input and join (2 GHz Skylake Xeon)


@lru_cache(maxsize=256)
def _found(period: int) -> tuple[dict[int, Pass], list[int]]:
    """The passes found so far for a period, by position, and its prime factors."""
    factors, rest, trial = [], period, 2
    while rest > 1:
        if gmpy2.is_prime(rest):
            trial = rest
        if rest % trial == 0:
            factors.append(trial)
            rest = int(gmpy2.remove(rest, trial)[0])
        trial += 1
    return {}, factors


def _next_pass(period: int, factors: list[int], below: int) -> Pass:
    for prime in range(below - 1 - (below - 2) % period, 1 << PRIME_BITS, -period):
        if gmpy2.is_prime(prime):  # deterministic below 2 ** 64
            roots = (gmpy2.powmod(base, prime // period, prime) for base in range(2, prime))
            return prime, next(
                int(root)
                for root in roots
                if all(gmpy2.powmod(root, period // q, prime) != 1 for q in factors)
            )
    raise TooLargeError(f"too few word-sized primes have roots of unity of order {period}")


def prime_passes(count: int, period: int, run: Run) -> list[Pass]:
    """The `count` largest primes with a root of unity of order `period`, each with such a root."""
    passes, factors = _found(period)
    # No lock, which a fork could inherit held: threads that race store the same pass in one place.
    for place in range(len(passes), count):
        run.check()
        below = passes[place - 1][0] if place else MODULUS_LIMIT
        passes[place] = _next_pass(period, factors, below)
    return [passes[place] for place in range(count)]


def residues(parts: Array, modulus: int, root: int, period: int = 4) -> Array:
    """The image in one pass of an array of Gaussian integers, given by its parts."""
    image = parts[0]
    if len(parts) == 2:
        image = image + parts[1].astype(object) * pow(root, period // 4, modulus)
    return np.ascontiguousarray(image % modulus, dtype=np.uint64)


@dataclass(frozen=True)
class Passes:
    """The passes that fix a number whose absolute value is at most 2 ** bits."""

    bits: float
    is_complex: bool = False
    modulus: int | None = None  # the caller's, if the method needs neither primes nor roots
    period: int = 4

    @property
    def direct(self) -> bool:
        """Whether the caller's modulus suits the kernels, so that one pass is enough."""
        return self.modulus is not None and self.modulus % 2 == 1 and self.modulus < MODULUS_LIMIT

    @property
    def count(self) -> int:
        if self.direct:
            return 1
        # One bit is for the sign. The rest covers the rounding of logarithms, about 1e-15 of each.
        primes = math.ceil((max(self.bits, 0) * (1 + 1e-9) + 2) / PRIME_BITS)
        return primes * (1 + self.is_complex)

    def solve(self, compute: Callable[[list[Pass], Run], Sequence[int]], run: Run) -> Pair:
        """The number, given a function that computes its image in each pass."""
        if self.direct:
            assert self.modulus is not None
            return compute([(self.modulus, 0)], run)[0] % self.modulus, 0
        passes = prime_passes(self.count // (1 + self.is_complex), self.period, run)
        conjugates = [(p, pow(root, -1, p)) for p, root in passes] if self.is_complex else []
        images = compute(passes + conjugates, run)
        parts = [images]
        if self.is_complex:  # the images are x + y i and x - y i
            pairs = list(zip(passes, images, images[len(passes) :], strict=False))
            parts = [
                [(a + b) * (p + 1) // 2 for (p, _), a, b in pairs],
                [(b - a) * pow(g, self.period // 4, p) * (p + 1) // 2 for (p, g), a, b in pairs],
            ]
        primes = [prime for prime, _ in passes]
        product = tree_product(primes)
        real, imag, *_ = *(centred(join(part, primes), product) for part in parts), 0
        return real, imag

    def _seconds(self, each: float) -> float:
        count = float(min(self.count, 10**100))
        return count * (each + PASS_SECONDS + 1e-9 * count)

    def in_steps(
        self,
        name: str,
        prepare: Callable[[Run], Callable[[int, int], Steps[int]]],
        *,
        seconds: float,
        memory: float,
        shared_memory: float = 0,
    ) -> Method[Pair]:
        """A method whose pass cannot be split: `prepare(run)(modulus, root)` works through it.

        `seconds` and `memory` are those of one pass. As many run at once as the memory allows.
        """

        def compute(passes: list[Pass], run: Run) -> list[int]:
            start = prepare(run)
            threads = 1 if seconds < INLINE_SECONDS else min(run.threads, len(passes))
            while threads > 1 and not run.fits(shared_memory + threads * memory):
                threads -= 1
            return finish([start(*each) for each in passes], threads, seconds, run)

        solve = partial(self.solve, compute)
        threaded = self.count > 1 and seconds >= INLINE_SECONDS
        return Method(name, self._seconds(seconds), shared_memory + memory, solve, threaded)

    def in_chunks(
        self,
        name: str,
        function: Callable[..., int],
        arguments: tuple[object, ...],
        *,
        job_name: str,
        pieces: int,
        products: int,
        seconds: float,
        memory: float,
    ) -> Method[Pair]:
        """A method whose pass sums `function(*arguments, modulus, root, piece)` over `pieces`.

        `products` and `seconds` are those of one pass. Checkpoints hold `job_name`.
        """
        batch = max(1, CHUNK_PRODUCTS // (products + 10_000))  # short passes share a chunk

        def compute(passes: list[Pass], run: Run) -> list[int]:
            shared = (arguments, np.array(passes, dtype=np.int64), batch, pieces)
            count = -(-len(passes) // batch) * pieces
            job = Job(job_name, partial(_chunk, function), shared, count, seconds * len(passes))
            return sum_chunks(job, run)

        several = pieces > 1 or self.count > batch
        return Method(
            name, self._seconds(seconds), memory, partial(self.solve, compute), several, True
        )


def _chunk(
    function: Callable[..., int],
    arguments: tuple[object, ...],
    passes: Array,
    batch: int,
    pieces: int,
    index: int,
) -> list[int]:
    first, piece = index // pieces * batch, index % pieces
    chosen = passes[first : first + batch].tolist()
    return [0] * first + [function(*arguments, modulus, root, piece) for modulus, root in chosen]


def finish(tasks: Sequence[Steps[T]], threads: int, seconds: float, run: Run) -> list[T]:
    """The results of `tasks`, of about `seconds` each. At most `threads` are under way at once."""
    results: dict[int, T] = {}
    waiting = deque(enumerate(tasks))
    percents = [0] * len(tasks)
    lengthy = seconds * len(tasks) > 0.1

    def tick() -> None:
        run.check()
        if lengthy:
            run.report(sum(percents), 100 * len(tasks))

    def advance(_: int) -> None:
        try:
            index, task = waiting.popleft()
        except IndexError:  # another thread took the last, and will see it through
            return
        try:
            percents[index] = int(100 * (next(task) or 0))
            waiting.appendleft((index, task))
        except StopIteration as end:
            results[index], percents[index] = end.value, 100

    tick()
    if threads > 1 or lengthy:
        drain(_Turns(waiting), advance, threads, tick)
    else:
        while waiting:
            advance(0)
            run.check()
    run.report(100 * len(tasks), 100 * len(tasks))
    return [results[index] for index in range(len(tasks))]


class _Turns(Iterator[int]):
    """Gives a turn while a task waits. Unlike a generator, it does not stay exhausted."""

    def __init__(self, waiting: deque[Any]) -> None:
        self._waiting = waiting

    def __next__(self) -> int:
        if not self._waiting:
            raise StopIteration
        return 0
