# The small kernels applied straight to NumPy arrays, with no checks made in Python first.

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport strcmp


cdef bint open_small(
    object array, int dimensions, int most_rows, Py_buffer* view, Layout* layout
) except -1:
    # Whether `array` ends in small square matrices of a known type; if so, release `view` later.
    try:
        PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO)
    except (TypeError, ValueError, BufferError):
        return False
    layout.element = UNKNOWN
    if strcmp(view.format, "d") == 0:
        layout.element = FLOAT64
    elif strcmp(view.format, "Zd") == 0:
        layout.element = COMPLEX128
    elif view.itemsize == 8 and (strcmp(view.format, "l") == 0 or strcmp(view.format, "q") == 0):
        layout.element = INT64
    if (
        layout.element != UNKNOWN
        and view.ndim == dimensions
        and view.shape[dimensions - 2] == view.shape[dimensions - 1] <= most_rows
    ):
        layout.n = view.shape[dimensions - 1]
        layout.row_step = view.strides[dimensions - 2]
        layout.column_step = view.strides[dimensions - 1]
        return True
    PyBuffer_Release(view)
    return False


cdef object as_number(Element element, const double* value):
    if element == INT64:
        return <int64_t>value[0]
    return complex(value[0], value[1]) if element == COMPLEX128 else <object>value[0]


def small_hamp(array):
    """The Hamiltonian permanent of a small array, or None if the table cannot take it."""
    cdef Py_buffer view
    cdef Layout layout
    cdef double[2] value
    if not open_small(array, 2, SMALL, &view, &layout):
        return None
    try:
        done = one_hamp(&layout, <const char*>view.buf, value)
    finally:
        PyBuffer_Release(&view)
    return as_number(layout.element, value) if done else None


def small_permanent(array):
    """The permanent of a small square array, or None if it needs more care."""
    cdef Py_buffer view
    cdef Layout layout
    cdef double[2] value
    cdef unsigned char done
    if not open_small(array, 2, MIDDLING, &view, &layout):
        return None
    try:
        if layout.n <= SMALL:
            permanents(&layout, <const char*>view.buf, 0, 1, value, &done)
        else:
            with nogil:
                done = middling_permanent(&layout, <const char*>view.buf, value)
    finally:
        PyBuffer_Release(&view)
    return as_number(layout.element, value) if done else None


def small_permanents(stack, double[::1] values, unsigned char[::1] done):
    """Fill `values` for a stack of small matrices, and mark in `done` those that the table took."""
    cdef Py_buffer view
    cdef Layout layout
    if not len(done) or not open_small(stack, 3, SMALL, &view, &layout):
        return
    try:
        if not view.shape[0] == len(done) == len(values) >> (layout.element == COMPLEX128):
            raise ValueError("the outputs do not fit the stack")
        with nogil:
            permanents(
                &layout, <const char*>view.buf, view.strides[0], view.shape[0], &values[0], &done[0]
            )
    finally:
        PyBuffer_Release(&view)
