# Glynn's sum for integers, modulo numbers of up to 50 bits.
#
# The columns of a square matrix fall into groups whose sums multiply to at most 2^50. Those
# products are exact, and serve every modulus; only the product of the groups is modular. If a
# column's sum could pass 2^50 the matrix is *large*: it has one modulus p and is made of its
# residues. Each column is then a group, and the two parts of its sum are kept reduced, so that it
# is at most p + 4 <= 2^50.

from libc.math cimport fabs


cdef void add_exact_terms(
    Signs* s, const lanes* base, const lanes* table, lanes* products, lanes sign
) noexcept nogil:
    cdef lanes[PRODUCTS] terms
    cdef lanes total
    cdef Modulus modulus
    cdef Py_ssize_t t, group, which, j = 0
    for group in range(s.groups):
        for t in range(PRODUCTS):
            terms[t] = base[j] + table[j * PRODUCTS + t]
        j += 1
        while j < s.ends[group]:
            for t in range(PRODUCTS):
                terms[t] = terms[t] * (base[j] + table[j * PRODUCTS + t])
            j += 1
        for t in range(PRODUCTS):
            products[group * PRODUCTS + t] = terms[t]
    for which in range(s.moduli.count):
        modulus = s.moduli.each[which]
        for t in range(PRODUCTS):
            terms[t] = reduce(products[t], modulus)
        for group in range(1, s.groups):
            for t in range(PRODUCTS):
                terms[t] = modular_times(terms[t], products[group * PRODUCTS + t], modulus)
        total = splat(0)
        for t in range(PRODUCTS):
            total = total + s.weights[t] * terms[t]
        # Eight terms add up to at most 7 p, or 24 if p = 3, which `reduce` takes.
        s.residues[which] = reduce(s.residues[which] + sign * reduce(total, modulus), modulus)


cdef void group_columns(Signs* s) noexcept nogil:
    # Rounding is monotonic, so a product of integers that comes out at most 2^50 is true.
    cdef double product = 1, size, limit = 1125899906842624.0
    cdef Py_ssize_t i, j
    s.groups, s.large = 0, False
    if s.rows < s.columns:
        return
    for j in range(s.columns):
        size = 0
        for i in range(s.rows):
            size += fabs(s.matrix[i * s.columns + j])
        s.large = s.large or size > limit
        product *= max(1, size)
        if j == 0 or product > limit:
            s.groups, product = s.groups + 1, max(1, size)
        s.ends[s.groups - 1] = j + 1
    for j in range(s.columns if s.large else 0):
        s.groups, s.ends[j] = j + 1, j + 1


def glynn_integers(
    const double[:, ::1] matrix, list moduli, int fixed, const uint64_t[::1] patterns,
    const double[::1] weights,
):
    """The weighted sum of the terms with some `patterns` of `fixed` signs, for each modulus.

    The first sign is +1, of the first row; the others are those of the last rows. A rectangle is
    made of the residues of one modulus up to 2^24 - 3, so that its products stay below 2^52.
    """
    cdef Signs s
    cdef void* block
    cdef lanes* space
    cdef Py_ssize_t index
    cdef int which
    set_shape(&s, matrix.shape[0], matrix.shape[1], fixed - 1)
    set_moduli(&s.moduli, moduli)
    s.matrix = &matrix[0, 0]
    group_columns(&s)
    if len(patterns) != len(weights) or (len(moduli) > 1 and (s.large or not s.groups)):
        raise ValueError("Glynn's sum cannot take these patterns or moduli")
    with nogil:
        space = glynn_space(&s, 1, &block)
        for index in range(patterns.shape[0]):
            clear(&s.totals)
            memset(s.residues, 0, sizeof(s.residues))
            glynn_chunk(&s, <Real*>space, fixed - 1, patterns[index] >> 1)
            s.residues[0] = s.residues[0] + s.totals.real.high
            for which in range(s.moduli.count):
                add_weighted(&s.moduli, which, s.residues[which], splat(weights[index]))
        free(block)
    return report_residues(&s.moduli)
