"""Planning a sweep: its arithmetic, its order, and a short trial."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import gmpy2
import numpy as np

from fastham.arithmetic._accuracy import (
    ROUNDING,
    Approximation,
    Outcome,
    Refine,
    is_non_negative,
    meaningless,
)
from fastham.arithmetic._numbers import unrounded
from fastham.inputs._matrix import Array
from fastham.kernels.sweep._frontier import Domain, Numbers
from fastham.methods.sweep._forecast import Model, Sizes
from fastham.methods.sweep._ordering import OrderSearch
from fastham.methods.sweep._runner import Sweeper
from fastham.runtime._methods import Inquiry, Method, OutOfRoomError, known
from fastham.runtime._rates import WORD, Work
from fastham.runtime._run import Run
from fastham.structure._reductions import Reduced

NAME = "frontier"
BRIEF = Work(steps=15000)  # about what it takes to estimate the other methods
LONGEST_SEARCH = 600.0  # seconds; a long sweep goes on searching for an order when it starts
BYTES_A_WORD = 0.01  # memory over work, roughly: only for graphs too wide to forecast
MEMORY_DOUBT = 6  # the forecast may be this many times too high, and the sweep stops in time

# The forecast takes the frontier's vertices to be independent, so it is far too high for a graph
# in which one choice decides many others. So each stage of planning searches for an order and then
# tries a short sweep, which finishes those.
PLANNING_STAGES = (0.01, 0.3)  # the most seconds of search, up to the end of each stage
TRIAL_SHARE = 0.02  # of the job
SHORTEST_TRIAL = 1e-3

# The noise of a signed sweep is one random number. If it is spread at least as widely as the true
# error, it is this many times smaller than that by chance at most about once in 4,000.
NOISE_MARGIN = 2500


def sweep_method(
    model: Model, contracted: Reduced, modulus: int | None, inquiry: Inquiry, refine: Refine
) -> Method[Outcome]:
    """The sum, over the `model`'s solutions, of the product of the `counts` of their arcs.

    The search for an order is kept in proportion to the rival, which a brief sweep never asks for.
    """
    run, weights = inquiry.run, contracted.graph.arcs().counts
    signed = weights.dtype.kind in "fc" and not is_non_negative(weights)
    sizes, make_numbers = _arithmetic(weights, modulus, signed)
    search = OrderSearch(model, contracted, sizes, run.check)

    def sweep(run: Run, allowance: float) -> Outcome | None:
        assert search.best is not None  # or the estimate would have been refused
        total = Sweeper(search.best, make_numbers(search.best.arcs), run, allowance).solve()
        if not isinstance(total, tuple):
            return total
        value, roundings, exponent = total
        error = roundings * ROUNDING * (NOISE_MARGIN if signed else 1)
        error = error / abs(value) if value else math.inf
        return Approximation(unrounded(value, exponent), error, refine)

    def solve(run: Run) -> Outcome:
        search.improve(most_seconds=LONGEST_SEARCH)
        try:
            total = sweep(run, math.inf)
        except FloatingPointError:  # the weights span more than the range of a float
            return meaningless(refine)
        assert total is not None
        return total

    brief = search.best and search.work.seconds < BRIEF.seconds and run.fits(search.best.memory)
    rival_seconds, tried = 0.0 if brief else inquiry.rival(), SHORTEST_TRIAL / 4
    for stage in () if brief else PLANNING_STAGES:
        search.improve(rival_seconds, stage)
        allowance = min(TRIAL_SHARE * min(search.work.seconds, rival_seconds), stage / 3)
        if search.best and allowance > 4 * tried and not search.beaten(rival_seconds):
            tried = allowance
            with suppress(OutOfRoomError, FloatingPointError):
                if (total := sweep(run, allowance)) is not None:
                    return known(total, NAME, search.spent + Work(words=allowance / 2 / WORD))
    method = partial(Method, NAME, solve=solve, memory_doubt=MEMORY_DOUBT)
    if (best := search.best) is None:
        return method(search.work, search.work.words * BYTES_A_WORD, threaded=True)
    work = best.work + search.spent
    return method(work, best.memory, threaded=best.parallel, thread_memory=best.thread_memory)


def _arithmetic(
    weights: Array, modulus: int | None, signed: bool
) -> tuple[Sizes, Callable[[Array], Numbers]]:
    """The sizes of the numbers, and what makes the kernel's arithmetic for a list of arcs."""
    if weights.dtype.kind in "fc":
        domain, words = (Domain.REALS, 2) if signed else (Domain.POSITIVES, 1)
        exponents = np.frexp(np.maximum(abs(weights.real), abs(weights.imag)))[1]
        with np.errstate(under="ignore"):  # of a part that is negligible beside the other
            mantissas = np.ldexp(weights.real, -exponents)
            if weights.imag.any():
                domain, words = Domain.COMPLEXES, 3
                mantissas = mantissas + 1j * np.ldexp(weights.imag, -exponents)
        return Sizes(True, fixed_words=words), lambda arcs: Numbers(
            domain, list(zip(mantissas[arcs].tolist(), exponents[arcs].tolist(), strict=True))
        )
    if modulus is not None and modulus < 1 << 63:
        return Sizes(True, fixed_words=1), lambda arcs: Numbers(
            Domain.RESIDUES, weights[arcs].tolist(), modulus
        )
    # A larger modulus is left to the caller: the exact sum is in the right class.
    if (weights == 1).all():
        return Sizes(), lambda _: Numbers(Domain.COUNTS, [])
    bits = sum(weight.bit_length() for weight in weights.tolist()) / len(weights)
    if bits > 2000:  # a step multiplies pairs of weights, and GMP is then far faster
        weights = np.frompyfunc(gmpy2.mpz, 1, 1)(weights)
    return Sizes(True, bits - 0.5), lambda arcs: Numbers(Domain.INTEGERS, weights[arcs].tolist())
