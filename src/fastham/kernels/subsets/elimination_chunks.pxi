# One chunk of the elimination sieve. Its number fixes the first signs, the lanes of a vector take
# the next, and recursion the rest.

from cpython.bytearray cimport PyByteArray_FromStringAndSize

import threading

cdef object this_thread = threading.local()


cdef lanes* borrow(size_t count) except NULL:
    # `count` vectors, unset, until this thread's next call. A thread keeps its megabytes from chunk
    # to chunk: where freed memory goes straight back to the system, as in Dask's workers, the page
    # faults would add a fifth to the time.
    cdef bytearray space = getattr(this_thread, "space", None)
    cdef Py_ssize_t size = count * sizeof(lanes) + 64
    if space is None or len(space) < size:
        this_thread.space = space = PyByteArray_FromStringAndSize(NULL, size)
    # At the end, where a sanitizer sees an overrun.
    return <lanes*>(<uintptr_t>(<char*>space + len(space)) & ~(<uintptr_t>63)) - count


cdef void descend(Sieve* s, Node node, lanes weight) noexcept nogil:
    if s.count:
        limit_low_part(s, &node)
    if node.left == s.kept:
        close_cycles(s, &node, weight)
        return
    remove_vertex(s, &node, s.minus[node.left - 1], s.stride)
    node.left -= 1
    descend(s, node, weight)
    node.matrix = s.minus[node.left]
    descend(s, node, -weight)


cdef void scale_block(const Sieve* s, const Node* node, int vertices, lanes sign) noexcept nogil:
    cdef Py_ssize_t k, plane, index, length = s.n - node.left + 1
    cdef Py_ssize_t low = min(length, node.low)
    cdef lanes* series
    for index in range(count_slots(s, vertices)):
        for plane in range(s.parts + s.count):
            series = node.matrix + index * s.stride + plane * s.length
            for k in range(0 if plane < s.parts else low, low if plane < s.parts else length):
                series[k] = series[k] * sign


cdef void remove_with_sign(const Sieve* s, Node* node, lanes sign) noexcept nogil:
    # M + s T is s (s M + T). The other child is discarded, into the space for a leaf's halves.
    cdef bint negative = largest_lane(-sign) > 0
    if s.count:
        limit_low_part(s, node)
    if negative:
        scale_block(s, node, node.left - 1, sign)
    remove_vertex(s, node, s.halves, 0)
    node.left -= 1
    if negative:
        scale_block(s, node, node.left, sign)


cdef int sieve_chunk(
    Sieve* s, const double[:, :, ::1] parts, bint symmetric, int fixed, uint64_t chunk
) except -1:
    cdef Node node
    cdef lanes* entry
    cdef lanes sign, weight
    cdef int left, top, spread, bit, part, i, j
    cdef size_t slots
    s.n, s.parts, s.symmetric = parts.shape[1], parts.shape[0], symmetric
    s.kept = 4 if symmetric else 3
    if not (s.kept <= s.n == parts.shape[2] <= MOST_VERTICES and 1 <= s.parts <= 2):
        raise ValueError("the sieve cannot take this shape")
    s.length = s.n - s.kept + 1
    if not 0 <= fixed <= max(0, s.length - 2) <= fixed + 20:
        raise ValueError("a chunk cannot have this many signs")
    s.stride = (s.parts + s.count) * s.length | 1  # odd, to spread over the cache's sets
    spread = max(0, min(<int>LANE_BITS, s.length - 2 - fixed))
    top = max(s.kept, s.n - 1 - fixed - spread)  # vertices left when the recursion begins
    slots = 3 + count_slots(s, s.n)
    for left in range(s.kept, top):
        slots += count_slots(s, left)
    clear(&s.totals)
    s.spare = borrow((2 * s.n + 3) * s.length + slots * s.stride)
    with nogil:
        s.operands = s.spare + 3 * s.length
        s.halves = s.operands + 2 * s.n * s.length
        node = Node(s.halves + 3 * s.stride, s.n, s.length, s.length)
        s.minus[top - 1] = node.matrix + count_slots(s, s.n) * s.stride
        for left in range(top - 1, s.kept, -1):
            s.minus[left - 1] = s.minus[left] + count_slots(s, left) * s.stride
        for part in range(s.parts):
            for j in range(s.n):
                for i in range(j if symmetric else s.n):
                    if i != j:
                        entry = node.matrix + slot(s, i, j) * s.stride
                        entry[part * s.length] = splat(parts[part, i, j])
        weight = first_lanes(spread)
        for bit in range(-1, s.n - top - 1):
            if bit >= fixed:
                sign = lane_signs(bit - fixed)
            else:
                sign = splat(-1 if bit >= 0 and chunk >> bit & 1 else 1)
            remove_with_sign(s, &node, sign)
            weight = weight * sign
        descend(s, node, weight)
    return 0


def eliminate_floats(const double[:, :, ::1] parts, bint symmetric, int fixed, uint64_t chunk):
    """Sum the leaves whose `fixed` signs after the first are the bits of `chunk`.

    `parts` is a real matrix, or a real and an imaginary one. For a symmetric matrix the sum covers
    one direction of each cycle.
    """
    cdef Sieve s
    s.count = 0
    sieve_chunk(&s, parts, symmetric, fixed, chunk)
    return report(&s.totals)


def eliminate_integers(
    const double[:, :, ::1] parts, list moduli, bint symmetric, int fixed, uint64_t chunk
):
    """The same sum, up to multiples of each modulus, for one matrix of integers below 2^26."""
    cdef Sieve s
    cdef int which
    if not 1 <= len(moduli) <= MOST_MODULI or parts.shape[0] != 1:
        raise ValueError("the sieve cannot take these moduli")
    s.count, s.least_modulus = len(moduli), min(moduli)
    for which in range(s.count):
        s.moduli[which], s.residues[which] = make_modulus(moduli[which]), splat(0)
    sieve_chunk(&s, parts, symmetric, fixed, chunk)
    return [sum(map(int, lane_values(s.residues[which]))) for which in range(s.count)]
