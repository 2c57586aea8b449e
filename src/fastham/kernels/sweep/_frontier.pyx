"""The engine of the frontier sweep: sums over sets of a graph's edges, one vertex at a time.

A step decides the edges from one vertex to later ones; each way to do so is a *transition*. The
*frontier* is the later vertices that have an earlier neighbour, each in a *slot*. All that the
future needs of the edges chosen so far is a *state*: a *pattern* of two bits a slot, and a *key*.
What they mean is up to a *rule* (_frontier.pxd). A *level* holds every state with the total weight
of the ways to reach it. A sweep starts and ends in the state whose pattern and one-word key are 0.

States are kept in one block for each pattern. Whether a transition is allowed, and what it does to
a key, depends on the pattern alone. So the rule is asked about blocks, and the work on a state is
a few word operations and one look into a small hash table.

A sweep can also run backwards, on patterns only, to find those that can still be completed.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset

from fastham.kernels.bits cimport GOLDEN, SILVER, high_product, prefetch

import marshal
import sys

import numpy as np

from fastham._errors import InputError

include "frontier_rule.pxi"
include "frontier_numbers.pxi"
include "frontier_storage.pxi"
include "frontier_streams.pxi"
include "frontier_blocks.pxi"
include "frontier_tasks.pxi"


@cython.final
cdef class Sweep(Account):
    """A sweep forwards with `numbers`, or backwards without.

    A step is `begin`, then `work` on each task from any threads, then `end`. Long tasks call
    `poll`, which may raise. After any exception the sweep is of no more use.
    """

    cdef:
        readonly size_t routes, moves  # the work of all steps so far
        readonly size_t effort  # word operations to add one record, in the latest step
        readonly Level level
        Level following
        Rule rule
        Numbers numbers
        PatternFilter viable
        object poll
        list workers, digits
        bint forwards
        Arithmetic how
        Step* step
        Weight* weights  # by transition
        word next_touched

    def __init__(self, Rule rule not None, Numbers numbers, Ledger ledger not None, poll):
        self.rule, self.numbers, self.ledger, self.poll = rule, numbers, ledger, poll
        self.forwards, self.workers, self.effort = numbers is not None, [], 1
        self.step = <Step*>granted(malloc(sizeof(Step)))
        self.weights = <Weight*>granted(malloc(MOST_TRANSITIONS * sizeof(Weight)))
        self.level = Level(self)
        self.level.make_first()

    def __dealloc__(self):
        free(self.step)
        free(self.weights)

    def resume(self, start):
        """Go on from a kept level of this rule and these numbers, or from a stream with one."""
        cdef Level level
        if isinstance(start, Level):
            level = start
            if level.rule is not self.rule or level.numbers is not self.numbers or not level.kept:
                raise ValueError("the level was not kept, or belongs to another sweep")
            if level.ledger is not self.ledger:
                self.take(level.size)
        else:
            level = Level(self)
            Transfer(level, start, True, self.poll).run()
        self.level = level

    cpdef size_t begin(self, PatternFilter viable) except 0:
        """Start a step, which keeps only `viable` patterns, if given; returns the task count."""
        cdef Level level = self.level, made = Level.__new__(Level, self)
        cdef int64_t way = 1 if self.forwards else -1, vertex = level.position - (way < 0)
        cdef size_t k, readers
        self.step.vertex, self.step.count, self.viable = vertex, 0, viable
        self.step.own, self.step.entering = self.rule.own[vertex], self.rule.entering[vertex]
        self.rule.list_transitions(self.step)
        made.position, made.scale = level.position + way, level.scale
        self.next_touched = self.rule.touched[vertex + way] if vertex + way >= 0 else 0
        if self.forwards:
            self.digits = self.numbers.weigh(self.step, self.weights, &made.scale)
            self.how = Arithmetic(
                self.numbers.domain, level.scale.length, made.scale.length, self.numbers.modulus
            )
            self.effort = 1
            if self.how.domain == INTEGERS:
                for k in range(self.step.count):
                    self.effort = max(self.effort, self.weights[k].length)
            self.effort *= self.how.after
        readers = min(level.words // TASK_WORDS, <size_t>sqrt(level.words // SEGMENT_WORDS))
        made.writers, made.readers = level.readers, min(1 + readers, <size_t>MOST_TASKS)
        made.make_table()
        self.following, level.drained = made, not level.kept
        return level.readers

    cpdef int work(self, size_t task) except -1:
        cdef Worker worker = self.workers.pop() if self.workers else Worker(self)
        worker.sweep = self
        if self.level.words * self.effort < TASK_WORDS // 16:  # too brief to hand over the GIL
            worker.perform(task)
        else:
            with nogil:
                worker.perform(task)
        worker.sweep = None  # so that no loop of references keeps the levels alive
        self.workers.append(worker)
        return 0

    cpdef void end(self):
        self.level, self.following, self.viable = self.following, None, None
        self.routes += self.level.routes
        self.moves += self.level.moves

    def skim(self, size_t words, size_t budget):
        """Step forwards while levels have under `words` words; stop after about `budget` words."""
        cdef size_t task, spent = 0
        while self.level.position < self.rule.n and 0 < self.level.words < words and spent < budget:
            for task in range(self.begin(None)):
                self.work(task)
            spent += 64 + self.level.words * self.effort
            self.end()

    def total(self):
        """The number in the last level of a forward sweep, as `Numbers.read` has it; 0 if none."""
        cdef size_t k
        for k in range(self.level.writers * self.level.readers):
            if self.level.segments[k] != NULL:
                return self.numbers.read(self.level.segments[k] + HEADER + 2, &self.level.scale)
        return 0

    def make_filter(self):
        """The patterns in the level of a backward sweep."""
        cdef PatternFilter viable = PatternFilter(self.ledger, self.level.patterns)
        cdef Worker worker = Worker(self)
        cdef const word* segment
        cdef size_t k, block
        with nogil:
            for k in range(self.level.writers * self.level.readers):
                segment = self.level.segments[k]
                if segment != NULL:
                    for block in range((segment[0] - 1) // HEADER):
                        viable.add(scramble((<const Block*>(segment + 1))[block].pattern))
                    worker.spend(segment[0])
        return viable
