# Tasks: making a share of the next level from a share of this one.
#
# A step leaves most slots of the frontier untouched, and patterns that differ there never meet:
# that splits a level into tasks that share nothing.

cdef enum:
    TASK_WORDS = 1 << 14  # with its output, a task stays in a second-level cache of 1 MB
    SEGMENT_WORDS = 1 << 7  # on average, at least: there are as many segments as tasks squared
    MOST_TASKS = 1 << 10  # so the table of segments stays within 8 MB
    AHEAD = 1 << 8  # words to prefetch: the hardware does not follow the hops between headers
    BATCH = 1 << 9  # records whose keys are edited at a time
    POLL_WORK = 1 << 21  # word operations between looks at the clock: some milliseconds
    MOST_ITEMS = 1 << 29  # routes in a task, or records into a block: their indices have 32 bits

cdef struct Buffer:
    void* data
    size_t size

cdef struct Parcel:  # a block on its way into a segment
    size_t reader, length


cdef inline int table_bits(size_t entries) noexcept nogil:
    cdef int bits = 4
    while (<size_t>1 << bits) < entries:
        bits += 1
    return bits


@cython.final
cdef class Worker(Account):
    """Does one task at a time, and passes its scratch space on to the next."""

    cdef:
        Sweep sweep
        object poll
        Buffer routes, targets, route_table, state_table, keys, output, shares, parcels
        uint32_t stamp  # entries of state_table below this are left from earlier blocks
        size_t unpolled  # work since the last look at the clock
        size_t patterns, routes_taken, moves, freed  # tallies of the task in hand
        Extent extent
        char padding[64]  # keeps two threads' tallies off one cache line

    def __init__(self, Sweep sweep):
        self.ledger, self.poll = sweep.ledger, sweep.poll

    def __dealloc__(self):
        cdef void* held[8]
        held[:] = [self.routes.data, self.targets.data, self.route_table.data, self.keys.data,
                   self.state_table.data, self.output.data, self.shares.data, self.parcels.data]
        for k in range(8):
            free(held[k])

    cdef inline int reserve(self, Buffer* buffer, size_t size) except -1 nogil:
        """Make a buffer at least `size` bytes long, keeping what it holds."""
        if size > buffer.size:
            size += size // 2
            with gil:
                self.take(size - buffer.size)
                buffer.data = granted(realloc(buffer.data, size))
            buffer.size = size
        return 0

    cdef inline int spend(self, size_t work) except -1 nogil:
        self.unpolled += work
        if self.unpolled > POLL_WORK:
            self.unpolled = 0
            with gil:
                PyErr_CheckSignals()
                self.poll()
        return 0

    cdef int perform(self, size_t task) except -1 nogil:
        """Turn one task's segments into segments of the next level."""
        cdef size_t k, words = 0, writers = self.sweep.level.writers
        cdef word** segments = self.sweep.level.segments + task * writers
        self.patterns = self.routes_taken = self.moves = self.freed = 0
        self.extent = Extent(0, INFINITY, 0.0, 0)
        for k in range(writers):
            if segments[k] != NULL:
                self.list_routes(segments[k])
        cdef size_t targets = self.group_routes()
        for k in range(targets):
            words = self.build_block((<uint32_t*>self.targets.data)[k], words)
        for k in range(writers):
            if segments[k] != NULL and self.sweep.level.drained:
                self.freed += segments[k][0] + ALLOCATOR_WORDS
                free(segments[k])
                segments[k] = NULL
        return self.distribute(task, words)

    cdef int list_routes(self, const word* segment) except -1 nogil:
        cdef const Step* step = self.sweep.step
        cdef const word* fetched = segment
        cdef const Block* block
        cdef Route* routes
        cdef size_t at = 1, count = self.routes_taken
        while at < segment[0]:
            while fetched < segment + min(segment[0], at + AHEAD):
                prefetch(fetched)
                fetched += 8
            if count > MOST_ITEMS:
                raise MemoryError
            self.reserve(&self.routes, (count + step.count + 1) * sizeof(Route))
            block, routes = <const Block*>(segment + at), <Route*>self.routes.data + count
            if self.sweep.forwards:
                count += self.sweep.rule.routes_from(step, block, routes)
            else:
                count += self.sweep.rule.routes_into(step, block, routes)
            at += block_words(block, self.sweep.how.before)
            self.spend(step.count)
        self.routes_taken = count
        return 0

    cdef Py_ssize_t group_routes(self) except -1 nogil:
        """Chain the routes by target, and list the first of each; returns how many those are."""
        cdef Route* routes = <Route*>self.routes.data
        cdef size_t k, slot, transition, targets = 0, count = self.routes_taken
        cdef bint ordered = self.sweep.how.domain >= POSITIVES
        if self.sweep.viable is not None:
            count = 0
            for k in range(self.routes_taken):
                routes[count] = routes[k]
                count += self.sweep.viable.holds(scramble(routes[k].target))
                self.spend(4)
        cdef int bits = table_bits(3 * count)
        self.reserve(&self.route_table, sizeof(uint32_t) << bits)
        self.reserve(&self.targets, count * sizeof(uint32_t))
        cdef uint32_t* table = <uint32_t*>self.route_table.data  # the first route to a target
        cdef uint32_t* firsts = <uint32_t*>self.targets.data
        cdef uint32_t* place
        cdef Pattern target, other
        memset(table, 0xFF, sizeof(uint32_t) << bits)
        for k in range(count):
            target, transition = routes[k].target, routes[k].transition
            slot = scramble(target) >> (64 - bits)
            while table[slot] != NO_ROUTE:
                other = routes[table[slot]].target
                if not (other.a ^ target.a) | (other.b ^ target.b):
                    break
                slot = (slot + 1) & ((<size_t>1 << bits) - 1)
            firsts[targets] = slot
            targets += table[slot] == NO_ROUTE
            # Floats are added in the order of the transitions, which no split into tasks changes.
            place = &table[slot]
            while ordered and place[0] != NO_ROUTE and routes[place[0]].transition < transition:
                place = &routes[place[0]].next
            routes[k].next, place[0] = place[0], k
            self.spend(8)
        for k in range(targets):
            firsts[k] = table[firsts[k]]
        return targets

    cdef Py_ssize_t build_block(self, uint32_t first, size_t at) except -1 nogil:
        """Write a target's block at word `at` of the output; returns where the next one goes."""
        cdef const Route* routes = <Route*>self.routes.data
        cdef const Arithmetic* how = &self.sweep.how
        cdef Keys keys = self.sweep.rule.keys_of(routes[first].target)
        cdef size_t stride = keys.words + how.after, arriving = 0, ways = 0
        cdef uint32_t route = first
        cdef Builder builder
        if not self.sweep.forwards:  # a pattern without states
            self.reserve(&self.output, (at + HEADER) * sizeof(word))
            (<Block*>(<word*>self.output.data + at))[0] = Block(routes[first].target, 0, 0)
            self.patterns += 1
            return at + HEADER
        while route != NO_ROUTE:
            arriving += routes[route].source.count
            ways += 1
            route = routes[route].next
        self.moves += arriving
        self.clear_table(&builder, arriving)
        self.reserve(&self.output, (at + HEADER + (arriving + 1) * stride) * sizeof(word))
        cdef Block* block = <Block*>(<word*>self.output.data + at)
        builder.records, builder.count, builder.key_words = <word*>(block + 1), 0, keys.words
        route = first
        while route != NO_ROUTE:
            self.follow(&routes[route], &builder, ways == 1)
            route = routes[route].next
        if not builder.count:
            return at
        self.stamp += builder.count
        ways = min(ways * keys.fan_in, arriving - builder.count + 1)
        self.extent.summands = max(self.extent.summands, ways)
        measure(&self.extent, builder.records + stride - 1, stride, builder.count, how.domain)
        block[0] = Block(routes[first].target, builder.count, keys.words)
        self.patterns += 1
        return at + HEADER + builder.count * stride

    cdef inline int follow(self, const Route* route, Builder* builder, bint alone) except -1 nogil:
        """Add the records of a route's source into the block."""
        cdef size_t left = route.source.count, effort = self.sweep.effort
        cdef Effect effect
        cdef Batch batch
        batch.records, batch.keys = <const word*>(route.source + 1), <word*>self.keys.data
        batch.stride = route.source.key_words + self.sweep.how.before
        while left:
            batch.count = min(left, <size_t>(BATCH if effort < BATCH else 1))
            effect = self.sweep.rule.edit(self.sweep.step, route, &batch)
            merge(builder, &batch, effect, alone, &self.sweep.weights[route.transition],
                  &self.sweep.how)
            self.spend(batch.count * effort + 8)
            batch.records += batch.count * batch.stride
            left -= batch.count
        return 0

    cdef int clear_table(self, Builder* builder, size_t entries) except -1 nogil:
        if entries > MOST_ITEMS:
            raise MemoryError
        cdef int bits = max(10, table_bits((8 if entries < BATCH else 2) * entries))
        if self.state_table.size < sizeof(uint32_t) << bits or self.stamp > MOST_ITEMS:
            self.reserve(&self.keys, BATCH * MOST_KEY_WORDS * sizeof(word))
            self.reserve(&self.state_table, sizeof(uint32_t) << bits)
            memset(self.state_table.data, 0, self.state_table.size)
            self.stamp = 1
        builder.table, builder.stamp = <uint32_t*>self.state_table.data, self.stamp
        builder.mask, builder.shift = (<size_t>1 << bits) - 1, 64 - bits
        return 0

    cdef int distribute(self, size_t task, size_t words) except -1 nogil:
        """Copy the output's blocks into one segment for each task of the next step."""
        cdef size_t readers = self.sweep.following.readers, writers = self.sweep.following.writers
        cdef size_t k, reader, length, needed = 0
        cdef word* output = <word*>self.output.data
        cdef word** segments = self.sweep.following.segments + task
        cdef word* segment
        cdef word touched = self.sweep.next_touched
        cdef const Block* block = <const Block*>output
        self.reserve(&self.shares, readers * sizeof(size_t))
        cdef size_t* shares = <size_t*>self.shares.data
        self.reserve(&self.parcels, self.patterns * sizeof(Parcel))
        cdef Parcel* parcels = <Parcel*>self.parcels.data
        memset(shares, 0, readers * sizeof(size_t))
        for k in range(self.patterns):
            length = block_words(block, self.sweep.how.after)
            reader = high_product(scramble(without(block.pattern, touched)), readers)
            parcels[k] = Parcel(reader, length)
            needed += length + (0 if shares[reader] else 1 + ALLOCATOR_WORDS)
            shares[reader] += length
            block = <const Block*>(<const word*>block + length)
        with gil:
            self.hand_in(self.sweep.following, words, needed)
        for reader in range(readers):
            if shares[reader]:
                segment = <word*>granted(malloc((1 + shares[reader]) * sizeof(word)))
                segment[0], segments[reader * writers] = 1, segment
        for k in range(self.patterns):
            segment, length = segments[parcels[k].reader * writers], parcels[k].length
            memcpy(segment + segment[0], output, length * sizeof(word))
            segment[0] += length
            output += length
            self.spend(length)
        return 0

    cdef int hand_in(self, Level made, size_t words, size_t needed) except -1:
        """Add the task's tallies to the levels, which the GIL guards."""
        cdef Extent* extent = &made.scale.extent
        made.words += words
        made.patterns += self.patterns
        made.routes += self.routes_taken
        made.moves += self.moves
        extent.top |= self.extent.top
        extent.least = min(extent.least, self.extent.least)
        extent.most = max(extent.most, self.extent.most)
        extent.summands = max(extent.summands, self.extent.summands)
        self.sweep.level.take(-<Py_ssize_t>(self.freed * sizeof(word)))
        return made.take(needed * sizeof(word))
