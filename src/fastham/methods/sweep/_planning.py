"""Planning a sweep: its arithmetic, its order, and a short trial."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import gmpy2
import numpy as np

from fastham.arithmetic._accuracy import (
    ROUNDING,
    is_non_negative,
)
from fastham.arithmetic._numbers import Value, unrounded
from fastham.inputs._matrix import Array
from fastham.kernels.sweep._frontier import Numbers, Ring
from fastham.methods.sweep._forecast import Sizes
from fastham.methods.sweep._ordering import OrderSearch
from fastham.methods.sweep._runner import OutOfRoomError, Sweeper
from fastham.runtime._methods import Method
from fastham.runtime._run import Run
from fastham.structure._reductions import Reduced

T = TypeVar("T")
Total = Value | tuple[Value, float]  # of a sweep; from floats, with its relative error

NAME = "frontier"
SETTLED_SECONDS = 2e-4  # the reductions of a small graph
BRIEF_SECONDS = 1.5e-3  # about what it takes to estimate the other methods
LONGEST_SEARCH = 600.0  # seconds; a long sweep goes on searching for an order when it starts
BYTES_A_SECOND = 1e7  # memory over time, roughly: only for graphs too wide to forecast

# The forecast takes the frontier's vertices to be independent, so it is far too high for a graph
# in which one choice decides many others. So each stage of planning searches for an order and then
# tries a short sweep, which finishes those.
PLANNING_STAGES = (0.01, 0.3)  # the most seconds of search, up to the end of each stage
TRIAL_SHARE = 0.02  # of the job
SHORTEST_TRIAL = 1e-3

# The noise of a signed sweep is one random number. If it is spread at least as widely as the true
# error, it is this many times smaller than that by chance at most about once in 4,000.
NOISE_MARGIN = 2500


def settled(value: T, seconds: float = SETTLED_SECONDS) -> Method[T]:
    """An answer that planning has found."""
    return Method(NAME, seconds, 0, lambda _: value)


def sweep_method(
    contracted: Reduced, modulus: int | None, rival: Callable[[], float], run: Run
) -> Method[Total]:
    """The sum, over the cycles of a graph, of the product of the `counts` of their arcs.

    `rival` gives the best other estimate, and is not asked if the sweep is too brief to have one.
    """
    weights = contracted.graph.arcs().counts
    signed = weights.dtype.kind in "fc" and not is_non_negative(weights)
    sizes, make_numbers = _arithmetic(weights, modulus, signed)
    search = OrderSearch(contracted, sizes, run.check)

    def sweep(run: Run, allowance: float) -> Total | None:
        assert search.best is not None  # or the estimate would have been refused
        numbers = make_numbers(search.best.arcs)
        total = Sweeper(search.best, numbers, run, allowance).solve()
        if not isinstance(total, tuple):
            return total
        value, roundings = total
        error = roundings * ROUNDING * (NOISE_MARGIN if signed else 1)
        return unrounded(value, numbers.exponent), error / abs(value) if value else math.inf

    def solve(run: Run) -> Total:
        search.improve(most_seconds=LONGEST_SEARCH)
        try:
            total = sweep(run, math.inf)
        except FloatingPointError:  # the weights span more than the range of a float
            return 0, math.inf
        assert total is not None
        return total

    brief = search.best and search.seconds < BRIEF_SECONDS and run.fits(search.best.memory)
    rival_seconds, tried = 0.0 if brief else rival(), SHORTEST_TRIAL / 4
    for stage in PLANNING_STAGES:
        search.improve(rival_seconds, stage)
        allowance = min(TRIAL_SHARE * min(search.seconds, rival_seconds), stage / 3)
        if search.best and allowance > 4 * tried and not search.beaten(rival_seconds):
            tried = allowance
            with suppress(OutOfRoomError, FloatingPointError):
                if (total := sweep(run, allowance)) is not None:
                    return settled(total, search.spent + allowance / 2)
    if search.best is None:
        return Method(NAME, search.seconds, search.seconds * BYTES_A_SECOND, solve, threaded=True)
    layout = search.best
    return Method(
        NAME,
        layout.seconds + search.spent,
        layout.memory,
        solve,
        layout.parallel,
        thread_memory=layout.thread_memory,
    )


def _arithmetic(
    weights: Array, modulus: int | None, signed: bool
) -> tuple[Sizes, Callable[[Array], Numbers]]:
    """The sizes of the numbers, and what makes the kernel's arithmetic for a list of arcs."""
    if weights.dtype.kind in "fc":
        ring, words = (Ring.REALS, 2) if signed else (Ring.POSITIVES, 1)
        exponents = np.frexp(np.maximum(abs(weights.real), abs(weights.imag)))[1]
        with np.errstate(under="ignore"):  # of a part that is negligible beside the other
            mantissas = np.ldexp(weights.real, -exponents)
            if weights.imag.any():
                ring, words = Ring.COMPLEXES, 3
                mantissas = mantissas + 1j * np.ldexp(weights.imag, -exponents)
        return Sizes(True, fixed_words=words), lambda arcs: Numbers(
            ring, list(zip(mantissas[arcs].tolist(), exponents[arcs].tolist(), strict=True))
        )
    if modulus is not None and modulus < 1 << 63:
        return Sizes(True, fixed_words=1), lambda arcs: Numbers(
            Ring.RESIDUES, weights[arcs].tolist(), modulus
        )
    # A larger modulus is left to the caller: the exact sum is in the right class.
    if (weights == 1).all():
        return Sizes(), lambda _: Numbers(Ring.COUNTS, [])
    bits = sum(weight.bit_length() for weight in weights.tolist()) / len(weights)
    if bits > 2000:  # a step multiplies pairs of weights, and GMP is then far faster
        weights = np.frompyfunc(gmpy2.mpz, 1, 1)(weights)
    return Sizes(True, bits - 0.5), lambda arcs: Numbers(Ring.INTEGERS, weights[arcs].tolist())
