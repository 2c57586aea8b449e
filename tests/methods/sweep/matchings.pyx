"""A second rule for the sweep, to show that the engine needs no change for one: perfect matchings.

In a pattern, `a` marks the frontier vertices that are matched already.
"""

from libc.stdint cimport int64_t

from fastham.kernels.sweep._frontier cimport (
    Block, Pattern, Route, Rule, Step, add_transition, word,
)


cdef class MatchingRule(Rule):
    """Transition 0 passes over a vertex that is matched; each of the others matches it."""

    cdef int list_transitions(self, Step* step) except -1:
        cdef int64_t link
        add_transition(step, Pattern(0, 0), -1, -1)
        for link in range(self.starts[step.vertex], self.starts[step.vertex + 1]):
            add_transition(step, Pattern(self.slots[link], 0), link, -1)
        return 0

    cdef int routes_from(self, const Step* step, const Block* block, Route* routes) except -1 nogil:
        cdef word adds, matched = block.pattern.a
        cdef size_t k, count = 0
        if matched & step.own:
            routes[0] = Route(Pattern(matched ^ step.own, 0), block, 0, 0)
            return 1
        for k in range(1, step.count):
            adds = step.transitions[k].adds.a
            routes[count] = Route(Pattern(matched | adds, 0), block, k, 0)
            count += not matched & adds
        return count

    cdef int routes_into(self, const Step* step, const Block* block, Route* routes) except -1 nogil:
        cdef word adds, before, matched = block.pattern.a
        cdef size_t k, count = 0
        for k in range(0 if step.own else 1, step.count):
            adds = step.transitions[k].adds.a
            before = matched ^ adds
            routes[count] = Route(Pattern(before | (0 if k else step.own), 0), block, k, 0)
            count += not (before & (adds | step.entering))
        return count
