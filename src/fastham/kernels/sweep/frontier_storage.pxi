# Storage: levels, filters of patterns, and the account of their memory.
#
# A level is a table of segments, one for each task that wrote it and each that will read it. A
# segment is its length in words and then blocks.

cdef enum:
    HEADER = 3  # the words of a Block
    ALLOCATOR_WORDS = 2  # what malloc adds to a segment


cdef inline void* granted(void* memory) except NULL nogil:
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef class Ledger:
    """The bytes in use. `approve(bytes)` is called at each new peak, and raises to refuse it."""

    cdef:
        readonly size_t used, peak
        object approve

    def __init__(self, approve):
        self.approve = approve


cdef class Account:
    """Memory that stands in a ledger for as long as its holder lives."""

    cdef:
        Ledger ledger
        readonly size_t size  # bytes

    def __dealloc__(self):
        if self.ledger is not None:
            self.ledger.used -= self.size

    cdef int take(self, Py_ssize_t size) except -1:
        self.size += size
        self.ledger.used += size
        if self.ledger.used > self.ledger.peak:
            self.ledger.peak = self.ledger.used
            self.ledger.approve(self.ledger.used)
        return 0


@cython.final
cdef class Level(Account):
    """The states before the vertex `position`, with all that a sweep needs to go on from them."""

    cdef:
        Rule rule
        Numbers numbers
        word** segments  # by reader, then by writer
        bint kept, drained  # a step frees the segments as it reads them, unless they are kept
        # The fields from `position` to `scale` are the heading of a stream.
        readonly int64_t position
        readonly size_t words
        readonly size_t routes, moves  # the work of making it, on patterns and on states
        public size_t backward_steps  # a note of how far the sweep that prunes it had come
        size_t writers, readers, patterns
        Scale scale

    def __cinit__(self, Sweep sweep not None):
        self.rule, self.numbers, self.ledger = sweep.rule, sweep.numbers, sweep.ledger

    def __dealloc__(self):
        cdef size_t k
        for k in range(self.writers * self.readers if self.segments != NULL else 0):
            free(self.segments[k])
        free(self.segments)

    cdef int make_table(self) except -1:
        self.segments = <word**>granted(calloc(self.writers * self.readers, sizeof(word*)))
        return self.take(self.writers * self.readers * sizeof(word*))

    cdef word* make_segment(self, size_t index, size_t words) except NULL:
        self.take((words + ALLOCATOR_WORDS) * sizeof(word))
        self.segments[index] = <word*>granted(calloc(words, sizeof(word)))
        self.segments[index][0] = words
        return self.segments[index]

    cdef int make_first(self) except -1:
        """Hold the empty state with the number 1; or only its pattern, to sweep backwards."""
        self.writers = self.readers = self.patterns = 1
        self.make_table()
        if self.numbers is None:
            self.position, self.words = self.rule.n, 1 + HEADER
            self.make_segment(0, self.words)
            return 0
        self.scale.length = 1 + max(0, self.numbers.domain - POSITIVES)
        self.scale.extent, self.words = Extent(1, 1.0, 1.0, 0), 2 + HEADER + self.scale.length
        cdef word* segment = self.make_segment(0, self.words)
        (<Block*>(segment + 1))[0] = Block(Pattern(0, 0), 1, 1)
        if self.numbers.domain >= POSITIVES:
            add_double(segment + HEADER + 2, 1.0)
        else:
            segment[HEADER + 2] = 1
        return 0

    def keep(self):
        """Spare this level from the steps that read it, of any number of sweeps; returns it."""
        if self.drained:
            raise ValueError("the sweep has gone on from this level")
        self.kept = True
        return self

    def write(self, stream, poll):
        if self.drained:
            raise ValueError("the sweep has gone on from this level")
        Transfer(self, stream, False, poll).run()


@cython.final
cdef class PatternFilter(Account):
    """A Bloom filter. Its false positives merely keep a dead state a little longer."""

    cdef word[::1] bits

    def __init__(self, Ledger ledger, size_t patterns):
        self.ledger = ledger
        self.take((patterns // 4 + 1) * sizeof(word))
        self.bits = np.zeros(self.size // sizeof(word), np.uint64)

    cdef inline void add(self, word code) noexcept nogil:
        self.bits[high_product(code, self.bits.shape[0])] |= marks(code)

    cdef inline bint holds(self, word code) noexcept nogil:
        return not marks(code) & ~self.bits[high_product(code, self.bits.shape[0])]


cdef inline word marks(word code) noexcept nogil:
    cdef word one = 1
    return one << ((code >> 12) & 63) | one << ((code >> 18) & 63) | one << ((code >> 24) & 63)


cdef inline word scramble(Pattern pattern) noexcept nogil:
    cdef word mixed = pattern.a * GOLDEN + pattern.b * SILVER
    return (mixed ^ (mixed >> 32)) * GOLDEN
