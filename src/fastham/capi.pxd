# For other Cython modules: `from fastham.capi cimport hamp, permanent`.
#
# Each takes a row-major n x n matrix, stores the answer of the Python function of that name, and
# returns 0; or raises that function's exception and returns -1. The caller need not hold the GIL.

cdef int permanent(const double* matrix, Py_ssize_t n, double* result) except -1 nogil
cdef int hamp(const double* matrix, Py_ssize_t n, double* result) except -1 nogil
