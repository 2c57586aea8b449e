/* Sums of products of 64-bit words, kept in 128 bits. */
#ifndef FASTHAM_WORDS_H
#define FASTHAM_WORDS_H

#include <stdint.h>

#if defined(__SIZEOF_INT128__) && !defined(FASTHAM_ONE_LANE)

typedef unsigned __int128 two_words;
static inline two_words word_product(uint64_t a, uint64_t b) { return (two_words)a * b; }
static inline two_words two_word_sum(two_words a, two_words b) { return a + b; }
static inline uint64_t low_word(two_words x) { return (uint64_t)x; }
static inline uint64_t high_word(two_words x) { return (uint64_t)(x >> 64); }

#else

#if defined(_MSC_VER) && defined(_WIN64)
#include <intrin.h>
#endif

typedef struct {
    uint64_t low, high;
} two_words;

static inline two_words word_product(uint64_t a, uint64_t b) {
    two_words x;
    x.low = a * b;
#if defined(_MSC_VER) && defined(_WIN64)
    x.high = __umulh(a, b);
#else
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t first = a1 * b0 + (a0 * b0 >> 32), second = a0 * b1 + (uint32_t)first;
    x.high = a1 * b1 + (first >> 32) + (second >> 32);
#endif
    return x;
}

static inline two_words two_word_sum(two_words a, two_words b) {
    a.low += b.low;
    a.high += b.high + (a.low < b.low);
    return a;
}

static inline uint64_t low_word(two_words x) { return x.low; }
static inline uint64_t high_word(two_words x) { return x.high; }

#endif
#endif
