# A leaf of the elimination sieve: the top coefficient of the cycles on the vertices that are left.
#
# It multiplies pairs of slots into halves. On four vertices these are the three perfect matchings,
# any two of which make an undirected cycle. On three they are the paths 0 1 2 and 0 2 1, which the
# arcs 2 0 and 1 0 close.

cdef int[2][3][2] HALVES = [[[0, 4], [2, 5], [0, 0]], [[0, 5], [1, 4], [2, 3]]]
cdef int[2] CLOSING = [3, 1]


cdef inline void close_floats(Sieve* s, const Node* leaf, lanes weight) noexcept nogil:
    cdef lanes* a
    cdef lanes* b
    cdef lanes real, imag
    cdef Py_ssize_t half, n = s.length
    for half in range(s.kept - 1):
        a = s.halves + half * s.stride
        if s.symmetric:
            b = s.halves + (half + 1) % 3 * s.stride
        else:
            b = leaf.matrix + CLOSING[half] * s.stride
        real = top_coefficient(a, b, n)
        if s.parts == 2:
            real = real - top_coefficient(a + n, b + n, n)
            imag = top_coefficient(a, b + n, n) + top_coefficient(a + n, b, n)
            add_to(&s.totals.imag, weight * imag)
            s.totals.norm = s.totals.norm + absolute(weight * imag)
        add_to(&s.totals.real, weight * real)
        s.totals.norm = s.totals.norm + absolute(weight * real)


cdef inline void close_residues(Sieve* s, const Node* leaf, lanes weight, int which) noexcept nogil:
    cdef Operands entries = Operands(s.operands, s.length)
    cdef lanes* a
    cdef lanes* b
    cdef lanes total = splat(0)
    cdef Py_ssize_t half, high = s.length - leaf.low
    if high:
        entries = take_operands(s, leaf, 0, which)
    for half in range(s.kept - 1):
        a = s.spare + half * s.length
        reduce_low(s, leaf, a, s.halves + half * s.stride, which)
        if high:
            modular_product(
                a + leaf.low, NULL, entries.first + HALVES[s.symmetric][half][0] * entries.stride,
                entries.first + HALVES[s.symmetric][half][1] * entries.stride,
                leaf.low, high, &s.moduli[which],
            )
    for half in range(s.kept - 1):
        if s.symmetric:
            b = s.spare + (half + 1) % 3 * s.length
        else:
            b = entries.first + CLOSING[half] * entries.stride
            if not high:
                reduce_low(s, leaf, b, leaf.matrix + CLOSING[half] * s.stride, which)
        a = s.spare + half * s.length
        total = total + reduce(top_coefficient(a, b, s.length), s.moduli[which])
    # A chunk has at most 2^20 leaves, each under 2^27: their sum is exact.
    s.residues[which] = s.residues[which] + weight * total


cdef void close_cycles(Sieve* s, const Node* leaf, lanes weight) noexcept nogil:
    cdef int half, which
    for half in range(s.kept - 1):
        low_product(
            s, s.halves + half * s.stride, NULL,
            leaf.matrix + HALVES[s.symmetric][half][0] * s.stride,
            leaf.matrix + HALVES[s.symmetric][half][1] * s.stride, leaf.low,
        )
    if s.count == 0:
        close_floats(s, leaf, weight)
    for which in range(s.count):
        close_residues(s, leaf, weight, which)
