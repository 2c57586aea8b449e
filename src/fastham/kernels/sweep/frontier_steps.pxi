# Steps: the slots of the frontier, the patterns allowed on it, and the choices at each vertex.
#
# A pattern gives each slot two bits, one in `a` and one in `b`. Undirected: `a` says that its
# vertex has an edge, `b` that it has two. Directed: `a` says that it has its arc out, `b` in.
# Either way the ends of paths are a ^ b, and the vertex's status is a + 2 b.

cdef enum:
    # Two of the links to 64 slots, or an arc out with an arc in; then one link; then none.
    MOST_CHOICES = 64 * 64 + 2 * 64 + 1

cdef struct Pattern:
    word a, b

cdef struct Step:
    word own  # the slot of the vertex that leaves; none if no earlier vertex is its neighbour
    word entering  # the slots that its neighbours take up; `own` may be among them
    word touched  # `own` and the slots of all its later neighbours
    Pattern required, allowed  # the bits that a pattern before the step must have, and may have

cdef struct Choice:  # the edges that complete the vertex
    Pattern adds  # undirected: the neighbours are all in `a`
    int64_t first, second  # links, or -1
    Weight weight


cdef class Schedule:
    """A graph on three or more vertices, numbered in the order of the sweep.

    The links of vertex v, from starts[v] to starts[v + 1], are its edges to later `neighbours`.
    `inward` marks the arcs that point at v, `forced` the edges known to be in every cycle.
    Raises OverflowError if the frontier is ever wider than 64.
    """

    cdef:
        readonly int64_t n
        bint directed
        const int64_t[::1] starts
        const uint8_t[::1] inward, forced
        word[::1] slots  # by link
        Step* steps

    def __init__(self, bint directed, starts, const int64_t[::1] neighbours, inward, forced):
        self.n, self.directed = len(starts) - 1, directed
        self.starts, self.inward, self.forced = starts, inward, forced
        self.slots = np.zeros(len(neighbours), np.uint64)
        self.steps = <Step*>calloc(self.n + 1, sizeof(Step))
        if self.steps == NULL:
            raise MemoryError
        self.lay_out(neighbours)

    def __dealloc__(self):
        free(self.steps)

    cdef inline int sort_of(self, int64_t link, bint at_neighbour) noexcept:
        """Edges are tallied in two sorts: out and in, or else open and forced."""
        return self.inward[link] != at_neighbour if self.directed else self.forced[link]

    cdef int lay_out(self, const int64_t[::1] neighbours) except -1:
        cdef word[::1] slot_of = np.zeros(self.n, np.uint64)
        cdef int64_t[:, ::1] done = np.zeros((self.n, 2), np.int64)
        cdef int64_t[:, ::1] left = np.zeros((self.n, 2), np.int64)
        cdef int64_t vertex, link, other, least, most
        cdef word slot, vacant = ~<word>0
        cdef Step* step
        cdef Step* following
        for vertex in range(self.n):
            for link in range(self.starts[vertex], self.starts[vertex + 1]):
                left[vertex, self.sort_of(link, False)] += 1
                left[neighbours[link], self.sort_of(link, True)] += 1
        for vertex in range(self.n):
            step, following = &self.steps[vertex], &self.steps[vertex + 1]
            step.own = step.touched = slot_of[vertex]
            vacant |= step.own
            following.required = without(step.required, step.own)
            following.allowed = without(step.allowed, step.own)
            for link in range(self.starts[vertex], self.starts[vertex + 1]):
                other = neighbours[link]
                if not slot_of[other]:
                    if not vacant:
                        raise OverflowError("the frontier is wider than 64")
                    # In the slot just left, a path that grows keeps its place among the ends.
                    slot_of[other] = step.own if vacant & step.own else vacant & (0 - vacant)
                    vacant ^= slot_of[other]
                    step.entering |= slot_of[other]
                slot = self.slots[link] = slot_of[other]
                step.touched |= slot
                done[other, self.sort_of(link, True)] += 1
                left[other, self.sort_of(link, True)] -= 1
                if self.directed:
                    assign(&following.required, slot, not left[other, 0], not left[other, 1])
                    assign(&following.allowed, slot, done[other, 0] > 0, done[other, 1] > 0)
                else:
                    least = max(done[other, 1], 2 - left[other, 0] - left[other, 1])
                    most = min(done[other, 0] + done[other, 1], 2 - left[other, 1])
                    assign(&following.required, slot, least >= 1, least >= 2)
                    assign(&following.allowed, slot, most >= 1, most >= 2)
        return 0

    def count_patterns(self, const double[:, ::1] factors):
        """For the level after each step, sums over the patterns that its slots allow one by one.

        A pattern with k paths adds factors[k] to the level's row. Patterns with more than two edges
        for each step so far are left out.
        """
        sums = np.zeros((self.n, factors.shape[1]))
        cdef double[:, ::1] rows = sums
        cdef double ways[MOST_ENDS + 1][MOST_ENDS + 1]  # by the full vertices and the ends
        cdef double options[4]  # of a slot: whether it may have each status
        cdef int64_t vertex
        cdef int width, status, ends, full, most_full, column
        cdef word slots, slot
        cdef const Step* step
        with nogil:
            for vertex in range(self.n):
                step = &self.steps[vertex + 1]
                slots = step.allowed.a | step.allowed.b
                width = count_bits(slots)
                most_full = vertex + 1 if vertex + 1 < width else 0  # or they need no counting
                for full in range(most_full + 1):
                    memset(ways[full], 0, (width + 1) * sizeof(double))
                ways[0][0] = 1
                while slots:
                    slot = slots & (0 - slots)
                    slots ^= slot
                    for status in range(4):
                        options[status] = admits(step, slot, status)
                    options[2] *= self.directed
                    for full in range(most_full, -1, -1):
                        for ends in range(width, -1, -1):
                            ways[full][ends] *= options[0] + (0 if most_full else options[3])
                            if ends:
                                ways[full][ends] += ways[full][ends - 1] * (options[1] + options[2])
                            if full:
                                ways[full][ends] += ways[full - 1][ends] * options[3]
                for full in range(most_full + 1):
                    for ends in range(0, min(width, 2 * (vertex + 1 - full)) + 1, 2):
                        for column in range(factors.shape[1]):
                            rows[vertex, column] += ways[full][ends] * factors[ends // 2, column]
        return sums

    cdef void list_choices(self, int64_t vertex, Choice* choices, size_t* bounds) noexcept:
        """Fill in the choices for a vertex of status s, from bounds[s] to bounds[s + 1]."""
        cdef int64_t first, second, start = self.starts[vertex], stop = self.starts[vertex + 1]
        cdef Step* step = &self.steps[vertex]
        cdef size_t count = 0
        cdef int status
        for status in range(4):
            bounds[status] = count
            if (status and not step.own) or not admits(step, step.own, status):
                continue
            if status == 3:
                count = self.choose(choices, count, -1, -1)
                continue
            for first in range(start, stop):
                if status == 0:
                    for second in range(first + 1, stop):
                        if not self.directed or (
                            self.inward[first] != self.inward[second]
                            and self.slots[first] != self.slots[second]
                        ):
                            count = self.choose(choices, count, first, second)
                elif self.inward[first] == (status == 1) if self.directed else status == 1:
                    count = self.choose(choices, count, first, -1)
        bounds[4] = count

    cdef size_t choose(self, Choice* choices, size_t count, int64_t first, int64_t second) noexcept:
        """Append a choice; returns the new count."""
        cdef Choice* choice = &choices[count]
        choice.first, choice.second, choice.adds = first, second, Pattern(0, 0)
        while first >= 0:
            if self.directed and not self.inward[first]:
                choice.adds.b |= self.slots[first]
            else:
                choice.adds.a |= self.slots[first]
            first, second = second, -1
        return count + 1


cdef inline Pattern without(Pattern pattern, word slots) noexcept nogil:
    pattern.a &= ~slots
    pattern.b &= ~slots
    return pattern


cdef inline void assign(Pattern* pattern, word slot, bint a, bint b) noexcept nogil:
    pattern.a = (pattern.a & ~slot) | (slot if a else 0)
    pattern.b = (pattern.b & ~slot) | (slot if b else 0)


cdef inline word misfits(const Step* step, Pattern pattern) noexcept nogil:
    """The slots whose vertices could not have these edges before `step`, or not get the rest."""
    return (
        (step.required.a & ~pattern.a) | (step.required.b & ~pattern.b)
        | (pattern.a & ~step.allowed.a) | (pattern.b & ~step.allowed.b)
    )


cdef inline bint admits(const Step* step, word slot, int status) noexcept nogil:
    cdef Pattern pattern = Pattern(slot if status & 1 else 0, slot if status & 2 else 0)
    return not misfits(step, pattern) & slot


cdef inline word scramble(Pattern pattern) noexcept nogil:
    cdef word mixed = pattern.a * GOLDEN + pattern.b * SILVER
    return (mixed ^ (mixed >> 32)) * GOLDEN
