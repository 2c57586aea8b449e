# The promise that every float answer keeps. The small kernels ask here, and so does
# arithmetic/_accuracy.py on behalf of every other route.

from libc.math cimport ldexp


cdef double ROUNDING = 2.0**-53  # the most relative error of one operation


cdef inline bint keeps_promise(double error, bint non_negative, int rows) noexcept nogil:
    # Whether an answer may stand, given its error relative to the computed value. `rows` counts
    # those of its longest sum over subsets, whose terms cancel more with each row whatever the
    # matrix. The last factor is for the final rounding, and for measuring against the true value.
    cdef double promise = 1e-10 if non_negative else 1e-8
    if rows > 30 and not non_negative:
        promise = ldexp(promise, (rows - 30) // 2)
    return error <= promise * (0.9999 - error)
