# Glynn's sum for floats of 13 to 18 rows in one step, where planning in Python would take longer
# than the sum. It scales rows by powers of two only, so it gives up wherever the terms cancel much.

from libc.math cimport frexp, rint


cdef enum:
    MIDDLING = 18


cdef bint on_grid(
    const Layout* layout, const char* data, double* out, int* exponent
) noexcept nogil:
    # Copy the parts, each row times a power of two that brings its sizes to about 1, and each
    # column rounded as algebra/_glynn.py does. False for extreme or non-finite entries, and for
    # whole ones, which deserve an exact answer.
    cdef int i, j, part, power, n = layout.n, parts = 2 if layout.element == COMPLEX128 else 1
    cdef double* place
    cdef double size, unit
    cdef bint whole = True
    exponent[0] = 0
    for i in range(n):
        size = 0
        for part in range(parts):
            for j in range(n):
                place = out + (part * n + i) * n + j
                memcpy(place, data + i * layout.row_step + j * layout.column_step + 8 * part, 8)
                size += fabs(place[0])
                whole = whole and place[0] == rint(place[0])
        if not 1e-100 < size < 1e100:
            return False
        unit = frexp(size, &power) / size
        exponent[0] += power
        for part in range(parts):
            for j in range(n):
                out[(part * n + i) * n + j] *= unit
    for part in range(parts):
        for j in range(n):
            place, size = out + part * n * n + j, 1e-200
            for i in range(n):
                size += fabs(place[i * n])
            frexp(size * (1 + 1e-12), &power)
            unit = ldexp(1, power - 53)
            for i in range(n):
                place[i * n] = rint(place[i * n] / unit) * unit
    return not whole


cdef inline double sum_of_lanes(lanes x) noexcept nogil:
    cdef double total = 0
    cdef int lane
    for lane in range(LANES):
        total += get_lane(x, lane)
    return total


cdef int middling_permanent(const Layout* layout, const char* data, double* value) except -1 nogil:
    # Fill value[0] and value[1], or return 0 if the estimated relative error is above 1e-11.
    cdef double[2 * MIDDLING * MIDDLING] matrix
    cdef Signs s
    cdef int exponent, part, parts = 2 if layout.element == COMPLEX128 else 1
    cdef double size, error
    if layout.element == INT64 or not on_grid(layout, data, matrix, &exponent):
        return 0
    s.rows = s.columns = layout.n
    s.matrix, s.modulus, s.reduce_after = matrix, make_modulus(0), NULL
    sum_signs(&s, parts, False, 0, 0)
    value[0] = sum_of_lanes(s.totals.real.high) + sum_of_lanes(s.totals.real.low)
    value[1] = sum_of_lanes(s.totals.imag.high) + sum_of_lanes(s.totals.imag.low)
    size = max(fabs(value[0]), fabs(value[1]))
    error = (layout.n + 8) * parts * ldexp(sum_of_lanes(s.totals.size), -53)
    if not (size > 1e-150 and error < 1e-11 * size):
        return 0
    exponent -= layout.n - 1
    for part in range(2):
        value[part] = ldexp(value[part], exponent)
    return 1e-300 < ldexp(size, exponent) < 1e300
