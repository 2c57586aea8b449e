"""The frontier sweep: sums over the Hamiltonian cycles of a graph, one vertex at a time.

A step gives a vertex the edges that it lacks, to later vertices. The *frontier* is the later
vertices that have an earlier neighbour. All that the future needs of the edges chosen so far is a
*state*: a *pattern*, which says how many edges each frontier vertex has, and a *pairing* of the
path ends among them. A *level* holds every state with the total weight of the ways to reach it.

States are kept in one block for each pattern. Whether a choice of edges is allowed, and what it
does to a pairing, depends on the pattern alone. So the work on a state is a few word operations
and one look into a small hash table. A step leaves most slots of the frontier untouched, and
patterns that differ there never meet: that splits a level into tasks that share nothing.

A sweep can also run backwards, on patterns only, to find those that can still be completed.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset

import numpy as np

ctypedef uint64_t word

cdef extern from "bits.h" nogil:
    const word NIBBLE_ONES, NIBBLE_LOWS, DEAD, GOLDEN, SILVER
    const uint32_t NO_ROUTE "UINT32_MAX"
    int count_bits(word x)
    void prefetch(const void* place)
    word high_product(word x, word y)

include "frontier_pairings.pxi"
include "frontier_numbers.pxi"
include "frontier_steps.pxi"
include "frontier_storage.pxi"
include "frontier_blocks.pxi"

cdef enum:
    TASK_WORDS = 1 << 14  # with its output, a task stays in a second-level cache of 1 MB
    SEGMENT_WORDS = 1 << 7  # on average, at least: there are as many segments as tasks squared
    MOST_TASKS = 1 << 10
    AHEAD = 1 << 8  # words to prefetch: the hardware does not follow the hops between headers
    BATCH = 1 << 9  # records whose keys are edited at a time
    POLL_WORK = 1 << 21  # word operations between looks at the clock: some milliseconds
    MOST_ITEMS = 1 << 29  # routes in a task, or records into a block: their indices have 32 bits

cdef struct Route:  # from a block, by one choice
    Pattern target
    const word* source
    uint32_t choice, next  # the next route to the same target

cdef struct Parcel:  # a block on its way into a segment
    size_t reader, length


cdef inline int table_bits(size_t entries) noexcept nogil:
    cdef int bits = 4
    while (<size_t>1 << bits) < entries:
        bits += 1
    return bits


@cython.final
cdef class Sweep:
    """A sweep forwards with `numbers`, or backwards without.

    A step is `begin`, then `work` on each task from any threads, then `end`. Long tasks call
    `poll`, which may raise. After any exception the sweep is of no more use.
    """

    cdef:
        readonly int64_t position  # the level lies before this vertex
        readonly size_t routes, moves  # the work of all steps so far
        readonly Level level
        Level following
        Schedule schedule
        Numbers numbers
        Ledger ledger
        Sieve sieve
        object poll
        list workspaces
        bint forwards
        const Step* step
        word next_touched
        Choice* choices
        size_t bounds[5]
        readonly size_t effort  # word operations to add one record, in the latest step

    def __init__(self, Schedule schedule, Numbers numbers, Ledger ledger, poll):
        self.schedule, self.numbers, self.ledger, self.poll = schedule, numbers, ledger, poll
        self.forwards, self.workspaces, self.effort = numbers is not None, [], 1
        self.position = 0 if self.forwards else schedule.n
        self.choices = <Choice*>malloc(MOST_CHOICES * sizeof(Choice))
        self.level = Level(1, 1)
        cdef size_t words = 1 + HEADER + (1 + numbers.how.after if self.forwards else 0)
        cdef word* segment = <word*>calloc(words, sizeof(word))
        self.level.segments[0] = segment
        if self.choices == NULL or segment == NULL:
            raise MemoryError
        ledger.take((words + ALLOCATOR_WORDS) * sizeof(word) + self.level.table_bytes())
        segment[0], self.level.words, self.level.patterns = words, words, 1
        if self.forwards:
            segment[HEADER] = self.level.states = 1
            numbers.write_one(segment + HEADER + 2)

    def __dealloc__(self):
        free(self.choices)

    cpdef size_t begin(self, Sieve sieve) except 0:
        """Start a step, which keeps only patterns in `sieve`, if any; returns the task count."""
        cdef int64_t vertex = self.position if self.forwards else self.position - 1
        cdef size_t k, readers, words = self.level.words
        self.step, self.sieve = &self.schedule.steps[vertex], sieve
        self.schedule.list_choices(vertex, self.choices, self.bounds)
        if self.forwards:
            self.next_touched = self.step[1].touched
            self.numbers.prepare(self.choices, self.bounds[4])
            self.effort = 1
            if self.numbers.how.ring == INTEGERS:
                for k in range(self.bounds[4]):
                    self.effort = max(self.effort, self.choices[k].weight.length)
            self.effort *= self.numbers.how.after
        else:
            self.next_touched = (self.step - 1).touched if vertex else 0
        readers = min(words // TASK_WORDS, <size_t>sqrt(words // SEGMENT_WORDS))
        readers = min(1 + readers, <size_t>MOST_TASKS)
        self.following = Level.__new__(Level, self.level.readers, readers)
        self.ledger.take(self.following.table_bytes())
        return self.level.readers

    cpdef int work(self, size_t task) except -1:
        cdef Workspace space = self.workspaces.pop() if self.workspaces else Workspace()
        cdef Level made = self.following
        cdef size_t words
        cdef Extent* extent
        space.patterns = space.states = space.routes_taken = space.moves = space.freed = 0
        space.extent = Extent(0, INFINITY, 0.0, 0)
        if self.level.words * self.effort < TASK_WORDS // 16:  # too brief to hand over the GIL
            words = self.perform(task, space)
        else:
            with nogil:
                words = self.perform(task, space)
        made.words += words
        made.patterns += space.patterns
        made.states += space.states
        made.routes += space.routes_taken
        made.moves += space.moves
        if self.forwards:
            extent = &self.numbers.extent
            extent.top |= space.extent.top
            extent.least = min(extent.least, space.extent.least)
            extent.most = max(extent.most, space.extent.most)
            extent.summands = max(extent.summands, space.extent.summands)
        self.workspaces.append(space)
        return 0

    cpdef void end(self):
        self.ledger.used -= self.level.table_bytes()
        self.level, self.following, self.sieve = self.following, None, None
        self.routes += self.level.routes
        self.moves += self.level.moves
        self.position += 1 if self.forwards else -1

    def skim(self, size_t words, size_t budget):
        """Step forwards while levels have under `words` words; stop after about `budget` words."""
        cdef size_t task, spent = 0
        while self.position < self.schedule.n and 0 < self.level.words < words and spent < budget:
            for task in range(self.begin(None)):
                self.work(task)
            spent += 64 + self.level.words * self.effort
            self.end()

    def total(self):
        """The number in the last level of a forward sweep, or 0 if the level is empty.

        A float comes with its error in roundings: a bound for POSITIVES, and otherwise a sample.
        """
        cdef size_t k
        for k in range(self.level.writers * self.level.readers):
            if self.level.segments[k] != NULL:
                return self.numbers.read(self.level.segments[k] + HEADER + 2)
        return 0

    def make_sieve(self):
        """The patterns in the level of a backward sweep."""
        cdef Sieve sieve = Sieve(self.level.patterns, self.ledger)
        cdef Workspace space = Workspace()
        cdef const word* segment
        cdef size_t k, block
        with nogil:
            for k in range(self.level.writers * self.level.readers):
                segment = self.level.segments[k]
                if segment != NULL:
                    for block in range((segment[0] - 1) // HEADER):
                        sieve.add(scramble((<const Pattern*>(segment + 1 + block * HEADER))[0]))
                    self.spend(space, segment[0])
        return sieve

    cdef inline int spend(self, Workspace space, size_t work) except -1 nogil:
        space.unpolled += work
        if space.unpolled > POLL_WORK:
            space.unpolled = 0
            with gil:
                PyErr_CheckSignals()
                self.poll()
        return 0

    cdef Py_ssize_t perform(self, size_t task, Workspace space) except -1 nogil:
        """Turn one task's segments into segments of the next level; returns their words."""
        cdef word** segments = self.level.segments + task * self.level.writers
        cdef size_t k, words = 0
        for k in range(self.level.writers):
            if segments[k] != NULL:
                self.list_routes(segments[k], space)
        cdef size_t targets = self.group_routes(space)
        for k in range(targets):
            words = self.build_block((<uint32_t*>space.targets.data)[k], words, space)
        for k in range(self.level.writers):
            if segments[k] != NULL:
                space.freed += (segments[k][0] + ALLOCATOR_WORDS) * sizeof(word)
                free(segments[k])
                segments[k] = NULL
        return self.distribute(task, words, space)

    cdef int list_routes(self, const word* segment, Workspace space) except -1 nogil:
        cdef const word* block = segment + 1
        cdef size_t length = self.numbers.how.before if self.forwards else 0
        cdef size_t count = space.routes_taken
        cdef Route* routes
        cdef const word* fetched = segment
        while block < segment + segment[0]:
            while fetched < segment + min(segment[0], <word>(block - segment + AHEAD)):
                prefetch(fetched)
                fetched += 8
            if count > MOST_ITEMS:
                raise MemoryError
            reserve(&space.routes, (count + self.bounds[4] + 1) * sizeof(Route), self.ledger)
            routes = <Route*>space.routes.data + count
            if self.forwards:
                count += self.routes_from(block, routes)
            else:
                count += self.routes_into(block, routes)
            block += HEADER + block[2] * (key_words(count_bits(block[0] ^ block[1])) + length)
            self.spend(space, self.bounds[4])
        space.routes_taken = count
        return 0

    cdef inline size_t routes_from(self, const word* block, Route* routes) noexcept nogil:
        cdef Pattern adds, after, before = Pattern(block[0], block[1])
        cdef int status = ((before.a & self.step.own) != 0) + 2 * ((before.b & self.step.own) != 0)
        cdef size_t choice, count = 0
        cdef word clash
        if before.a == before.b and self.position and status != 3:
            return 0  # no ends: the cycle is closed, and this vertex is not on it
        before = without(before, self.step.own)
        for choice in range(self.bounds[status], self.bounds[status + 1]):
            adds = self.choices[choice].adds
            if self.schedule.directed:
                clash = (before.a & adds.a) | (before.b & adds.b)
            else:
                clash, adds.b = before.b & adds.a, before.a & adds.a
            after = Pattern(before.a | adds.a, before.b | adds.b)
            routes[count] = Route(after, block, choice, NO_ROUTE)
            count += not (clash | misfits(self.step + 1, after))
        return count

    cdef inline size_t routes_into(self, const word* block, Route* routes) noexcept nogil:
        cdef Pattern adds, before, after = Pattern(block[0], block[1])
        cdef size_t choice, count = 0
        cdef word clash
        cdef int status
        for status in range(4):
            for choice in range(self.bounds[status], self.bounds[status + 1]):
                adds = self.choices[choice].adds
                clash = (adds.a & ~after.a) | (adds.b & ~after.b)
                if not self.schedule.directed:
                    adds = Pattern(adds.a & ~after.b, adds.a & after.b)
                before = Pattern(after.a ^ adds.a, after.b ^ adds.b)
                clash |= (before.a | before.b) & self.step.entering
                assign(&before, self.step.own, status & 1, status & 2)
                clash |= (before.a == before.b) & (self.position > 1) & (status != 3)
                routes[count] = Route(before, block, choice, NO_ROUTE)
                count += not (clash | misfits(self.step, before))
        return count

    cdef Py_ssize_t group_routes(self, Workspace space) except -1 nogil:
        """Chain the routes by target, and list the first of each; returns how many those are."""
        cdef Route* routes = <Route*>space.routes.data
        cdef size_t k, slot, targets = 0, count = space.routes_taken
        cdef bint ordered = self.forwards and self.numbers.how.ring >= POSITIVES
        if self.sieve is not None:
            count = 0
            for k in range(space.routes_taken):
                routes[count] = routes[k]
                count += self.sieve.holds(scramble(routes[k].target))
                self.spend(space, 4)
        cdef int bits = table_bits(3 * count)
        reserve(&space.route_table, sizeof(uint32_t) << bits, self.ledger)
        reserve(&space.targets, count * sizeof(uint32_t), self.ledger)
        cdef uint32_t* table = <uint32_t*>space.route_table.data  # the first route to a target
        cdef uint32_t* firsts = <uint32_t*>space.targets.data
        cdef uint32_t* place
        cdef Pattern target, other
        memset(table, 0xFF, sizeof(uint32_t) << bits)
        for k in range(count):
            target = routes[k].target
            slot = scramble(target) >> (64 - bits)
            while table[slot] != NO_ROUTE:
                other = routes[table[slot]].target
                if not (other.a ^ target.a) | (other.b ^ target.b):
                    break
                slot = (slot + 1) & ((<size_t>1 << bits) - 1)
            firsts[targets] = slot
            targets += table[slot] == NO_ROUTE
            # Floats are added in the order of the choices, which no split into tasks can change.
            place = &table[slot]
            while ordered and place[0] != NO_ROUTE and routes[place[0]].choice < routes[k].choice:
                place = &routes[place[0]].next
            routes[k].next, place[0] = place[0], k
            self.spend(space, 8)
        for k in range(targets):
            firsts[k] = table[firsts[k]]
        return targets

    cdef Py_ssize_t build_block(self, uint32_t first, size_t at, Workspace space) except -1 nogil:
        """Write a target's block at word `at` of the output; returns where the next one goes."""
        cdef const Route* routes = <Route*>space.routes.data
        cdef Pattern target = routes[first].target
        cdef word before, changed, after = target.a ^ target.b
        cdef size_t done, batch, source_stride, stride = 0, arriving = 0, ways = 0
        cdef uint32_t route = first
        cdef const word* source
        cdef const Choice* choice
        cdef Edit edit
        cdef Block block = Block(NULL, 0, key_words(count_bits(after)), NULL, 0, 0, 0)
        if self.forwards:
            stride = block.key_words + self.numbers.how.after
            while route != NO_ROUTE:
                arriving += routes[route].source[2]
                ways += 1
                route = routes[route].next
            space.moves += arriving
            self.clear_table(&block, arriving, space)
            route = first
        else:
            route = NO_ROUTE
        reserve(&space.output, (at + HEADER + (arriving + 1) * stride) * sizeof(word), self.ledger)
        cdef word* header = <word*>space.output.data + at
        block.records = header + HEADER
        while route != NO_ROUTE:
            source, choice = routes[route].source, &self.choices[routes[route].choice]
            before, changed = source[0] ^ source[1], choice.adds.a | choice.adds.b
            edit = edit_between(before, after, before & (changed | self.step.own), after & changed)
            done, source_stride = 0, key_words(edit.ends_before) + self.numbers.how.before
            while done < source[2]:
                batch = min(source[2] - done, <size_t>(BATCH if self.effort < BATCH else 1))
                merge(
                    &block, edit, source + HEADER + done * source_stride, batch,
                    <word*>space.keys.data, arriving == source[2], &choice.weight,
                    &self.numbers.how,
                )
                self.spend(space, batch * self.effort + 8)
                done += batch
            route = routes[route].next
        if self.forwards:
            if not block.count:
                return at
            space.stamp += block.count
            # A route leads one state to a given one, unless it joins two ends. Their mates are
            # then paired with each other, and the first of them tells the state.
            ways = min(ways * max(1, count_bits(after)), arriving - block.count + 1)
            space.extent.summands = max(space.extent.summands, ways)
            measure(&space.extent, block.records + stride - 1, stride, block.count,
                    self.numbers.how.ring)
        header[0], header[1], header[2] = target.a, target.b, block.count
        space.patterns += 1
        space.states += block.count
        return at + HEADER + block.count * stride

    cdef int clear_table(self, Block* block, size_t entries, Workspace space) except -1 nogil:
        if entries > MOST_ITEMS:
            raise MemoryError
        cdef int bits = max(10, table_bits((8 if entries < BATCH else 2) * entries))
        if space.state_table.size < sizeof(uint32_t) << bits or space.stamp > MOST_ITEMS:
            reserve(&space.keys, BATCH * key_words(MOST_ENDS) * sizeof(word), self.ledger)
            reserve(&space.state_table, sizeof(uint32_t) << bits, self.ledger)
            memset(space.state_table.data, 0, space.state_table.size)
            space.stamp = 1
        block.table, block.stamp = <uint32_t*>space.state_table.data, space.stamp
        block.mask, block.shift = (<size_t>1 << bits) - 1, 64 - bits
        return 0

    cdef Py_ssize_t distribute(self, size_t task, size_t words, Workspace space) except -1 nogil:
        """Copy the output's blocks into one segment for each task of the next step."""
        cdef size_t readers = self.following.readers, writers = self.following.writers
        cdef size_t k, reader, length, needed = 0, at = 0
        cdef size_t number = self.numbers.how.after if self.forwards else 0
        cdef word* output = <word*>space.output.data
        cdef word** segments = self.following.segments + task
        cdef word* segment
        reserve(&space.shares, readers * sizeof(size_t), self.ledger)
        cdef size_t* shares = <size_t*>space.shares.data
        reserve(&space.parcels, space.patterns * sizeof(Parcel), self.ledger)
        cdef Parcel* parcels = <Parcel*>space.parcels.data
        memset(shares, 0, readers * sizeof(size_t))
        for k in range(space.patterns):
            length = key_words(count_bits(output[at] ^ output[at + 1])) + number
            length = HEADER + output[at + 2] * length
            reader = high_product(
                scramble(without(Pattern(output[at], output[at + 1]), self.next_touched)), readers
            )
            parcels[k] = Parcel(reader, length)
            needed += length + (0 if shares[reader] else 1 + ALLOCATOR_WORDS)
            shares[reader] += length
            at += length
        with gil:
            self.ledger.used -= space.freed
            self.ledger.take(needed * sizeof(word))
        for reader in range(readers):
            if shares[reader]:
                segment = <word*>malloc((1 + shares[reader]) * sizeof(word))
                if segment == NULL:
                    raise MemoryError
                segment[0], segments[reader * writers] = 1, segment
        for k in range(space.patterns):
            segment, length = segments[parcels[k].reader * writers], parcels[k].length
            memcpy(segment + segment[0], output, length * sizeof(word))
            segment[0] += length
            output += length
            self.spend(space, length)
        return words
