/* Operations on 64-bit words, the same on every compiler. */
#ifndef FASTHAM_BITS_H
#define FASTHAM_BITS_H

#include <stdint.h>

#define NIBBLE_ONES UINT64_C(0x1111111111111111)
#define NIBBLE_LOWS UINT64_C(0x7777777777777777)

/* Odd multipliers for hashing: 2^64 times the fractions of the golden and silver ratios. */
#define GOLDEN UINT64_C(0x9E3779B97F4A7C15)
#define SILVER UINT64_C(0x6A09E667F3BCC909)

static inline int count_bits(uint64_t x) {
#if defined(__GNUC__) && (defined(__POPCNT__) || defined(__aarch64__))
    return __builtin_popcountll(x);
#else /* without the instruction, the builtin is a library call and slower than this */
#if defined(__GNUC__) && defined(__x86_64__)
    if (__builtin_expect(__builtin_cpu_supports("popcnt"), 1)) {
        __asm__ volatile("popcnt %0, %0" : "+r"(x) : : "cc");
        return (int)x;
    }
#endif
    x -= (x >> 1) & 0x5555555555555555u;
    x = (x & 0x3333333333333333u) + ((x >> 2) & 0x3333333333333333u);
    return (int)((((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u) >> 56);
#endif
}

#ifdef __GNUC__
#define lowest_bit(x) __builtin_ctzll(x)
#define prefetch(place) __builtin_prefetch(place, 0, 2)
/* A thread that reads a shared word also sees all that its writer had written before. */
#define read_shared(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
#define write_shared(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
#else
static inline int lowest_bit(uint64_t x) { return count_bits(~x & (x - 1)); }
#define prefetch(place) ((void)(place))
#define read_shared(place) (*(const volatile size_t*)(place))
#define write_shared(place, value) (*(volatile size_t*)(place) = (value))
#endif

/* Products of words, and sums of them, in 128 bits. */
#if defined(__SIZEOF_INT128__) && !defined(FASTHAM_ONE_LANE)
typedef unsigned __int128 two_words;
static inline two_words word_product(uint64_t a, uint64_t b) { return (two_words)a * b; }
static inline two_words two_word_sum(two_words a, two_words b) { return a + b; }
static inline uint64_t low_word(two_words x) { return (uint64_t)x; }
static inline uint64_t high_word(two_words x) { return (uint64_t)(x >> 64); }
#else
typedef struct {
    uint64_t low, high;
} two_words;

#if defined(_MSC_VER) && defined(_WIN64)
#include <intrin.h>
static inline two_words word_product(uint64_t a, uint64_t b) {
    return (two_words){a * b, __umulh(a, b)};
}
#else
static inline two_words word_product(uint64_t a, uint64_t b) {
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t first = a1 * b0 + (a0 * b0 >> 32), second = a0 * b1 + (uint32_t)first;
    return (two_words){a * b, a1 * b1 + (first >> 32) + (second >> 32)};
}
#endif

static inline two_words two_word_sum(two_words a, two_words b) {
    return (two_words){a.low + b.low, a.high + b.high + (a.low + b.low < b.low)};
}

static inline uint64_t low_word(two_words x) { return x.low; }
static inline uint64_t high_word(two_words x) { return x.high; }
#endif

#define high_product(a, b) high_word(word_product(a, b))

#endif
