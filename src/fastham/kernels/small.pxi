# Textbook tables over subsets for matrices of at most 12 rows, where a call's overhead counts.
#
# They only add products of entries. So non-negative floats lose nothing to cancellation, and
# integers are exact in doubles while the product of the row sums is below 2^53.

from libc.math cimport fabs, ldexp
from libc.string cimport memcpy


cdef enum:
    SMALL = 12
    WIDTH = 16  # of a row, in whole vectors
    PLANE = SMALL * WIDTH

cdef enum Element:
    UNKNOWN
    INT64
    FLOAT64
    COMPLEX128

ctypedef fused plain:
    Real
    Complex


cdef struct Layout:
    Element element
    int n
    Py_ssize_t row_step
    Py_ssize_t column_step


cdef bint gather(const Layout* layout, const char* data, double* out, int apart) noexcept nogil:
    # Copy a matrix to out[(i * WIDTH + j) * apart], its imaginary parts one PLANE further on, and
    # say whether doubles can carry its table. For floats that means finite entries whose products
    # of n stay within 2^-960 and 2^960; there are fewer than 2^29 of those.
    cdef double[2] value
    cdef double size, row_sum, bound = 1, largest = ldexp(1, 960 // max(layout.n, 1))
    cdef double smallest = 1 / largest
    cdef const char* place
    cdef int64_t whole
    cdef int i, j
    cdef bint fits = True
    for i in range(layout.n):
        row_sum = 0
        for j in range(layout.n):
            place = data + i * layout.row_step + j * layout.column_step
            if layout.element == INT64:
                memcpy(&whole, place, 8)
                value[0] = <double>whole
            else:
                memcpy(value, place, 8)
            size = fabs(value[0])
            out[(i * WIDTH + j) * apart] = value[0]
            if layout.element == COMPLEX128:
                memcpy(value + 1, place + 8, 8)
                size += fabs(value[1])
                out[(PLANE + i * WIDTH + j) * apart] = value[1]
            fits &= (size <= largest) & ((size >= smallest) | (size == 0))
            row_sum += size
        bound *= max(row_sum, 1.0)
    # Rounding is monotonic, so the computed bound is below 2^53 only if the true one is.
    return bound < 9007199254740992.0 if layout.element == INT64 else fits


cdef void permanent_table(const lanes* matrix, int n, plain* table) noexcept nogil:
    # table[S] is the permanent of the columns S and the first |S| rows: one matrix to a lane.
    cdef unsigned char[1 << SMALL] size
    cdef const lanes* row
    cdef plain total, value
    cdef unsigned int columns, rest, j
    memset(table, 0, sizeof(plain))
    table[0].real = splat(1)
    size[0] = 0
    for columns in range(1, 1u << n):
        size[columns] = size[columns & (columns - 1)] + 1
        row = matrix + (size[columns] - 1) * WIDTH
        total = scaled(table[0], splat(0))
        rest = columns
        while rest:
            j = lowest_bit(rest)
            rest &= rest - 1
            value.real = row[j]
            if plain is Complex:
                value.imag = row[PLANE + j]
            total = plus_product(total, value, table[columns ^ (1u << j)])
        table[columns] = total


cdef int permanents(
    const Layout* layout, const char* data, Py_ssize_t step, Py_ssize_t count,
    double* values, unsigned char* done,
) except -1 nogil:
    # Fill values (two doubles a matrix, if complex) and say which matrices were within range.
    cdef int lane, filled, parts = 2 if layout.element == COMPLEX128 else 1
    cdef Py_ssize_t batch, first
    cdef void* block
    cdef lanes* matrix = allocate(parts * (PLANE + (1 << layout.n)), &block, False)
    cdef lanes* table = matrix + parts * PLANE
    cdef lanes* answer = table + parts * ((1 << layout.n) - 1)
    for first in range(parts):  # lanes that are not filled must not hold slow denormal numbers
        memset(matrix + first * PLANE, 0, layout.n * WIDTH * sizeof(lanes))
    for batch in range((count + LANES - 1) // LANES):
        first = batch * LANES
        filled = min(<Py_ssize_t>LANES, count - first)
        for lane in range(filled):
            done[first + lane] = gather(
                layout, data + (first + lane) * step, <double*>matrix + lane, LANES
            )
        if parts == 2:
            permanent_table(matrix, layout.n, <Complex*>table)
        else:
            permanent_table(matrix, layout.n, <Real*>table)
        for lane in range(filled):
            values[parts * (first + lane)] = get_lane(answer[0], lane)
            if parts == 2:
                values[2 * (first + lane) + 1] = get_lane(answer[1], lane)
    free(block)
    return 0


cdef inline void path_table(const lanes* matrix, int n, int parts, lanes* table) noexcept nogil:
    # Held and Karp: row S, column k is the weight of the paths from the last vertex through S to k.
    cdef lanes[2 * WIDTH] sums
    cdef const double* before
    cdef const lanes* arcs
    cdef unsigned int through, rest, j
    cdef int k, vectors = WIDTH // LANES, imag = PLANE // LANES
    for k in range(parts * vectors):
        table[k] = matrix[k // vectors * imag + (n - 1) * vectors + k % vectors]
    for through in range(1, 1u << (n - 1)):
        for k in range(parts * vectors):
            sums[k] = splat(0)
        rest = through
        while rest:
            j = lowest_bit(rest)
            rest &= rest - 1
            before = <const double*>(table + (through ^ (1u << j)) * parts * vectors) + j
            arcs = matrix + j * vectors
            for k in range(vectors):
                sums[k] = sums[k] + before[0] * arcs[k]
                if parts == 2:
                    sums[k] = sums[k] - before[WIDTH] * arcs[imag + k]
                    sums[vectors + k] = (
                        sums[vectors + k] + before[0] * arcs[imag + k] + before[WIDTH] * arcs[k]
                    )
        for k in range(parts * vectors):
            table[through * parts * vectors + k] = sums[k]


cdef int one_hamp(const Layout* layout, const char* data, double* value) except -1 nogil:
    # Fill value[0] and value[1], or return 0 if the matrix is out of range.
    cdef int part, n = layout.n, parts = 2 if layout.element == COMPLEX128 else 1
    cdef size_t rows = (1 << n) >> 1
    cdef void* block
    cdef lanes* matrix = allocate(parts * (PLANE + WIDTH * rows) // LANES, &block, False)
    cdef lanes* table = matrix + parts * PLANE // LANES
    memset(matrix, 0, 8 * parts * PLANE)
    cdef bint done = gather(layout, data, <double*>matrix, 1)
    value[0] = value[1] = 0
    if done and n:
        if parts == 2:
            path_table(matrix, n, 2, table)
        else:
            path_table(matrix, n, 1, table)
        for part in range(parts):
            value[part] = (<double*>table)[((rows - 1) * parts + part) * WIDTH + n - 1]
    free(block)
    return done
