# Blocks: adding the states of one block, with their keys edited, into another.

cdef struct Block:  # under construction
    word* records
    size_t count, key_words
    uint32_t* table  # open addressing: `stamp` plus the index of a record
    size_t mask
    int shift
    uint32_t stamp


cdef inline void merge_narrow(
    Block* block, const word* keys, size_t key_stride, const word* values, size_t count,
    const Weight* shared_weight, Ring ring, size_t length,
) noexcept nogil:
    """The common case: keys of one word, and counts or floats whose `length` is a constant.

    A blank record with the key waits at the end of the block, and stale table entries lead to it.
    So old and new keys take the same path, and only a collision or a dead key branches.
    """
    cdef word* records = block.records
    cdef word* record
    cdef uint32_t* table = block.table
    cdef uint32_t stamp = block.stamp
    cdef size_t k, part, slot, index, filled = block.count, stride = 1 + length, mask = block.mask
    cdef int shift = block.shift
    cdef word key, low, gap
    cdef Weight weight = shared_weight[0]  # a copy, which no store to a record can change
    for k in range(count):
        key = keys[k * key_stride]
        if key == DEAD:
            continue
        record = records + filled * stride
        record[0] = key
        for part in range(length):
            record[1 + part] = 0
        slot = (key * GOLDEN) >> shift
        while True:
            # The lesser of the entry and `filled`, in a form that compilers make no branch of.
            gap = <word><uint32_t>(table[slot] - stamp) - filled
            index = filled + (gap & sign_word(gap))
            record = records + index * stride
            if record[0] == key:
                break
            slot = (slot + 1) & mask
        table[slot] = stamp + index
        filled += 1 - (gap >> 63)
        if ring == COUNTS:
            low = values[k * stride]
            record[1] += low
            if length == 2:
                record[2] += values[k * stride + 1] + (record[1] < low)
        else:
            add_float_product(record + 1, values + k * stride, &weight, ring)
    block.count = filled


cdef void merge_short_counts(
    Block* block, const word* keys, size_t step, const word* values, size_t count, const Weight* by
) noexcept nogil:
    merge_narrow(block, keys, step, values, count, by, COUNTS, 1)


cdef void merge_long_counts(
    Block* block, const word* keys, size_t step, const word* values, size_t count, const Weight* by
) noexcept nogil:
    merge_narrow(block, keys, step, values, count, by, COUNTS, 2)


cdef void merge_positives(
    Block* block, const word* keys, size_t step, const word* values, size_t count, const Weight* by
) noexcept nogil:
    merge_narrow(block, keys, step, values, count, by, POSITIVES, 1)


cdef void merge_reals(
    Block* block, const word* keys, size_t step, const word* values, size_t count, const Weight* by
) noexcept nogil:
    merge_narrow(block, keys, step, values, count, by, REALS, 2)


cdef void merge_complexes(
    Block* block, const word* keys, size_t step, const word* values, size_t count, const Weight* by
) noexcept nogil:
    merge_narrow(block, keys, step, values, count, by, COMPLEXES, 3)


ctypedef void (*Merger)(
    Block*, const word*, size_t, const word*, size_t, const Weight*
) noexcept nogil
cdef Merger[2] COUNT_MERGERS = [merge_short_counts, merge_long_counts]
cdef Merger[3] FLOAT_MERGERS = [merge_positives, merge_reals, merge_complexes]


cdef inline word* find_record(Block* block, const word* key, size_t length) noexcept nogil:
    """The record of a key of any length; a new one has the number zero, in `length` words."""
    cdef size_t k, slot, width = block.key_words
    cdef word code = key[0] * GOLDEN, difference
    cdef uint32_t index
    cdef word* record
    for k in range(1, width):
        code = (code ^ (code >> 32) ^ key[k]) * GOLDEN
    slot = code >> block.shift
    while True:
        index = block.table[slot] - block.stamp
        if index >= block.count:
            break
        record, difference = block.records + index * (width + length), 0
        for k in range(width):
            difference |= record[k] ^ key[k]
        if not difference:
            return record
        slot = (slot + 1) & block.mask
    block.table[slot] = block.stamp + block.count
    record = block.records + block.count * (width + length)
    block.count += 1
    for k in range(width + length):
        record[k] = key[k] if k < width else 0
    return record


cdef inline void merge(
    Block* block, Edit edit, const word* records, size_t count, word* scratch, bint alone,
    const Weight* weight, const Arithmetic* how,
) noexcept nogil:
    """Add `count` records into the block. If they are `alone`, nothing else will be added."""
    cdef size_t k, width = key_words(edit.ends_before), stride = width + how.before
    cdef size_t key_stride = block.key_words
    cdef const word* keys = scratch
    cdef word* record
    cdef bint narrow = width == 1 and block.key_words == 1
    if edit.change == SAME:
        keys, key_stride = records, stride
    elif narrow:
        NARROW_EDITORS[<int>edit.change](&edit, records, stride, count, scratch)
    else:
        edit_wide(&edit, records, stride, count, scratch)
    if narrow and how.ring == COUNTS and how.before == how.after:
        if alone and edit.change != JOIN:  # distinct keys stay distinct
            record = block.records + block.count * stride
            memcpy(record, records, count * stride * sizeof(word))
            if edit.change != SAME:
                for k in range(count):
                    record[k * stride] = keys[k]
            block.count += count
            return
        if how.after <= 2:
            COUNT_MERGERS[how.after - 1](block, keys, key_stride, records + 1, count, weight)
            return
    if narrow and how.ring >= POSITIVES:
        FLOAT_MERGERS[how.ring - POSITIVES](block, keys, key_stride, records + 1, count, weight)
        return
    for k in range(count):
        if keys[k * key_stride] != DEAD:
            record = find_record(block, keys + k * key_stride, how.after)
            add_product(record + block.key_words, records + k * stride + width, weight, how)
