"""Asks the processor what it can run, from code that every processor can run."""

cdef extern from "lanes/cpu.h":
    bint runs_avx2()
    bint runs_avx512()


def runnable():
    """The instruction sets of this processor, slowest first."""
    if not runs_avx2():
        return ["baseline"]
    return ["baseline", "avx2", "avx512"] if runs_avx512() else ["baseline", "avx2"]
