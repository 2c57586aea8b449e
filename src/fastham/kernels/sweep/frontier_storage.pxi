# Storage: levels, the scratch space of a task, and the account of their memory.
#
# A level is a table of segments, one for each task that wrote it and each that will read it. A
# segment is its length in words and then blocks. A block is a pattern, a number of states, and for
# each state a record: its key and then its number.

cdef enum:
    HEADER = 3  # words before the records of a block
    ALLOCATOR_WORDS = 2  # what malloc adds to a segment


cdef class Ledger:
    """The bytes in use. `approve(bytes)` is called at each new peak, and raises to refuse it."""

    cdef:
        readonly size_t used, peak
        object approve

    def __init__(self, approve):
        self.approve = approve

    cdef int take(self, size_t size) except -1:
        self.used += size
        if self.used > self.peak:
            self.peak = self.used
            self.approve(self.used)
        return 0


cdef struct Buffer:
    void* data
    size_t size


cdef inline int reserve(Buffer* buffer, size_t size, Ledger ledger) except -1 nogil:
    """Make a buffer at least `size` bytes long, keeping what it holds."""
    cdef void* larger
    if size > buffer.size:
        size += size // 2
        with gil:
            ledger.take(size - buffer.size)
            larger = realloc(buffer.data, size)
            if larger == NULL:
                raise MemoryError
        buffer.data, buffer.size = larger, size
    return 0


@cython.final
cdef class Workspace:
    """What one task needs besides the levels; passed on from task to task."""

    cdef:
        Buffer routes, targets, route_table, state_table, keys, output, shares, parcels
        uint32_t stamp  # entries of state_table below this are left from earlier blocks
        size_t unpolled  # work since the last look at the clock
        size_t patterns, states, routes_taken, moves, freed  # tallies of the task in hand
        Extent extent
        char padding[64]  # keeps two threads' tallies off one cache line

    def __dealloc__(self):
        free(self.routes.data)
        free(self.targets.data)
        free(self.route_table.data)
        free(self.state_table.data)
        free(self.keys.data)
        free(self.output.data)
        free(self.shares.data)
        free(self.parcels.data)


@cython.final
cdef class Level:
    cdef:
        word** segments  # by reader, then by writer
        size_t writers, readers
        readonly size_t patterns, states, words
        readonly size_t routes, moves  # the work of making it, on patterns and on states

    def __cinit__(self, size_t writers, size_t readers):
        self.segments = <word**>calloc(writers * readers, sizeof(word*))
        if self.segments == NULL:
            raise MemoryError
        self.writers, self.readers = writers, readers

    def __dealloc__(self):
        cdef size_t k
        for k in range(self.writers * self.readers):
            free(self.segments[k])
        free(self.segments)

    cdef inline size_t table_bytes(self) noexcept:
        return self.writers * self.readers * sizeof(word*)


@cython.final
cdef class Sieve:
    """A Bloom filter of patterns. Its false positives merely keep a dead state a little longer."""

    cdef:
        word[::1] bits
        Ledger ledger
        readonly size_t size  # bytes

    def __init__(self, size_t patterns, Ledger ledger):
        self.ledger, self.size = ledger, (patterns // 4 + 1) * sizeof(word)
        ledger.take(self.size)
        self.bits = np.zeros(self.size // sizeof(word), np.uint64)

    def __dealloc__(self):
        if self.ledger is not None:
            self.ledger.used -= self.size

    cdef inline word* place(self, word code) noexcept nogil:
        return &self.bits[high_product(code, self.bits.shape[0])]

    cdef inline void add(self, word code) noexcept nogil:
        self.place(code)[0] |= marks(code)

    cdef inline bint holds(self, word code) noexcept nogil:
        return not marks(code) & ~self.place(code)[0]


cdef inline word marks(word code) noexcept nogil:
    cdef word one = 1
    return one << ((code >> 12) & 63) | one << ((code >> 18) & 63) | one << ((code >> 24) & 63)
