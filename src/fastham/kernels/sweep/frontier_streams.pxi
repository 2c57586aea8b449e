# Streams: a level written out, or read back.
#
# After a heading come, for each task, the lengths of its segments and then the segments. A digest
# of all so far follows the heading, each list of lengths, and the end, so that nothing is used
# before it is checked. It starts from the graph and its weights, so a level suits no other sweep.
# It guards against accidents, not against forgery.

cdef enum:
    FORMAT = 1  # raise it whenever the words of a level change their meaning
    PIECE = 1 << 20  # bytes between looks at the clock: a few milliseconds


@cython.final
cdef class Transfer:
    """One description of the format, for both directions."""

    cdef:
        Level level
        bint reading
        object stream, poll, digest

    def __init__(self, Level level, stream, bint reading, poll):
        from hashlib import blake2b  # slow to import, and seldom needed

        cdef Rule rule = level.rule
        self.level, self.stream, self.reading, self.poll = level, stream, reading, poll
        graph = [rule.directed, rule.starts, rule.neighbours, rule.inward, rule.forced]
        numbers = level.numbers and level.numbers.describe()
        subject = FORMAT, sys.byteorder, type(rule).__name__, graph, numbers
        self.digest = blake2b(marshal.dumps(subject, 2))  # later versions encode object identity

    def run(self):
        cdef Level level = self.level
        cdef word lengths[MOST_TASKS]
        cdef size_t k, task, first
        self.carry(&level.position, <char*>(&level.scale + 1) - <char*>&level.position)
        self.check()
        if self.reading:
            level.make_table()
        for task in range(level.readers):
            first = task * level.writers
            for k in range(level.writers):
                lengths[k] = level.segments[first + k][0] if level.segments[first + k] else 0
            self.carry(lengths, level.writers * sizeof(word))
            self.check()
            for k in range(level.writers):
                if self.reading and lengths[k]:
                    level.make_segment(first + k, lengths[k])
                self.carry(level.segments[first + k], lengths[k] * sizeof(word))
        self.check()

    cdef int carry(self, void* place, size_t size) except -1:
        cdef bytes piece
        while size:  # a stream may take or give less than it is asked
            PyErr_CheckSignals()
            self.poll()
            if self.reading:
                piece = (self.stream.read(min(size, <size_t>PIECE)) or b"")[:size]
                if not piece:
                    raise InputError("the stored level of the sweep is cut short")
                memcpy(place, <char*>piece, len(piece))
            else:
                piece = (<char*>place)[:min(size, <size_t>PIECE)]
                piece = piece[:self.stream.write(piece) or 0]
                if not piece:
                    raise OSError("the stream takes no more of the sweep's level")
            self.digest.update(piece)
            place, size = <char*>place + len(piece), size - len(piece)
        return 0

    cdef int check(self) except -1:
        expected = self.digest.digest()
        found = bytearray(expected)
        self.carry(<char*>found, len(found))
        if found != expected:
            raise InputError("the stored level is damaged, or belongs to another sweep")
        return 0
