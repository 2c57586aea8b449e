"""The Hamiltonian permanent of a matrix with twin vertices.

Twins can be swapped without changing anything off the diagonal. With classes of m_1, ..., m_k
twins, a path is known by how many of each class it has used and the class it ends in. So Held and
Karp's table has (m_1 + 1) ... (m_k + 1) states, of about k^2 products each, and no subtraction. It
counts words in the classes; factorials then tell the vertices apart.
"""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

import numpy as np

from fastham.arithmetic._bounds import log2_factorial, log2_product
from fastham.arithmetic._closed_form import ClosedForm, with_closed_form
from fastham.arithmetic._gaussian import Pair, absolute_bounds, integer_rows
from fastham.arithmetic._multimodular import CHUNK_PRODUCTS, Moduli, residues
from fastham.arithmetic._numbers import Value
from fastham.inputs._matrix import Array, Matrix
from fastham.kernels.modular._twins import extend_words, twin_classes
from fastham.runtime._methods import Inquiry, Method, hopeless, known
from fastham.runtime._rates import Work
from fastham.runtime._threads import Resumable
from fastham.runtime._units import about

NAME = "twins"
MOST_CLASSES = 62  # the kernel holds 64; no limit on time admits the 2 ** 63 states it can number


def twins_hamp(matrix: Matrix, inquiry: Inquiry) -> Method[Value] | None:
    """The table over classes of twins; None if it is not `forced` and there are no twins."""
    entries = matrix.entries
    classes = twin_classes(_codes(entries), MOST_CLASSES)
    if classes is None:
        return hopeless(NAME, Work(words=MOST_CLASSES**2 * 2.0**64)) if inquiry.forced else None
    if not inquiry.forced and len(classes) == len(entries):
        return None
    if not classes:
        return known(0, NAME)
    classes.sort(key=len)
    counts = list(map(len, classes))
    # Between a class's first and last vertex lies the weight within it, if it has two.
    between = entries[np.ix_([c[0] for c in classes], [c[-1] for c in classes])]
    parts, scales = integer_rows(between, matrix.kind)
    method, bits = cycles_of_classes(NAME, parts, counts, matrix.modulus)
    powers = list(zip(scales, counts, strict=False))
    return with_closed_form(
        method, bits, ClosedForm(matrix.kind, powers, [counts[0] - 1, *counts[1:]])
    )


def _codes(entries: Array) -> Array:
    """For each entry, words that are equal just when the entries are."""
    if entries.dtype == object:
        numbers: dict[object, int] = {}
        codes = [numbers.setdefault(x, len(numbers)) for x in entries.ravel().tolist()]
        entries = np.array(codes, dtype=np.int64).reshape(entries.shape)
    elif entries.dtype != np.int64:
        entries = entries + 0.0  # which turns -0.0 into 0.0
    return entries[:, :, None].view(np.int64)


def cycles_of_classes(
    name: str, parts: Array, counts: Sequence[int], modulus: int | None
) -> tuple[Method[Pair], float]:
    """The weight of the cyclic words that start with class 0 and have `counts` of each class.

    `counts` ascends. Also returns the logarithm of a bound on that weight.
    """
    k, remaining = len(counts), [counts[0] - 1, *counts[1:]]
    steps = absolute_bounds(parts)
    if sum(counts) > 1:
        alone = [c for c in range(k) if counts[c] == 1]
        steps[alone, alone] = 0
    # Each letter chooses the next; or else, each word has at most the largest weight of each step.
    words = log2_factorial(sum(remaining)) - sum(map(log2_factorial, remaining))
    bits = min(
        log2_product(steps.sum(axis=1), counts), log2_product(steps.max(axis=1), counts) + words
    )
    *strides, states = accumulate((count + 1 for count in remaining), mul, initial=1)
    limits = np.array(remaining, dtype=np.int64)
    stride = CHUNK_PRODUCTS // (k * k + 8)

    def image(modulus: int, root: int) -> Resumable[int]:
        weights, queues = residues(parts, modulus, root), np.zeros(sum(strides), dtype=np.uint64)
        for start in range(0, states, stride):
            stop = min(start + stride, states)
            total = extend_words(queues, limits, weights, start, stop, modulus)
            yield stop / states
        return total

    busy = sum(count / (count + 1) for count in remaining)
    work = Work(words=about(states) * (13 * k + 2.5 * busy * busy))  # fitted at 3 to 20 classes
    memory = 8 * about(sum(strides))
    moduli = Moduli(bits, len(parts) == 2, modulus)
    return moduli.in_turns(name, lambda _: image, work=work, memory=memory), bits
