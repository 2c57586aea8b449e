# The proof, node by node, of how many coefficients of the elimination sieve are exact in doubles.
#
# Let the series m bound the absolute value of each coefficient of each entry. Then m + t m^2 bounds
# both children's, and every partial sum on the way to them; m^2 does so for a leaf's halves.
# Integers below 2^52 are exact and may be reduced. A bound is a sum of products of non-negative
# integers, and rounding is monotonic, so one that comes out below 2^52 is true.
#
# One bound for several levels would be cheaper, but loses over a coefficient a level; measured at
# 26 vertices, that costs more than it saves.

cdef inline double next_bound(const lanes* bound, Py_ssize_t k, bint leaf) noexcept nogil:
    # The bound for coefficient k of what the node makes, and of the node's own.
    if leaf:
        return largest_lane(larger(bound[k], top_coefficient(bound, bound, k + 1)))
    return largest_lane(bound[k] + top_coefficient(bound, bound, k))


cdef void limit_low_part(const Sieve* s, Node* node) noexcept nogil:
    # Lower `low` and `small` to what is safe for the next step, and take residues of what is lost.
    cdef lanes[MOST_VERTICES] bound
    cdef lanes first, second
    cdef lanes* series
    cdef Py_ssize_t k, index, which, length = s.n - node.left + 1
    cdef Py_ssize_t known = min(length, node.low), slots = count_slots(s, node.left)
    cdef bint leaf = node.left == s.kept
    cdef int low = node.low
    # A running maximum. The bounds from it then grow with k, so the searches start from the top.
    for k in range(known):
        first, second = splat(0), splat(0)
        for index in range(0, slots - 1, 2):
            first = larger(first, absolute(node.matrix[index * s.stride + k]))
            second = larger(second, absolute(node.matrix[(index + 1) * s.stride + k]))
        first = larger(first, absolute(node.matrix[(slots - 1) * s.stride + k]))
        bound[k] = larger(larger(first, second), bound[k - 1] if k else first)
    bound[known] = bound[known - 1]
    # Constant terms are entries below 2^26 or products of two, so they always pass.
    for k in range(min(length, low - 1), 0, -1):
        if next_bound(bound, k, leaf) < 4503599627370496.0:
            break
        low = k
    if s.count > 1:
        for k in range(min(known, node.small) - 1, -1, -1):
            if 2 * next_bound(bound, k, leaf) + 4 < s.least_modulus:
                break
            node.small = k
    for which in range(s.count if low < known else 0):
        for index in range(slots):
            series = node.matrix + index * s.stride
            for k in range(low, known):
                series[(1 + which) * s.length + k] = reduce(series[k], s.moduli[which])
    node.low = low
