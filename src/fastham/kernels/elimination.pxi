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
# A chunk fixes the first signs, the lanes of a vector take the next, and recursion the rest.
# Modulo p, every stored coefficient has size at most h = p / 2 + 2, and no sum has more than n - 2
# products and one coefficient in it, so n h^2 <= 2^53 keeps all arithmetic exact.

cdef enum:
    MOST_VERTICES = 64


cdef struct Sieve:
    Totals totals
    Modulus modulus
    int n
    int kept  # the vertices at a leaf
    int parts  # 2 for complex series, whose imaginary part follows the real one
    bint symmetric
    bint modular
    # By the number of vertices left. A series there has one spare coefficient, which stays zero.
    lanes* matrix[MOST_VERTICES + 1]
    lanes* zero
    lanes* negated
    lanes* products  # three series, for a leaf


cdef inline Py_ssize_t count_slots(const Sieve* s, int vertices) noexcept nogil:
    return vertices * (vertices - 1) >> s.symmetric


cdef inline Py_ssize_t slot(const Sieve* s, int i, int j) noexcept nogil:
    # The entries among the first k vertices come first, so a slot is the same at every level.
    cdef int pair = (j * (j - 1) >> 1) + i if i < j else (i * (i - 1) >> 1) + j
    return pair if s.symmetric else 2 * pair + (i > j)


cdef inline Py_ssize_t room(const Sieve* s, int left) noexcept nogil:
    return s.n - left + 2


cdef inline lanes* entry(const Sieve* s, int left, int i, int j) noexcept nogil:
    return s.matrix[left] + slot(s, i, j) * s.parts * room(s, left)


cdef inline void add_product(
    Sieve* s, lanes* out, Py_ssize_t out_room, const lanes* start, const lanes* a, const lanes* b,
    Py_ssize_t length,
) noexcept nogil:
    # out = start + a b, where start, a and b have room for length + 1 coefficients.
    cdef Py_ssize_t k, imag = length + 1
    if s.modular:
        add_modular_product(out, start, a, b, length, &s.modulus)
        return
    add_real_product(out, start, a, b, length)
    if s.parts == 2:
        for k in range(length):
            s.negated[k] = -a[imag + k]
        add_real_product(out, out, s.negated, b + imag, length)
        add_real_product(out + out_room, start + imag, a, b + imag, length)
        add_real_product(out + out_room, out + out_room, a + imag, b, length)


cdef void remove_vertex(Sieve* s, int left) noexcept nogil:
    # Make the next level's matrix, for the sign +1.
    cdef int i, j, v = left - 1
    cdef Py_ssize_t length = s.n - left + 1
    for j in range(v):
        for i in range(j if s.symmetric else v):
            if i != j:
                add_product(
                    s, entry(s, v, i, j) + 1, length + 2, entry(s, left, i, j) + 1,
                    entry(s, left, i, v), entry(s, left, v, j), length,
                )


cdef inline void change_sign(Sieve* s, int left, lanes sign) noexcept nogil:
    # Turn the next level's matrix for +1 into that for `sign`, without repeating the products.
    cdef Py_ssize_t k, _series, size = room(s, left)
    cdef const lanes* old = s.matrix[left]
    cdef lanes* new = s.matrix[left - 1]
    cdef lanes rest = splat(1) - sign
    cdef Modulus modulus = s.modulus
    for _series in range(count_slots(s, left - 1) * s.parts):
        if s.modular:
            for k in range(1, size):
                new[k] = reduce(rest * old[k] + sign * new[k], modulus)
        else:
            for k in range(1, size):
                new[k] = rest * old[k] + sign * new[k]
        old += size
        new += size + 1


cdef inline lanes top_coefficient(const lanes* a, const lanes* b, Py_ssize_t length) noexcept nogil:
    cdef lanes even = splat(0), odd = splat(0)
    cdef Py_ssize_t k
    for k in range(0, length - 1, 2):
        even = even + a[k] * b[length - 1 - k]
        odd = odd + a[k + 1] * b[length - 2 - k]
    if length & 1:
        even = even + a[length - 1] * b[0]
    return even + odd


cdef inline void add_cycle(Sieve* s, const lanes* a, const lanes* b, lanes weight) noexcept nogil:
    # Add the top coefficient of a b, the two halves of a cycle on the kept vertices.
    cdef Py_ssize_t length = s.n - s.kept + 1, imag = length + 1
    cdef lanes term = weight * top_coefficient(a, b, length)
    if s.modular:  # a chunk has under 2^20 terms, each under 2^26: their sum is exact
        s.totals.real.high = s.totals.real.high + reduce(term, s.modulus)
        return
    if s.parts == 2:
        term = term - weight * top_coefficient(a + imag, b + imag, length)
        add_to(
            &s.totals.imag,
            weight * (top_coefficient(a, b + imag, length) + top_coefficient(a + imag, b, length)),
        )
    add_to(&s.totals.real, term)
    s.totals.size = s.totals.size + absolute(term)


cdef inline lanes* edge_pair(Sieve* s, int place, int i, int j, int k, int m) noexcept nogil:
    cdef Py_ssize_t size = room(s, s.kept)
    cdef lanes* out = s.products + place * s.parts * size
    add_product(s, out, size, s.zero, entry(s, s.kept, i, j), entry(s, s.kept, k, m), size - 1)
    return out


cdef void close_cycles(Sieve* s, lanes weight) noexcept nogil:
    cdef lanes* p
    cdef lanes* q
    cdef lanes* r
    if s.symmetric:  # each of the three undirected cycles is two of the three perfect matchings
        p = edge_pair(s, 0, 0, 1, 2, 3)
        q = edge_pair(s, 1, 0, 2, 1, 3)
        r = edge_pair(s, 2, 0, 3, 1, 2)
        add_cycle(s, p, q, weight)
        add_cycle(s, p, r, weight)
        add_cycle(s, q, r, weight)
    else:
        add_cycle(s, edge_pair(s, 0, 0, 1, 1, 2), entry(s, 3, 2, 0), weight)
        add_cycle(s, edge_pair(s, 0, 0, 2, 2, 1), entry(s, 3, 1, 0), weight)


cdef void descend(Sieve* s, int left, lanes weight) noexcept nogil:
    if left == s.kept:
        close_cycles(s, weight)
        return
    remove_vertex(s, left)
    descend(s, left - 1, weight)
    change_sign(s, left, splat(-1))
    descend(s, left - 1, -weight)


cdef void sieve_chunk(Sieve* s, int fixed, uint64_t chunk) noexcept nogil:
    cdef int bit, left = s.n
    cdef int spread = max(0, min(<int>LANE_BITS, s.n - s.kept - 1 - fixed))
    cdef lanes sign, weight = first_lanes(spread)
    if left > s.kept:
        remove_vertex(s, left)
        left -= 1
    for bit in range(fixed + spread):
        sign = lane_signs(bit - fixed) if bit >= fixed else splat(-1 if chunk >> bit & 1 else 1)
        remove_vertex(s, left)
        change_sign(s, left, sign)
        weight = weight * sign
        left -= 1
    descend(s, left, weight)


def elimination(
    const double[:, :, ::1] parts, double modulus, bint symmetric, int fixed, uint64_t chunk
):
    """Sum the leaves whose `fixed` signs after the first are the bits of `chunk`.

    `parts` is a real matrix, or a real and an imaginary one; `modulus` is 0 for floats. For a
    symmetric matrix the sum covers one direction of each cycle.
    """
    cdef Sieve s
    cdef void* block
    cdef lanes* free_space
    cdef int left, part, i, j
    cdef size_t count
    s.n, s.parts, s.symmetric = parts.shape[1], parts.shape[0], symmetric
    s.kept = 4 if symmetric else 3
    if not (s.kept <= s.n == parts.shape[2] <= MOST_VERTICES and 1 <= s.parts <= 2):
        raise ValueError("the sieve cannot take this shape")
    if not 0 <= fixed <= max(0, s.n - s.kept - 1):
        raise ValueError("more signs are fixed than there are")
    s.modular, s.modulus = modulus != 0, make_modulus(modulus)
    clear(&s.totals)
    count = 9 * s.n
    for left in range(s.kept, s.n + 1):
        count += count_slots(&s, left) * s.parts * room(&s, left)
    with nogil:
        s.zero = allocate(count, &block)
        s.negated = s.zero + 2 * s.n
        s.products = s.zero + 3 * s.n
        free_space = s.zero + 9 * s.n
        for left in range(s.kept, s.n + 1):  # constant terms are the same at every level
            s.matrix[left] = free_space
            free_space += count_slots(&s, left) * s.parts * room(&s, left)
            for part in range(s.parts):
                for j in range(left):
                    for i in range(j if symmetric else left):
                        if i != j:
                            entry(&s, left, i, j)[part * room(&s, left)] = splat(parts[part, i, j])
        sieve_chunk(&s, fixed, chunk)
        free(block)
    return report(&s.totals)
