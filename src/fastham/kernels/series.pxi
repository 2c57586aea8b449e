# Products of power series cut at a given length, in tiles of coefficients held in registers.
# Nearly all the time of the elimination sieve is spent here.

cdef enum:
    TILE = 8  # two multiply-add units with a latency of four cycles need eight running sums


cdef inline void product_tile(
    lanes* out, const lanes* start, const lanes* a, const lanes* b,
    Py_ssize_t first, int width, bint modular, Modulus modulus,
) noexcept nogil:
    # Coefficients first to first + width - 1 of start + a b. `width` is a constant once inlined.
    cdef lanes[TILE] sums
    cdef lanes x, y, z
    cdef const lanes* window
    cdef Py_ssize_t i = 0
    cdef int j, k
    for k in range(width):
        sums[k] = start[first + k]
    if first & 1:
        x = a[0]
        for k in range(width):
            sums[k] = sums[k] + x * b[first + k]
        i = 1
    while i < first:  # two coefficients of a at a time, so that each load from b serves twice
        x, y, window = a[i], a[i + 1], b + first - i - 1
        for k in range(width + 1):
            z = window[k]
            if k < width:
                sums[k] = sums[k] + y * z
            if k > 0:
                sums[k - 1] = sums[k - 1] + x * z
        i += 2
    for j in range(width):
        x = a[first + j]
        for k in range(j, width):
            sums[k] = sums[k] + x * b[k - j]
    for k in range(width):
        out[first + k] = reduce(sums[k], modulus) if modular else sums[k]


cdef inline void product_tiles(
    lanes* out, const lanes* start, const lanes* a, const lanes* b,
    Py_ssize_t length, bint modular, Modulus modulus,
) noexcept nogil:
    # The narrow tile takes the lowest coefficients, which have the fewest terms.
    cdef Py_ssize_t first = length & (TILE - 1)
    cdef int width
    for width in range(1, TILE):
        if width == first:
            product_tile(out, start, a, b, 0, width, modular, modulus)
    while first < length:
        product_tile(out, start, a, b, first, TILE, modular, modulus)
        first += TILE


cdef void add_modular_product(
    lanes* out, const lanes* start, const lanes* a, const lanes* b,
    Py_ssize_t length, const Modulus* modulus,
) noexcept nogil:
    product_tiles(out, start, a, b, length, True, modulus[0])


cdef void add_real_product(
    lanes* out, const lanes* start, const lanes* a, const lanes* b, Py_ssize_t length,
) noexcept nogil:
    product_tiles(out, start, a, b, length, False, make_modulus(0))
