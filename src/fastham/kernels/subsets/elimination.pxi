# The elimination sieve: the subset sum of Algorithm 4.3 with its work shared down a binary tree.
#
# Keep a matrix M of power series in t, at first A. Removing the last vertex v with a sign s gives
#
#     M'[i][j] = M[i][j] + s t M[i][v] M[v][j]    (i != j),
#
# cut at t^d after d removals. With three vertices left (four, if A is symmetric), take the
# coefficient of t^d in their Hamiltonian permanent. Summed over all signs but the first, each
# leaf times the product of its signs, only walks that use every later vertex an odd number of
# times survive, and degree d then leaves each removed vertex used once: 2^(d-1) hamp A.
#
# The child for +1 overwrites its parent, and the child for -1 goes to a matrix kept for its level.
#
# A series is stored as planes of `length` coefficients. Floats have one plane, and complex numbers
# two. Integers have one for their `low` first coefficients, which are proved exact in doubles and
# so are computed once for all moduli, and one for the residues of the others modulo each modulus.
# Signs keep most coefficients small, so the low part is most of the work. A residue modulo p has
# absolute value at most h = p / 2 + 2, and no sum has more than n - 2 products and one residue in
# it, so n h^2 <= 2^53 keeps the residues exact too.

cdef enum:
    MOST_VERTICES = 64
    MOST_MODULI = 8


cdef struct Sieve:
    Totals totals  # for floats
    lanes residues[MOST_MODULI]  # for integers
    Modulus moduli[MOST_MODULI]
    double least_modulus
    int count  # of moduli
    int parts  # 2 for complex numbers
    int n
    int kept  # the vertices at a leaf
    bint symmetric
    Py_ssize_t length  # of a series at a leaf
    Py_ssize_t stride  # between series in a matrix
    lanes* minus[MOST_VERTICES]  # by the number of vertices left
    lanes* operands  # residues of whole series, one plane each
    lanes* halves  # three series, for a leaf
    lanes* spare  # three planes


cdef struct Node:
    lanes* matrix
    int left  # vertices
    int low
    int small  # the first coefficients, which are their own residue for every modulus


cdef struct Operands:
    lanes* first
    Py_ssize_t stride


cdef inline Py_ssize_t count_slots(const Sieve* s, int vertices) noexcept nogil:
    return vertices * (vertices - 1) >> s.symmetric


cdef inline Py_ssize_t slot(const Sieve* s, int i, int j) noexcept nogil:
    # The entries among the first k vertices come first, so a slot is the same at every level.
    cdef int pair = (j * (j - 1) >> 1) + i if i < j else (i * (i - 1) >> 1) + j
    return pair if s.symmetric else 2 * pair + (i > j)


cdef inline void reduce_low(
    const Sieve* s, const Node* node, lanes* out, const lanes* series, int which
) noexcept nogil:
    # After the first modulus, `out` already has the small coefficients.
    cdef Modulus modulus = s.moduli[which]
    cdef Py_ssize_t k
    for k in range(node.small if which else 0, node.low):
        out[k] = reduce(series[k], modulus)


cdef Operands take_operands(
    const Sieve* s, const Node* node, Py_ssize_t start, int which
) noexcept nogil:
    # All residues, for modulus number `which`, of the node's series from slot `start` on. Several
    # moduli take turns in one buffer, which then stays in the cache.
    cdef lanes* series = node.matrix + start * s.stride
    cdef lanes* out
    cdef Operands operands = Operands(s.operands, s.length)
    cdef Py_ssize_t k, index
    if s.count == 1:
        operands = Operands(series + s.length, s.stride)
    for index in range(count_slots(s, node.left) - start):
        out = operands.first + index * operands.stride
        reduce_low(s, node, out, series, which)
        if s.count > 1:
            for k in range(node.low, s.n - node.left + 1):
                out[k] = series[(1 + which) * s.length + k] + splat(0)  # a bare copy calls memcpy
        series += s.stride
    return operands


cdef void complex_product(
    const Sieve* s, lanes* out, lanes* minus, const lanes* a, const lanes* b, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k, part, place
    cdef lanes term
    cdef lanes* first = s.spare
    cdef lanes* second = s.spare + s.length
    for part in range(2):
        plain_product(first, NULL, a, b + part * s.length, count)
        plain_product(second, NULL, a + s.length, b + (1 - part) * s.length, count)
        for k in range(count):
            term, place = first[k] + second[k] * (2.0 * part - 1), part * s.length + k
            if minus == NULL:
                out[place] = term
            else:
                minus[place] = out[place] - term
                out[place] = out[place] + term


cdef inline void low_product(
    const Sieve* s, lanes* out, lanes* minus, const lanes* a, const lanes* b, Py_ssize_t count
) noexcept nogil:
    if s.parts == 2:
        complex_product(s, out, minus, a, b, count)
    elif count:
        plain_product(out, minus, a, b, count)


cdef void remove_vertex(
    const Sieve* s, const Node* node, lanes* minus, Py_ssize_t minus_stride
) noexcept nogil:
    # Make the matrices of both children.
    cdef int i, j, which, part, v = node.left - 1
    cdef Py_ssize_t here, plane, length = s.n - v, pivot = count_slots(s, v)
    cdef Operands pivots
    cdef lanes* out
    cdef lanes* other
    for j in range(v):
        for i in range(j if s.symmetric else v):
            if i != j:
                here = slot(s, i, j)
                out, other = node.matrix + here * s.stride, minus + here * minus_stride
                for part in range(s.parts):
                    other[part * s.length] = out[part * s.length]
                    if length < node.low:
                        out[part * s.length + length] = splat(0)
                low_product(
                    s, out + 1, other + 1, node.matrix + slot(s, i, v) * s.stride,
                    node.matrix + slot(s, v, j) * s.stride, min(length, node.low - 1),
                )
    for which in range(s.count if node.low <= length else 0):
        pivots, plane = take_operands(s, node, pivot, which), (1 + which) * s.length
        for j in range(v):
            for i in range(j if s.symmetric else v):
                if i != j:
                    here = slot(s, i, j)
                    out = node.matrix + here * s.stride + plane
                    out[length] = splat(0)
                    modular_product(
                        out + node.low, minus + here * minus_stride + plane + node.low,
                        pivots.first + (slot(s, i, v) - pivot) * pivots.stride,
                        pivots.first + (slot(s, v, j) - pivot) * pivots.stride,
                        node.low - 1, length - node.low + 1, &s.moduli[which],
                    )
