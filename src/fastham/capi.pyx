"""The float permanent and Hamiltonian permanent for other Cython modules; see capi.pxd.

Up to 12 rows they need no GIL. Beyond that, for huge or tiny entries, or where the terms cancel,
they take it to plan the work and release it again for the sum, which runs on one thread.
"""

include "fastham/kernels/lanes/lanes.pxi"
include "fastham/kernels/lanes/numbers.pxi"
include "fastham/kernels/floats/accuracy.pxi"
include "fastham/kernels/subsets/small.pxi"


cdef double by_python(str name, const double* matrix, Py_ssize_t n) except? -1:
    import numpy as np

    import fastham

    if n < 0:
        raise fastham.InputError(f"a matrix cannot have {n} rows")
    cdef bytes entries = (<const char*>matrix)[:n * n * sizeof(double)]
    return getattr(fastham, name)(np.frombuffer(entries).reshape(n, n), threads=1)


cdef int compute(bint is_hamp, const double* matrix, Py_ssize_t n, double* out) except -1 nogil:
    cdef Layout layout = Layout(FLOAT64, <int>n, 8 * n, 8)
    cdef Answer answer = Answer(0, 0, INFINITY)
    if 0 <= n <= SMALL:
        if is_hamp:
            one_hamp(&layout, <const char*>matrix, &answer)
        else:
            permanents(&layout, <const char*>matrix, 0, 1, &answer)
    if answer.error == INFINITY:
        with gil:
            answer.real = by_python("hamp" if is_hamp else "permanent", matrix, n)
    out[0] = answer.real
    return 0


cdef int permanent(const double* matrix, Py_ssize_t n, double* result) except -1 nogil:
    return compute(False, matrix, n, result)


cdef int hamp(const double* matrix, Py_ssize_t n, double* result) except -1 nogil:
    return compute(True, matrix, n, result)
