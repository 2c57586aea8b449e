"""Asks the processor what it can run, from code that every processor can run."""

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #define SUPPORTS(feature) __builtin_cpu_supports(#feature) /* asks the operating system too */
    #else /* other processors have only the baseline, and other compilers only one lane */
    #define SUPPORTS(feature) 0
    #endif
    """
    const bint RUNS_AVX2 "(SUPPORTS(avx2) && SUPPORTS(fma))"
    const bint RUNS_AVX512 "(SUPPORTS(avx512f) && SUPPORTS(avx512dq))"


def runnable():
    """The instruction sets of this processor, slowest first."""
    if not RUNS_AVX2:
        return ["baseline"]
    return ["baseline", "avx2", "avx512"] if RUNS_AVX512 else ["baseline", "avx2"]
