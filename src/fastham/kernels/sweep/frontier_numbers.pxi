# Numbers: the total weight of the partial solutions behind each state, in words after its key.

cpdef enum Ring:
    COUNTS  # integers in two's complement, as many words as the level needs; all weights are 1
    INTEGERS  # the same, with any integer weights
    RESIDUES  # one word, for a modulus below 2 ** 63
    POSITIVES  # a double; the level holds a common power of two
    REALS  # a double and its noise
    COMPLEXES  # two doubles, and the upper halves of the two of their noise

# Positive weights cannot cancel, so counting the roundings on the way to a state bounds its error.
# For other weights such a bound is a share of the sum for |A|, which outgrows the answer
# exponentially along the graph. So each number carries its *noise* instead: a sample of its error,
# in roundings. Each operation adds a pseudo-random number as large as its own error can be, each
# weight is jittered by a rounding, and later operations carry the noise just as they carry errors.

# Doubles are normal down to 2 ** -1022. Weights and values are scaled to at most about 1, so no
# product underflows while the ranges of the two, in bits, add up to less than this.
cdef enum:
    FLOAT_RANGE = 960

cdef struct Weight:
    const word* digits  # INTEGERS: the magnitude
    size_t length
    bint negative
    word residue, quotient  # RESIDUES: the weight, and 2 ** 64 times it over the modulus
    double real, imag
    double jitter  # between -1 and 1
    word salt

cdef struct Arithmetic:
    Ring ring
    size_t before, after  # words in a number, at the two levels
    word modulus

cdef struct Extent:  # of the numbers in a level
    word top  # integers: the union of the bits in which the top words differ from their signs
    double least, most  # floats: magnitudes other than zero
    size_t summands  # floats: the most that went into one state


cdef inline double as_double(const word* place) noexcept nogil:
    cdef double value
    memcpy(&value, place, sizeof(double))
    return value


cdef inline void add_double(word* place, double term) noexcept nogil:
    term += as_double(place)
    memcpy(place, &term, sizeof(double))


cdef inline double from_bits(word bits) noexcept nogil:
    return as_double(&bits)


cdef inline word upper_half(double value) noexcept nogil:
    """Rounded to 20 binary places, which is plenty for noise."""
    cdef word bits
    memcpy(&bits, &value, sizeof(double))
    return (bits + (<word>1 << 31)) >> 32


cdef inline double noise_part(word noise, bint imaginary) noexcept nogil:
    return from_bits(noise << 32 if imaginary else noise >> 32 << 32)


cdef inline double uniform(word bits) noexcept nogil:
    """Between -1 and 1, from the top bits of a hash."""
    return <double><int64_t>bits * 2.0**-63


cdef inline void add_float_product(
    word* total, const word* value, const Weight* weight, Ring ring
) noexcept nogil:
    cdef double real = as_double(value), imag, real_noise, imag_noise, size
    if ring == POSITIVES:
        add_double(total, real * weight.real)
        return
    # Like a true rounding error, the random number depends on the operands alone.
    cdef word bits = ((value[0] ^ weight.salt) * GOLDEN + total[0]) * SILVER
    if ring == REALS:
        real_noise = (as_double(value + 1) + weight.jitter * real) * weight.real
        real *= weight.real
        size = fabs(real) + fabs(as_double(total))
        add_double(total, real)
        add_double(total + 1, real_noise + size * uniform(bits))
        return
    bits = (bits ^ value[1]) * GOLDEN
    imag = as_double(value + 1)
    real_noise = noise_part(value[2], False) + weight.jitter * real
    imag_noise = noise_part(value[2], True) + weight.jitter * imag
    real, imag = real * weight.real - imag * weight.imag, real * weight.imag + imag * weight.real
    size = fabs(real) + fabs(imag) + fabs(as_double(total)) + fabs(as_double(total + 1))
    add_double(total, real)
    add_double(total + 1, imag)
    real = real_noise * weight.real - imag_noise * weight.imag
    imag = real_noise * weight.imag + imag_noise * weight.real
    real += size * uniform(bits) + noise_part(total[2], False)
    imag += size * uniform(bits << 16) + noise_part(total[2], True)
    total[2] = upper_half(real) << 32 | upper_half(imag)


cdef inline word sign_word(word top) noexcept nogil:
    return 0 - (top >> 63)


cdef inline void add_integer_product(
    word* total, const word* value, const Weight* weight, const Arithmetic* how
) noexcept nogil:
    """Schoolbook multiplication modulo 2 ** (64 * how.after), which holds the true result."""
    cdef word digit, factor, low, carry, extension = sign_word(value[how.before - 1])
    cdef word flip = 0 - <word>weight.negative  # total - x is the complement of (~total + x)
    cdef size_t shift, k
    for shift in range(weight.length):
        digit, carry = weight.digits[shift], 0
        for k in range(shift, how.after):
            factor = value[k - shift] if k - shift < how.before else extension
            low = factor * digit + carry
            carry = high_product(factor, digit) + (low < carry)
            factor = (total[k] ^ flip) + low
            carry += factor < low
            total[k] = factor ^ flip


cdef inline void add_product(
    word* total, const word* value, const Weight* weight, const Arithmetic* how
) noexcept nogil:
    cdef word term, carry = 0
    cdef size_t k
    if how.ring == COUNTS:
        for k in range(how.before):
            term = value[k] + carry
            total[k] += term
            carry = (term < carry) | (total[k] < term)
        if how.after > how.before:  # counts grow by less than a word in a step
            total[how.before] += carry
    elif how.ring >= POSITIVES:
        add_float_product(total, value, weight, how.ring)
    elif how.ring == RESIDUES:
        # Shoup's multiplication: the quotient is short by at most 1, so term < 2 * modulus.
        term = value[0] * weight.residue - high_product(value[0], weight.quotient) * how.modulus
        term = min(term, term - how.modulus) + total[0]
        total[0] = min(term, term - how.modulus)
    else:
        add_integer_product(total, value, weight, how)


cdef inline void measure(
    Extent* extent, const word* tops, size_t stride, size_t count, Ring ring
) noexcept nogil:
    """Widen `extent` by `count` numbers, given the last word of the first."""
    cdef size_t k
    cdef word top = 0
    cdef const word* last
    cdef double magnitude, least = extent.least, most = extent.most
    if ring <= INTEGERS:
        for k in range(count):
            top |= tops[k * stride] ^ sign_word(tops[k * stride])
        extent.top |= top
    elif ring >= POSITIVES:
        for k in range(count):
            # The noise counts too: that of a value that cancelled must not be lost to underflow.
            last = tops + k * stride
            magnitude = fabs(as_double(last))
            if ring == REALS:
                magnitude = magnitude * 2.0**-53 + fabs(as_double(last - 1))
            elif ring == COMPLEXES:
                magnitude = (magnitude + fabs(noise_part(last[0], True))) * 2.0**-53
                magnitude += fabs(as_double(last - 1)) + fabs(as_double(last - 2))
            least, most = min(least, magnitude if magnitude else INFINITY), max(most, magnitude)
        extent.least, extent.most = least, most


cdef class Numbers:
    """The arithmetic of one sweep: it turns each step's edges into weights and a word count."""

    cdef:
        Arithmetic how
        Extent extent
        list edge_weights  # by link; for floats, pairs of a mantissa and an exponent
        list digits  # keeps alive the arrays that the weights point into
        readonly object exponent  # floats: a number stands for itself times 2 ** exponent
        size_t roundings  # POSITIVES: the most on the way to a state of the level before the last
        word seed

    def __init__(self, Ring ring, list edge_weights, word modulus=0):
        self.how = Arithmetic(ring, 0, 1 + max(0, ring - POSITIVES), modulus)
        self.extent = Extent(1, 1.0, 1.0, 0)
        self.edge_weights, self.exponent = edge_weights, 0

    cdef void write_one(self, word* place) noexcept:
        memset(place, 0, self.how.after * sizeof(word))
        if self.how.ring >= POSITIVES:
            add_double(place, 1.0)
        else:
            place[0] = 1

    cdef object read(self, const word* place):
        if self.how.ring == POSITIVES:
            return as_double(place), as_double(place) * (self.roundings + self.extent.summands)
        if self.how.ring == REALS:
            return as_double(place), fabs(as_double(place + 1))
        if self.how.ring == COMPLEXES:
            noise = complex(noise_part(place[2], False), noise_part(place[2], True))
            return complex(as_double(place), as_double(place + 1)), abs(noise)
        words = np.array(<word[:self.how.after]><word*>place, dtype="<u8")
        return int.from_bytes(words.tobytes(), "little", signed=True)

    cdef int prepare(self, Choice* choices, size_t count) except -1:
        """Weigh the choices of a step, and size the numbers of the level that it makes."""
        cdef size_t k, growth = 0
        cdef Choice* choice
        self.how.before = self.how.after
        if self.how.ring >= POSITIVES:
            # Beside its sums, a step multiplies by two weights, which a LowRank may have rounded.
            self.roundings += self.extent.summands + 3
            self.weigh_floats(choices, count)
        elif self.how.ring == COUNTS:
            while count >> growth:
                growth += 1
        else:
            self.digits, total = [], 0
            for k in range(count):
                choice = &choices[k]
                weight = 1 if choice.first < 0 else self.edge_weights[choice.first]
                if choice.second >= 0:
                    weight *= self.edge_weights[choice.second]
                self.weigh_integer(&choice.weight, weight)
                total += abs(weight)
            growth = total.bit_length()
        if self.how.ring <= INTEGERS:
            # A choice leads fewer than 2 ** 6 states to any one: a join has fewer than 64 ways to
            # make a pairing, the other changes one. So magnitudes grow by less than the sum of the
            # weights times that. One more bit is for the sign.
            while self.extent.top:
                self.extent.top >>= 1
                growth += 1
            self.how.after += (growth + 6) // 64
        self.extent = Extent(0, INFINITY, 0.0, 0)
        return 0

    cdef int weigh_integer(self, Weight* weight, value) except -1:
        cdef const word[::1] digits
        if self.how.ring == RESIDUES:
            value %= self.how.modulus
            weight.residue, weight.quotient = value, (value << 64) // self.how.modulus
            return 0
        weight.negative, weight.length = value < 0, value.bit_length() // 64 + 1
        stored = np.frombuffer(abs(value).to_bytes(8 * weight.length, "little"), "<u8")
        digits = stored.astype(np.uint64)
        self.digits.append(digits)
        weight.digits = &digits[0]
        return 0

    cdef int weigh_floats(self, Choice* choices, size_t count) except -1:
        cdef int least, most
        cdef size_t k
        products = []
        for k in range(count):
            mantissa, exponent = 1.0, 0
            for link in (choices[k].first, choices[k].second):
                if link >= 0:
                    factor, shift = self.edge_weights[link]
                    mantissa, exponent = mantissa * factor, exponent + shift
            products.append((mantissa, exponent))
        exponents = [product[1] for product in products] or [0]
        top = max(exponents)
        frexp(min(self.extent.least, self.extent.most), &least)
        frexp(self.extent.most, &most)
        # Cancellation can leave all values small, so the scale that restores them needs room too.
        if top - min(exponents) + max(most, 0) - least > FLOAT_RANGE:
            raise FloatingPointError("the weights span more than the range of a float")
        self.exponent += top + most
        for k in range(count):
            mantissa, exponent = products[k]
            choices[k].weight.real = ldexp(mantissa.real, exponent - top - most)
            choices[k].weight.imag = ldexp(mantissa.imag, exponent - top - most)
            self.seed = (self.seed ^ (self.seed >> 32)) * GOLDEN + SILVER
            choices[k].weight.salt, choices[k].weight.jitter = self.seed, uniform(self.seed)
        return 0
